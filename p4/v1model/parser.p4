// Ethernet, up to two VLAN tags, PPPoE, and IP. A frame that ends early keeps the
// headers that fitted; the rest stays payload, so the deparser gives the same bytes back.
#ifndef PI2_PARSER_P4
#define PI2_PARSER_P4

#include "probe.p4"

struct headers_t {
    pi2_request_t request;
    pi2_reply_t   reply;
    ethernet_t    ethernet;
    vlan_t        outer_vlan;
    vlan_t        inner_vlan;
    pi2_pppoe_t   pppoe;
    ipv4_t        ipv4;
    ipv6_t        ipv6;
    ports_t       ports;
}

struct metadata_t {
    bit<32>    ip_bytes;
    pi2_meta_t pi2;
}

parser Parse(packet_in packet, out headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    state start {
        transition select(std.ingress_port) {
            PI2_CPU_PORT: request;
            default: ethernet;
        }
    }

    state request {
        packet.extract(hdr.request);
        transition accept;
    }

    state ethernet {
        packet.extract(hdr.ethernet);
        meta.ip_bytes = std.packet_length - 14;
        transition select(hdr.ethernet.ether_type) {
            ETHERTYPE_IPV4: ipv4;
            ETHERTYPE_IPV6: ipv6;
            PI2_ETHERTYPE_PPPOE: pppoe;
            ETHERTYPE_VLAN: outer_vlan;
            ETHERTYPE_QINQ: outer_vlan;
            ETHERTYPE_QINQ_OLD: outer_vlan;
            default: accept;
        }
    }

    state outer_vlan {
        packet.extract(hdr.outer_vlan);
        meta.ip_bytes = meta.ip_bytes - 4;
        transition select(hdr.outer_vlan.ether_type) {
            ETHERTYPE_IPV4: ipv4;
            ETHERTYPE_IPV6: ipv6;
            PI2_ETHERTYPE_PPPOE: pppoe;
            ETHERTYPE_VLAN: inner_vlan;
            default: accept;
        }
    }

    state inner_vlan {
        packet.extract(hdr.inner_vlan);
        meta.ip_bytes = meta.ip_bytes - 4;
        transition select(hdr.inner_vlan.ether_type) {
            ETHERTYPE_IPV4: ipv4;
            ETHERTYPE_IPV6: ipv6;
            PI2_ETHERTYPE_PPPOE: pppoe;
            default: accept;
        }
    }

    state pppoe {
        packet.extract(hdr.pppoe);
        meta.ip_bytes = meta.ip_bytes - 8;
        transition select(hdr.pppoe.kind, hdr.pppoe.protocol) {
            (PI2_PPPOE_DATA, PI2_PPP_IPV4): ipv4;
            (PI2_PPPOE_DATA, PI2_PPP_IPV6): ipv6;
            default: accept;
        }
    }

    // Ports matter only to queue protection. Behind options, fragmentation or
    // extension headers it makes do with the addresses.
    state ipv4 {
        packet.extract(hdr.ipv4);
        transition select(hdr.ipv4.ihl, hdr.ipv4.fragment, hdr.ipv4.protocol) {
            (5, 0, PROTOCOL_TCP): ports;
            (5, 0, PROTOCOL_UDP): ports;
            default: accept;
        }
    }

    state ipv6 {
        packet.extract(hdr.ipv6);
        transition select(hdr.ipv6.next_header) {
            PROTOCOL_TCP: ports;
            PROTOCOL_UDP: ports;
            default: accept;
        }
    }

    state ports {
        packet.extract(hdr.ports);
        transition accept;
    }
}

control Deparse(packet_out packet, in headers_t hdr) {
    apply {
        packet.emit(hdr.reply);
        packet.emit(hdr.ethernet);
        packet.emit(hdr.outer_vlan);
        packet.emit(hdr.inner_vlan);
        packet.emit(hdr.pppoe);
        packet.emit(hdr.ipv4);
        packet.emit(hdr.ipv6);
        packet.emit(hdr.ports);
    }
}

#endif
