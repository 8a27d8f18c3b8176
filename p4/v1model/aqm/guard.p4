// The guard drops a packet that waits too long in its queue. It acts on what is too
// sudden for a controller, such as the start of a flood or a link that slows down.
//
// Where a drop at egress costs no link time, Pi2Depart discards the packet at the head.
// Elsewhere, as on bmv2, its wait has to be predicted before the queue.
#ifndef PI2_GUARD_P4
#define PI2_GUARD_P4

#include "state.p4"

// docs/dataplane.md describes each.
struct pi2_guard_t {
    pi2_ticks_t delay;  // 0 is no guard
    pi2_prob_t  overload;
    pi2_ticks_t overload_delay;
    pi2_ticks_t fallback_delay;
    bit<32>     rate;  // the link's bytes a tick, Q16.16; 0 is unknown
    pi2_ticks_t sample_time;
    bit<32>     sample_bytes;
    bit<1>      slow_link;
    bit<1>      at_head;  // a drop at egress costs no link time
}

control Pi2GuardSettings(in bit<9> port, out pi2_guard_t guard) {
    @name(".pi2_set_guard") @id(0x000101)
    action set_guard(pi2_ticks_t guard_delay, pi2_prob_t guard_overload, pi2_ticks_t guard_overload_delay,
                     pi2_ticks_t guard_fallback_delay, bit<32> guard_rate, pi2_ticks_t guard_sample_time,
                     bit<32> guard_sample_bytes, bit<1> slow_link) {
        guard = { guard_delay, guard_overload, guard_overload_delay, guard_fallback_delay, guard_rate,
                  guard_sample_time, guard_sample_bytes, slow_link, 0 };
    }

    @name(".pi2_guard") @id(0x000101)
    table by_port {
        key = { port : exact @name("port"); }
        actions = { set_guard; }
        const default_action = set_guard(
            guard_delay = 0, guard_overload = 0, guard_overload_delay = 0, guard_fallback_delay = 0,
            guard_rate = 0, guard_sample_time = 0, guard_sample_bytes = 0, slow_link = 0);
        size = PI2_PORTS;
    }

    @name(".pi2_set_discard") @id(0x000102)
    action set_discard(bit<1> guard_at_head) {
        guard.at_head = guard_at_head;
    }

    @name(".pi2_discard") @id(0x000102)
    table discard {
        key = { port : exact @name("port"); }
        actions = { set_discard; }
        const default_action = set_discard(0);
        size = PI2_PORTS;
    }

    apply {
        by_port.apply();
        discard.apply();
    }
}

// Tells whether a packet that joins its queue now is likely to wait more than `longest`.
control Pi2Predict(in pi2_guard_t guard, in pi2_meta_t meta, in pi2_ticks_t now, in bit<64> longest,
                   out bool too_long) {
    Pi2Head() head_of;

    apply {
        pi2_ticks_t wait;
        head_of.apply(meta.cell, now, wait, _);
        too_long = false;
        if (guard.rate != 0 && (bit<64>)meta.ahead << 16 > longest * (bit<64>)guard.rate) {
            too_long = true;
        } else if (wait >= guard.sample_time) {
            // The queue may get less than the link's rate, or that may not be known.
            // It sent `served` bytes in `wait`, so what is ahead takes ahead * wait / served.
            bit<32> served;
            pi2_served.read(served, meta.cell);
            if (served < guard.sample_bytes) {
                served = guard.sample_bytes;
            }
            if ((bit<64>)meta.ahead * (bit<64>)wait > longest * (bit<64>)served) {
                too_long = true;
            }
        }
    }
}

// Gives a packet its longest wait, or says to drop it now. `alone` means that no controller sets p.
control Pi2Guard(in pi2_guard_t guard, in pi2_ticks_t now, in pi2_prob_t p, in bool alone,
                 inout pi2_meta_t meta, out bool too_long) {
    Pi2Predict() predict;

    apply {
        pi2_ticks_t longest = guard.delay;
        if (alone) {
            longest = guard.fallback_delay;
        } else if (p >= guard.overload) {
            longest = guard.overload_delay;
        }
        too_long = false;
        if (guard.at_head == 1) {
            meta.longest = longest;
        } else if (meta.ahead >= meta.min_backlog) {
            predict.apply(guard, meta, now, (bit<64>)longest, too_long);
        }
    }
}

#endif
