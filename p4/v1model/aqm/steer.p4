// Chooses a packet's queue, and which kind of congestion signal it understands.
#ifndef PI2_STEER_P4
#define PI2_STEER_P4

#include "../../include/contract.p4"
#include "../../include/ecn.p4"

// ecn is Not-ECT unless is_ip.
control Pi2Steer(in bool is_ip, in bit<6> dscp, in bit<2> ecn, in bit<9> port,
                 in bit<1> dual, in bit<1> l4s, in bit<1> any_ect,
                 out pi2_queue_t chosen, out bit<1> capable, out bit<1> scalable) {
    @name(".pi2_steer") @id(0xcbb985)
    action steer(pi2_queue_t queue) {
        chosen = queue;
    }

    // A DSCP can choose the queue, but the ECN field still chooses the signal (RFC 9332 2.5.1.1).
    @name(".pi2_dscp") @id(0xd0df76)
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
        codepoint.apply(ecn, l4s, any_ect, capable, scalable);
        chosen = PI2_QUEUE_C;
        if (dual == 1 && is_ip) {
            chosen = scalable;
            by_dscp.apply();
        }
    }
}

#endif
