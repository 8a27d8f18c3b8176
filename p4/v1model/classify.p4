// Chooses a packet's queue, and which kind of congestion signal it understands.
#ifndef PI2_CLASSIFY_P4
#define PI2_CLASSIFY_P4

#include "../include/codepoint.p4"

control Pi2Classify(in ipv4_t ipv4, in ipv6_t ipv6, in bit<32> ip_bytes, in bit<9> port,
                    in bit<1> dual, in bit<1> l4s, in bit<1> any_ect,
                    out pi2_queue_t chosen, out bit<1> capable, out bit<1> scalable) {
    bit<6> dscp = 0;

    @name(".pi2_steer")
    action steer(pi2_queue_t queue) {
        chosen = queue;
    }

    // Steering moves a packet but leaves the meaning of its ECN field alone, which
    // gives strays the treatment of RFC 9332 2.5.1.1.
    @name(".pi2_dscp")
    table by_dscp {
        key = {
            port : exact @name("port");
            dscp : exact @name("dscp");
        }
        actions = { steer; @defaultonly NoAction; }
        const default_action = NoAction();
        size = 4096;
    }

    Pi2Codepoint() codepoint;

    apply {
        // Anything but a whole, well-formed IP packet is Not-ECT, and so never rewritten.
        bool is_ip = false;
        bit<2> ecn = ECN_NOT_ECT;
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

        codepoint.apply(ecn, l4s, any_ect, capable, scalable);

        chosen = PI2_QUEUE_C;
        if (dual == 1 && is_ip) {
            chosen = scalable;
            by_dscp.apply();
        }
    }
}

#endif
