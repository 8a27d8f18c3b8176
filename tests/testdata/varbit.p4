// Varbit fields and a table keyed on error, for comparing the engine with bmv2.
#include <core.p4>
#include <v1model.p4>

header ethernet_t {
    bit<48> dst;
    bit<48> src;
    bit<16> ether_type;
}

header options_t {
    bit<8>      size;
    bit<16>     checksum;
    varbit<160> data;
    bit<8>      choice;
}

header item_t {
    bit<8>     size;
    varbit<24> data;
}

struct headers_t {
    ethernet_t ethernet;
    options_t  options;
    item_t[2]  items;
    item_t     copy;
}

struct metadata_t { }

parser Parse(packet_in packet, out headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    state start {
        packet.extract(hdr.ethernet);
        transition select(std.packet_length) {
            20: accept;
            default: options;
        }
    }

    // Some lengths are too long for the field or for the frame, and some are not whole bytes.
    state options {
        bit<8> size = packet.lookahead<bit<8>>();
        bit<32> bits = (bit<32>)size[4:0] << 3;
        if (size[7:5] == 7) {
            bits = (bit<32>)size[4:0] * 20;
        }
        packet.extract(hdr.options, bits);
        packet.extract(hdr.items.next, (bit<32>)packet.lookahead<bit<8>>()[1:0] << 3);
        packet.extract(hdr.items.next, (bit<32>)packet.lookahead<bit<8>>()[1:0] << 3);
        transition accept;
    }
}

control Verify(inout headers_t hdr, inout metadata_t meta) {
    apply { }
}

control Mangle(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    action note(bit<8> code) {
        hdr.ethernet.src[7:0] = code;
    }

    table faults {
        key = { std.parser_error : exact @name("fault"); }
        actions = { note; NoAction; }
    }

    apply {
        std.egress_spec = 2;
        if (std.parser_error == error.PacketTooShort) {
            hdr.ethernet.src[15:12] = 1;
        } else if (std.parser_error == error.HeaderTooShort) {
            hdr.ethernet.src[15:12] = 2;
        } else if (std.parser_error == error.ParserInvalidArgument) {
            hdr.ethernet.src[15:12] = 3;
        } else {
            hdr.ethernet.src[15:12] = 0;
        }
        faults.apply();
        if (hdr.items[1].isValid()) {
            hdr.ethernet.src[8:8] = (bit<1>)(hdr.items[0].data == hdr.items[1].data);
            hash(hdr.ethernet.dst, HashAlgorithm.crc32, 48w0,
                 { hdr.options.size[3:0], hdr.options.data, hdr.items[1].data, hdr.options.choice[3:0] }, 64w1 << 32);
            if (hdr.options.choice[0:0] == 1) {
                hdr.copy = hdr.items[1];
            }
            if (hdr.options.choice[2:1] == 1) {
                hdr.items[0].setInvalid();
            }
        }
    }
}

control Restore(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    apply {
        if (hdr.items[0].isValid() && hdr.items[1].isValid() && hdr.options.choice[3:3] == 1) {
            hdr.items[1].data = hdr.items[0].data;
        }
    }
}

control Seal(inout headers_t hdr, inout metadata_t meta) {
    apply {
        update_checksum(hdr.options.isValid(), { hdr.options.size, hdr.options.data, hdr.options.choice },
                        hdr.options.checksum, HashAlgorithm.csum16);
    }
}

control Deparse(packet_out packet, in headers_t hdr) {
    apply {
        packet.emit(hdr);
    }
}

V1Switch(Parse(), Verify(), Mangle(), Restore(), Seal(), Deparse()) main;
