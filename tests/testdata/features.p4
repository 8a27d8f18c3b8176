// Uses what the embedded switch offers and the AQM does not, so that bmv2 can be its
// oracle there too. Every result is written into the frame.
#include <core.p4>
#include <v1model.p4>

header link_t { bit<48> dst; bit<48> src; bit<16> ether_type; }
header operands_t {
    bit<3>   kind;
    bit<64>  odd;  // straddles nine bytes
    bit<5>   shift;
    bit<32>  a;
    bit<32>  b;
    int<16>  s;
    int<16>  t;
    bit<128> wide;
    bit<16>  checksum;
}
header label_t { bit<7> value; bit<1> last; }
header results_t {
    bit<32>  sum;
    bit<32>  product;
    bit<32>  mixed;
    bit<32>  saturated;
    int<16>  signed_sum;
    int<32>  signed_mixed;
    bit<3>   flags;
    bit<64>  odd;
    bit<5>   instance;
    bit<128> wide;
    bit<32>  crc32;
    bit<16>  crc16;
    bit<32>  total;
    bit<8>   prefix;
    bit<8>   overlap;
    bit<8>   kept;
    bit<8>   lost;
}

struct headers_t { link_t link; results_t results; operands_t operands; label_t[3] labels; }
struct metadata_t {
    @field_list(1) bit<8> kept;
    bit<8> lost;
    bit<8> peeked;
}

error { Forbidden }

parser Parse(packet_in packet, out headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    state start {
        packet.extract(hdr.link);
        packet.extract(hdr.operands);
        verify(hdr.operands.shift != 31, error.Forbidden);
        transition select(hdr.operands.kind, packet.lookahead<bit<4>>()) {
            (1, _): labels;
            (2 &&& 6, 8 &&& 8): labels;
            (4, _): skip;
            (5 .. 6, _): accept;
            (0, _): accept;
        }
    }
    state labels {
        packet.extract(hdr.labels.next);
        transition select(hdr.labels.last.last) {
            0: labels;
            default: accept;
        }
    }
    state skip {
        meta.peeked = packet.lookahead<bit<8>>();
        packet.advance(16);
        transition accept;
    }
}

control Verify(inout headers_t hdr, inout metadata_t meta) {
    apply {
        verify_checksum(hdr.operands.isValid(), { hdr.operands.a, hdr.operands.b },
                        hdr.operands.checksum, HashAlgorithm.csum16);
    }
}

control SwitchIngress(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    register<bit<32>>(16) totals;

    action set_prefix(bit<8> value) { hdr.results.prefix = value; }
    action set_ternary(bit<8> value) { hdr.results.overlap = value; }
    action set_wide(bit<128> value) { hdr.results.wide = value; }

    table prefixes {
        key = { hdr.operands.kind : exact; hdr.operands.a : lpm; }
        actions = { set_prefix; NoAction; }
        const entries = {
            (1, 0x80000000 &&& 0x80000000) : set_prefix(1);
            (1, 0xc0000000 &&& 0xe0000000) : set_prefix(2);
            (5, 0xf0000000 &&& 0xf0000000) : set_prefix(3);
        }
    }

    table overlapping {
        key = { hdr.operands.wide : ternary; hdr.operands.shift : range; }
        actions = { set_ternary; set_wide; }
        default_action = set_ternary(9);
        const entries = {
            (1 << 127 &&& 1 << 127, 0 .. 9) : set_ternary(1);
            (1 &&& 1, 5 .. 20) : set_wide(0x0123456789abcdef0011223344556677);
            (_, 18 .. 25) : set_ternary(3);
        }
    }

    apply {
        std.egress_spec = 2;
        if (!hdr.operands.isValid()) {
            exit;
        }
        operands_t o = hdr.operands;
        hdr.results.setValid();
        hdr.results.sum = o.a + o.b - (bit<32>)meta.peeked;
        hdr.results.product = o.a * o.b;
        hdr.results.mixed = (o.a << o.shift) ^ (~o.b >> o.shift) | -o.a & (o.b[7:0] ++ o.a[31:8]);
        hdr.results.saturated = o.a < o.b ? o.a |+| o.b : (o.b << 1) |-| o.a;
        hdr.results.signed_sum = o.s |+| o.t;
        hdr.results.signed_mixed = ((int<32>)o.s * (int<32>)o.t >> o.shift) - 5;
        hdr.results.flags = (bit<1>)(o.s < o.t) ++ (bit<1>)(o.wide == 0) ++ std.checksum_error;
        hdr.results.odd = o.odd + 1;
        hdr.results.wide = o.wide;
        hash(hdr.results.crc32, HashAlgorithm.crc32, 32w7, { o.kind, o.shift, o.wide }, 32w1000003);
        hash(hdr.results.crc16, HashAlgorithm.crc16, 16w0, { o.a, o.odd }, 32w65536);

        totals.read(hdr.results.total, (bit<32>)o.a[3:0]);
        totals.write((bit<32>)o.a[3:0], hdr.results.total + o.b);

        if (prefixes.apply().miss) {
            hdr.results.prefix = 0x80;
        }
        switch (overlapping.apply().action_run) {
            set_wide: { hdr.operands.b = 0; }
        }

        if (std.parser_error == error.Forbidden) {
            hdr.link.src[7:0] = 1;
        } else if (std.parser_error == error.StackOutOfBounds) {
            hdr.link.ether_type = 0x88b6;
        } else if (std.parser_error != error.NoError) {
            hdr.operands.setInvalid();
        } else if (o.b[0:0] == 1) {
            hdr.labels.pop_front(1);
        } else if (hdr.labels[0].isValid()) {
            hdr.labels.push_front(1);
            hdr.labels[0] = hdr.labels[1];
        }

        meta.kept = o.a[7:0];
        meta.lost = o.a[15:8];
        if (o.b[3:1] == 0) {
            clone_preserving_field_list(CloneType.I2E, 5, 1);
        }
    }
}

control SwitchEgress(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    apply {
        if (std.instance_type == 1) {
            hdr.results.setValid();
        }
        if (hdr.results.isValid()) {
            hdr.results.instance = (bit<5>)std.instance_type;
            hdr.results.kept = meta.kept;
            hdr.results.lost = meta.lost;
            if (std.instance_type == 0 && meta.lost[2:0] == 0) {
                clone_preserving_field_list(CloneType.E2E, 5, 1);
            }
        }
    }
}

control Update(inout headers_t hdr, inout metadata_t meta) {
    apply {
        update_checksum_with_payload(hdr.operands.isValid(), { hdr.operands.a, hdr.operands.b },
                                     hdr.operands.checksum, HashAlgorithm.csum16);
    }
}

control Deparse(packet_out packet, in headers_t hdr) {
    apply { packet.emit(hdr); }
}

V1Switch(Parse(), Verify(), SwitchIngress(), SwitchEgress(), Update(), Deparse()) main;
