// Classifies a packet that has the header types of headers.p4.
#ifndef PI2_CLASSIFY_P4
#define PI2_CLASSIFY_P4

#include "../include/codepoint.p4"
#include "aqm/steer.p4"

control Pi2Classify(in ipv4_t ipv4, in ipv6_t ipv6, in bit<32> ip_bytes, in bit<9> port,
                    in bit<1> dual, in bit<1> l4s, in bit<1> any_ect,
                    out pi2_queue_t chosen, out bit<1> capable, out bit<1> scalable) {
    Pi2Steer() steer;

    apply {
        // Anything but a whole, well-formed IP packet is Not-ECT, and so never rewritten.
        bool is_ip = false;
        bit<2> ecn = ECN_NOT_ECT;
        bit<6> dscp = 0;
        if (ipv4.isValid()) {
            if (ipv4.version == 4 && ipv4.ihl >= 5 && (bit<32>)ipv4.total_len <= ip_bytes
                    && ipv4.total_len >= (bit<16>)ipv4.ihl << 2) {
                is_ip = true;
                ecn = ipv4.ecn;
                dscp = ipv4.dscp;
            }
        } else if (ipv6.isValid() && ipv6.version == 6 && (bit<32>)ipv6.payload_len + 40 <= ip_bytes) {
            is_ip = true;
            ecn = ipv6.ecn;
            dscp = ipv6.dscp;
        }
        steer.apply(is_ip, dscp, ecn, port, dual, l4s, any_ect, chosen, capable, scalable);
    }
}

#endif
