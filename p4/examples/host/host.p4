// A switch with header types, packet I/O, a CPU port, multicast and a mirror of its own,
// and the AQM as a guest. The lines marked AQM are all that it takes.
#include <core.p4>
#include <v1model.p4>

#define CPU_PORT 255
#define PI2_CPU_PORT CPU_PORT  // AQM
#include "../../v1model/guest.p4"  // AQM

@controller_header("packet_out")
header packet_out_t {
    bit<16> egress_port;
}

@controller_header("packet_in")
header packet_in_t {
    bit<16> ingress_port;
}

header ethernet_t {
    bit<48> dst;
    bit<48> src;
    bit<16> ether_type;
}

header ipv4_t {
    bit<8>  version_ihl;
    bit<8>  diffserv;
    bit<48> length_id_fragment;
    bit<16> ttl_protocol;
    bit<16> checksum;
    bit<32> src;
    bit<32> dst;
}

struct headers_t {
    packet_out_t packet_out;
    packet_in_t  packet_in;
    ethernet_t   ethernet;
    ipv4_t       ipv4;
    pi2_probe_t pi2;  // AQM
}

struct metadata_t {
    pi2_meta_t pi2;  // AQM
}

parser Parse(packet_in packet, out headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    state start {
        transition select(std.ingress_port) {
            CPU_PORT: from_controller;
            default: ethernet;
        }
    }

    state from_controller {
        packet.extract(hdr.packet_out);
        transition ethernet;
    }

    state ethernet {
        Pi2ParseProbe.apply(packet, hdr.pi2, std);  // AQM
        packet.extract(hdr.ethernet);
        transition select(hdr.ethernet.ether_type) {
            0x0800: ipv4;
            default: accept;
        }
    }

    state ipv4 {
        packet.extract(hdr.ipv4);
        transition accept;
    }
}

control HostIngress(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    action forward(bit<9> port) {
        std.egress_spec = port;
    }

    action flood(bit<16> group) {
        std.mcast_grp = group;
    }

    action mirror(bit<32> session) {
        clone(CloneType.I2E, session);
    }

    // On a miss, ports 1 and 2 are joined.
    table stations {
        key = { hdr.ethernet.dst : exact @name("dst"); }
        actions = { forward; flood; mirror; NoAction; }
    }

    apply {
        Pi2AnswerProbe.apply(hdr.pi2, std);  // AQM
        if (hdr.packet_out.isValid()) {
            std.egress_spec = (bit<9>)hdr.packet_out.egress_port;
        } else {
            std.egress_spec = std.ingress_port ^ 3;
            stations.apply();
        }
        Pi2Enqueue.apply(hdr.ipv4.isValid(), hdr.ipv4.diffserv, hdr.ipv4.src ^ hdr.ipv4.dst, meta.pi2, std);  // AQM
    }
}

control HostEgress(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    apply {
        Pi2Dequeue.apply(hdr.pi2, meta.pi2, std);  // AQM
        if (meta.pi2.mark == 1) { hdr.ipv4.diffserv[1:0] = PI2_CE; }  // AQM
        if (std.egress_port == CPU_PORT) {
            hdr.packet_in = { (bit<16>)std.ingress_port };
        }
    }
}

control Verify(inout headers_t hdr, inout metadata_t meta) {
    apply { }
}

control Seal(inout headers_t hdr, inout metadata_t meta) {
    apply {
        update_checksum(hdr.ipv4.isValid() && hdr.ipv4.version_ihl == 0x45,
                        { hdr.ipv4.version_ihl, hdr.ipv4.diffserv, hdr.ipv4.length_id_fragment,
                          hdr.ipv4.ttl_protocol, hdr.ipv4.src, hdr.ipv4.dst },
                        hdr.ipv4.checksum, HashAlgorithm.csum16);
    }
}

control Deparse(packet_out packet, in headers_t hdr) {
    apply {
        packet.emit(hdr.packet_in);
        packet.emit(hdr.ethernet);
        packet.emit(hdr.ipv4);
        packet.emit(hdr.pi2);  // AQM
    }
}

V1Switch(Parse(), Verify(), HostIngress(), HostEgress(), Seal(), Deparse()) main;
