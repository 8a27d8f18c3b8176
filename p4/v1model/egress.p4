// The AQM after the queue, for a program that has the header types of headers.p4.
//
// Apply Pi2Egress first in egress, to every packet that Pi2Ingress admitted and
// to every ingress clone, which it takes for a placeholder and drops.
#ifndef PI2_EGRESS_P4
#define PI2_EGRESS_P4

#include "state.p4"
#include "aqm/depart.p4"
#include "../include/mark.p4"

// instance_type of an ingress-to-egress clone, which v1model.p4 does not name.
const bit<32> PI2_INGRESS_CLONE = 1;

control Pi2Egress(inout ipv4_t ipv4, inout ipv6_t ipv6, inout pi2_meta_t meta,
                  inout standard_metadata_t std) {
    Pi2Depart() depart;
    Pi2SetCE() set_ce;

    apply {
        // A clone's metadata is zero, so a placeholder has no mark.
        depart.apply(std.instance_type == PI2_INGRESS_CLONE, meta, std);
        if (meta.mark == 1) {
            pi2_event_t outcome;
            set_ce.apply(ipv4, ipv6, outcome);
            if (outcome == PI2_EVENT_MARKED) {
                PI2_COUNT(meta.cell, PI2_EVENT_MARKED);
            }
        }
    }
}

#endif
