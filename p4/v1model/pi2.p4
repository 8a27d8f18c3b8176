// DualPI2 (RFC 9332) and its relatives as a bump in the wire, for v1model.
#include <core.p4>
#include <v1model.p4>

#include "parser.p4"
#include "forwarding.p4"
#include "ingress.p4"
#include "egress.p4"

control SwitchIngress(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    Pi2Probe() probe;
    Forwarding() forwarding;
    Pi2Ingress() aqm;

    apply {
        if (std.ingress_port == PI2_CPU_PORT) {
            probe.apply(hdr.request, hdr.reply, std);
        } else {
            forwarding.apply(hdr.ethernet, std);
            // Whatever the tables say, a data frame never reaches the controller,
            // which could take it for a probe's reply.
            if (std.egress_spec >= PI2_CPU_PORT) {
                mark_to_drop(std);
            } else {
                aqm.apply(hdr.ipv4, hdr.ipv6, hdr.ports, meta.ip_bytes, meta.pi2, std);
            }
        }
    }
}

control SwitchEgress(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    Pi2Egress() aqm;

    apply {
        if (std.egress_port != PI2_CPU_PORT) {
            aqm.apply(hdr.ipv4, hdr.ipv6, meta.pi2, std);
        }
    }
}

// No checksum is verified or computed here: marking patches it.
control NoChecksum(inout headers_t hdr, inout metadata_t meta) {
    apply { }
}

V1Switch(Parse(), NoChecksum(), SwitchIngress(), SwitchEgress(), NoChecksum(), Deparse()) main;
