// A host for the guest include that parses all that the packet suite sends. It shares no
// type with the built-in program, and keeps the DSCP and the ECN field apart.
#include <core.p4>
#include <v1model.p4>
#include "../../../p4/v1model/guest.p4"

header ethernet_t {
    bit<48> dst;
    bit<48> src;
    bit<16> ether_type;
}

header vlan_t {
    bit<16> tci;
    bit<16> ether_type;
}

header pppoe_t {
    bit<16> version_type_code;
    bit<32> session_length;
    bit<16> protocol;
}

header ipv4_t {
    bit<4>  version;
    bit<4>  ihl;
    bit<6>  diffserv;
    bit<2>  ecn;
    bit<16> length;
    bit<48> id_to_protocol;
    bit<16> checksum;
    bit<32> src;
    bit<32> dst;
}

header options_t {
    varbit<320> bytes;
}

header ipv6_t {
    bit<4>   version;
    bit<8>   traffic_class;
    bit<20>  flow_label;
    bit<16>  length;
    bit<272> rest;
}

struct headers_t {
    ethernet_t  ethernet;
    vlan_t[2]   tags;
    pppoe_t     pppoe;
    ipv4_t      ipv4;
    options_t   options;
    ipv6_t      ipv6;
    pi2_probe_t pi2;
}

struct metadata_t {
    bit<32>    ip_bytes;
    pi2_meta_t pi2;
}

parser Parse(packet_in packet, out headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    bit<16> ether_type;

    state start {
        Pi2ParseProbe.apply(packet, hdr.pi2, std);
        packet.extract(hdr.ethernet);
        ether_type = hdr.ethernet.ether_type;
        meta.ip_bytes = std.packet_length - 14;
        transition payload;
    }

    state payload {
        transition select(ether_type) {
            0x8100: tag;
            0x88a8: tag;
            0x8864: pppoe;
            0x0800: ipv4;
            0x86dd: ipv6;
            default: accept;
        }
    }

    state tag {
        packet.extract(hdr.tags.next);
        ether_type = hdr.tags.last.ether_type;
        meta.ip_bytes = meta.ip_bytes - 4;
        transition payload;
    }

    state pppoe {
        packet.extract(hdr.pppoe);
        meta.ip_bytes = meta.ip_bytes - 8;
        transition select(hdr.pppoe.version_type_code, hdr.pppoe.protocol) {
            (0x1100, 0x0021): ipv4;
            (0x1100, 0x0057): ipv6;
            default: accept;
        }
    }

    state ipv4 {
        packet.extract(hdr.ipv4);
        verify(hdr.ipv4.version == 4 && hdr.ipv4.ihl >= 5, error.NoMatch);
        verify(hdr.ipv4.length >= (bit<16>)hdr.ipv4.ihl << 2 && (bit<32>)hdr.ipv4.length <= meta.ip_bytes, error.NoMatch);
        packet.extract(hdr.options, (bit<32>)(hdr.ipv4.ihl - 5) << 5);
        transition accept;
    }

    state ipv6 {
        packet.extract(hdr.ipv6);
        verify(hdr.ipv6.version == 6 && (bit<32>)hdr.ipv6.length + 40 <= meta.ip_bytes, error.NoMatch);
        transition accept;
    }
}

control WireIngress(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    action forward(bit<9> port) {
        std.egress_spec = port;
    }

    @name(".l2")
    table l2 {
        key = { hdr.ethernet.dst : exact; }
        actions = { forward; NoAction; }
    }

    apply {
        Pi2AnswerProbe.apply(hdr.pi2, std);
        std.egress_spec = std.ingress_port ^ 3;
        if (hdr.ethernet.isValid()) {
            l2.apply();
        }
        bool is_ip = std.parser_error == error.NoError && (hdr.ipv4.isValid() || hdr.ipv6.isValid());
        bit<8> traffic_class = hdr.ipv4.diffserv ++ hdr.ipv4.ecn;
        bit<32> flow = hdr.ipv4.src ^ hdr.ipv4.dst;
        if (hdr.ipv6.isValid()) {
            traffic_class = hdr.ipv6.traffic_class;
            flow = (bit<32>)hdr.ipv6.flow_label;
        }
        Pi2Enqueue.apply(is_ip, traffic_class, flow, meta.pi2, std);
    }
}

control WireEgress(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    apply {
        Pi2Dequeue.apply(hdr.pi2, meta.pi2, std);
        if (meta.pi2.mark == 1 && hdr.ipv4.isValid()) {
            // RFC 1624's update, so that a damaged header stays damaged.
            bit<32> sum = (bit<32>)(~hdr.ipv4.checksum) + (bit<32>)(PI2_CE - hdr.ipv4.ecn);
            hdr.ipv4.checksum = ~(sum[15:0] + sum[31:16]);
            hdr.ipv4.ecn = PI2_CE;
        } else if (meta.pi2.mark == 1) {
            hdr.ipv6.traffic_class[1:0] = PI2_CE;
        }
    }
}

control NoChecksum(inout headers_t hdr, inout metadata_t meta) {
    apply { }
}

control Deparse(packet_out packet, in headers_t hdr) {
    apply {
        packet.emit(hdr);
    }
}

V1Switch(Parse(), NoChecksum(), WireIngress(), WireEgress(), NoChecksum(), Deparse()) main;
