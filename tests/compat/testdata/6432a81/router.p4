// A small IPv4 router with DualPI2 on every port. The lines marked AQM are all that
// it takes; docs/integration.md explains each.
#include <core.p4>
#include <v1model.p4>

#include "../../v1model/ingress.p4"  // AQM
#include "../../v1model/egress.p4"   // AQM
#include "../../v1model/probe.p4"    // AQM

struct headers_t {
    pi2_request_t request;  // AQM
    pi2_reply_t   reply;    // AQM
    ethernet_t    ethernet;
    ipv4_t        ipv4;
    ipv6_t        ipv6;     // AQM: never valid here, but the controls take one
    ports_t       ports;    // AQM: tells flows apart for queue protection
}

struct metadata_t {
    pi2_meta_t pi2;  // AQM
}

parser Parse(packet_in packet, out headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    state start {
        transition select(std.ingress_port) {
            PI2_CPU_PORT: request;  // AQM
            default: ethernet;
        }
    }

    state request {
        packet.extract(hdr.request);
        transition accept;
    }

    state ethernet {
        packet.extract(hdr.ethernet);
        transition select(hdr.ethernet.ether_type) {
            ETHERTYPE_IPV4: ipv4;
            default: accept;
        }
    }

    state ipv4 {
        packet.extract(hdr.ipv4);
        transition select(hdr.ipv4.fragment, hdr.ipv4.protocol) {
            (0, PROTOCOL_TCP): ports;
            (0, PROTOCOL_UDP): ports;
            default: accept;
        }
    }

    state ports {
        packet.extract(hdr.ports);
        transition accept;
    }
}

#define IPV4_FIELDS(h) { h.version, h.ihl, h.dscp, h.ecn, h.total_len, h.id, h.flags, h.fragment, \
                         h.ttl, h.protocol, h.src, h.dst }

control CheckIPv4(inout headers_t hdr, inout metadata_t meta) {
    apply {
        verify_checksum(hdr.ipv4.isValid(), IPV4_FIELDS(hdr.ipv4), hdr.ipv4.checksum, HashAlgorithm.csum16);
    }
}

control Routing(inout ethernet_t ethernet, inout ipv4_t ipv4, inout standard_metadata_t std) {
    @name(".next_hop") @id(0xc8b6a3)
    action next_hop(bit<9> port, bit<48> mac) {
        std.egress_spec = port;
        ethernet.src = ethernet.dst;
        ethernet.dst = mac;
        ipv4.ttl = ipv4.ttl - 1;
    }

    @name(".drop") @id(0x1e3fa4)
    action drop() {
        mark_to_drop(std);
    }

    @name(".routes") @id(0x439b29)
    table routes {
        key = { ipv4.dst : lpm @name("dst"); }
        actions = { next_hop; drop; @defaultonly NoAction; }
        const default_action = NoAction();
        size = 1024;
    }

    // The hosts of `pi2 run`, so that the example works with no route added.
    @hidden
    table static_routes {
        key = { ipv4.dst : lpm; }
        actions = { next_hop; drop; }
        const default_action = drop();
        const entries = {
            0xc6120001 &&& 0xffffffff : next_hop(1, 0x020000000001);  // 198.18.0.1/32
            0xc6120000 &&& 0xffffff00 : next_hop(2, 0x020000000002);  // 198.18.0.0/24
        }
    }

    apply {
        if (ipv4.isValid() && ipv4.version == 4 && ipv4.ihl == 5 && ipv4.ttl > 1 && std.checksum_error == 0) {
            if (routes.apply().miss) {
                static_routes.apply();
            }
        } else {
            drop();
        }
    }
}

control RouterIngress(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    Routing() routing;
    Pi2Probe() probe;  // AQM
    Pi2Ingress() aqm;  // AQM

    apply {
        if (std.ingress_port == PI2_CPU_PORT) {
            probe.apply(hdr.request, hdr.reply, std);  // AQM
        } else {
            routing.apply(hdr.ethernet, hdr.ipv4, std);
            if (std.egress_spec >= PI2_CPU_PORT) {
                mark_to_drop(std);  // AQM: no data frame may pass for telemetry
            } else {
                aqm.apply(hdr.ipv4, hdr.ipv6, hdr.ports, std.packet_length - 14, meta.pi2, std);  // AQM
            }
        }
    }
}

control RouterEgress(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    Pi2Egress() aqm;  // AQM

    apply {
        if (std.egress_port != PI2_CPU_PORT) {
            aqm.apply(hdr.ipv4, hdr.ipv6, meta.pi2, std);  // AQM
        }
    }
}

control SealIPv4(inout headers_t hdr, inout metadata_t meta) {
    apply {
        update_checksum(hdr.ipv4.isValid(), IPV4_FIELDS(hdr.ipv4), hdr.ipv4.checksum, HashAlgorithm.csum16);
    }
}

control Deparse(packet_out packet, in headers_t hdr) {
    apply {
        packet.emit(hdr.reply);  // AQM
        packet.emit(hdr.ethernet);
        packet.emit(hdr.ipv4);
        packet.emit(hdr.ports);
    }
}

V1Switch(Parse(), CheckIPv4(), RouterIngress(), RouterEgress(), SealIPv4(), Deparse()) main;
