// Ethernet, up to two VLAN tags, PPPoE, and IP. Both halves of the pipeline parse the frame anew.
#ifndef PI2_PARSER_P4
#define PI2_PARSER_P4

#include "probe.p4"

struct frame_t {
    ethernet_t  ethernet;
    vlan_t      outer_vlan;
    vlan_t      inner_vlan;
    pi2_pppoe_t pppoe;
    ipv4_t      ipv4;
    ipv6_t      ipv6;
}

struct headers_t {
    pi2_bridge_t  bridge;
    pi2_request_t request;
    pi2_reply_t   reply;
    frame_t       frame;
}

struct metadata_t { }

// An IP header with a wrong version or length stays payload, and so is never rewritten.
parser ParseFrame(packet_in packet, out frame_t frame) {
    state start {
        packet.extract(frame.ethernet);
        transition select(frame.ethernet.ether_type) {
            ETHERTYPE_IPV4: check_ipv4;
            ETHERTYPE_IPV6: check_ipv6;
            PI2_ETHERTYPE_PPPOE: pppoe;
            ETHERTYPE_VLAN: outer_vlan;
            ETHERTYPE_QINQ: outer_vlan;
            ETHERTYPE_QINQ_OLD: outer_vlan;
            default: accept;
        }
    }

    state outer_vlan {
        packet.extract(frame.outer_vlan);
        transition select(frame.outer_vlan.ether_type) {
            ETHERTYPE_IPV4: check_ipv4;
            ETHERTYPE_IPV6: check_ipv6;
            PI2_ETHERTYPE_PPPOE: pppoe;
            ETHERTYPE_VLAN: inner_vlan;
            default: accept;
        }
    }

    state inner_vlan {
        packet.extract(frame.inner_vlan);
        transition select(frame.inner_vlan.ether_type) {
            ETHERTYPE_IPV4: check_ipv4;
            ETHERTYPE_IPV6: check_ipv6;
            PI2_ETHERTYPE_PPPOE: pppoe;
            default: accept;
        }
    }

    state pppoe {
        packet.extract(frame.pppoe);
        transition select(frame.pppoe.kind, frame.pppoe.protocol) {
            (PI2_PPPOE_DATA, PI2_PPP_IPV4): check_ipv4;
            (PI2_PPPOE_DATA, PI2_PPP_IPV6): check_ipv6;
            default: accept;
        }
    }

    state check_ipv4 {
        transition select(packet.lookahead<bit<8>>()) {
            0x45 .. 0x4f: ipv4;
            default: accept;
        }
    }

    state check_ipv6 {
        transition select(packet.lookahead<bit<8>>()) {
            0x60 &&& 0xf0: ipv6;
            default: accept;
        }
    }

    state ipv4 {
        packet.extract(frame.ipv4);
        transition accept;
    }

    state ipv6 {
        packet.extract(frame.ipv6);
        transition accept;
    }
}

parser IngressParse(packet_in packet, out headers_t hdr, out metadata_t meta,
                    out ingress_intrinsic_metadata_t intrinsic) {
    ParseFrame() parse_frame;

    // Only the port decides what is a probe, so no data frame can pass for one.
    state start {
        packet.extract(intrinsic);
        packet.advance(PORT_METADATA_SIZE);
        hdr.bridge.setValid();
        hdr.bridge.probe = 0;
        hdr.bridge.mark = 0;
        hdr.bridge.fallback = 0;
        transition select(intrinsic.ingress_port) {
            PI2_CPU_PORT: request;
            PI2_LOOP_PORT &&& 0x7f: reply;
            default: frame;
        }
    }

    state request {
        packet.extract(hdr.request);
        transition accept;
    }

    state reply {
        packet.extract(hdr.reply);
        transition accept;
    }

    state frame {
        parse_frame.apply(packet, hdr.frame);
        transition accept;
    }
}

control IngressDeparse(packet_out packet, inout headers_t hdr, in metadata_t meta,
                       in ingress_intrinsic_metadata_for_deparser_t deparser) {
    apply {
        packet.emit(hdr.bridge);
        packet.emit(hdr.reply);
        packet.emit(hdr.frame);
    }
}

parser EgressParse(packet_in packet, out headers_t hdr, out metadata_t meta,
                   out egress_intrinsic_metadata_t intrinsic) {
    ParseFrame() parse_frame;

    state start {
        packet.extract(intrinsic);
        packet.extract(hdr.bridge);
        transition select(hdr.bridge.probe) {
            1: reply;
            default: frame;
        }
    }

    state reply {
        packet.extract(hdr.reply);
        transition accept;
    }

    state frame {
        parse_frame.apply(packet, hdr.frame);
        transition accept;
    }
}

control EgressDeparse(packet_out packet, inout headers_t hdr, in metadata_t meta,
                      in egress_intrinsic_metadata_for_deparser_t deparser) {
    apply {
        packet.emit(hdr.reply);
        packet.emit(hdr.frame);
    }
}

#endif
