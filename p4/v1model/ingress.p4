// The AQM before the queue: classify, measure, find p', draw, then drop or admit.
//
// Drops happen here because a packet dropped at egress has already used its slot
// on the link. Apply this control last in ingress, once egress_spec is final.
#ifndef PI2_INGRESS_P4
#define PI2_INGRESS_P4

#include "state.p4"
#include "classify.p4"
#include "probability.p4"
#include "protect.p4"
#include "../include/verdict.p4"

// The delay of a queue's head now: 0 when empty, and growing while it is not served.
control Pi2Delay(in bit<32> cell, in pi2_ticks_t now, out pi2_ticks_t delay) {
    apply {
        bit<64> word;
        pi2_queue.read(word, cell);
        delay = word[63:32];
        pi2_ticks_t since = now - word[31:0];
        // On bmv2 a departure can be stamped after this packet's arrival.
        if (delay != 0 && since < 1 << 31) {
            delay = delay + since;
        }
    }
}

// ip_bytes is the frame's length without its Ethernet and VLAN headers.
control Pi2Ingress(in ipv4_t ipv4, in ipv6_t ipv6, in ports_t ports, in bit<32> ip_bytes,
                   inout pi2_meta_t meta, inout standard_metadata_t std) {
    bit<1> is_dual;
    bit<1> l4s_on;
    bit<1> ect0_is_l4s;
    pi2_source_t p_source;
    bit<1> is_squared;
    bit<16> k;
    pi2_prob_t overload_above;
    bit<24> max_packets;
    bit<32> min_bytes;
    pi2_ticks_t patience;
    bit<1> protected;
    bit<15> session;

    // coupling is Q8.8. classic_share (percent) is for the scheduler, which P4 cannot
    // program: targets that have a weighted one take it from this entry.
    @name(".pi2_configure")
    @noWarn("unused")
    action configure(bit<1> dual, bit<1> l4s, bit<1> any_ect, pi2_source_t source, bit<1> squared,
                     bit<16> coupling, pi2_prob_t ecn_max, bit<24> limit, bit<32> min_backlog,
                     pi2_ticks_t watchdog, bit<1> protect, bit<7> classic_share, bit<15> placeholder) {
        is_dual = dual;
        l4s_on = l4s;
        ect0_is_l4s = any_ect;
        p_source = source;
        is_squared = squared;
        k = coupling;
        overload_above = ecn_max;
        max_packets = limit;
        min_bytes = min_backlog;
        patience = watchdog;
        protected = protect;
        session = placeholder;
    }

    // A port that nobody has configured is one tail-drop queue.
    @name(".pi2_port")
    table settings {
        key = { std.egress_spec : exact @name("port"); }
        actions = { configure; }
        const default_action = configure(0, 0, 0, PI2_SOURCE_NONE, 0, 0, 0, 10000, 0, 0, 0, 0, 0);
        size = PI2_PORTS;
    }

    pi2_load_t load;

    // bmv2 locks registers for one action at a time, and its egress runs in another
    // thread: whatever must be read or changed together is one action.
    @hidden
    action measure_backlog(bit<32> cell_c) {
        bit<64> head_c;
        bit<64> head_l;
        bit<64> tail_c;
        bit<64> tail_l;
        pi2_head.read(head_c, cell_c);
        pi2_head.read(head_l, cell_c | 1);
        pi2_tail.read(tail_c, cell_c);
        pi2_tail.read(tail_l, cell_c | 1);
        bit<64> backlog = tail_c - head_c + tail_l - head_l;
        load.packets = (bit<32>)backlog[63:40];
        load.bytes = backlog[39:0];
        load.bytes_l = (bit<32>)(tail_l - head_l);
    }

    @hidden
    action join_queue(pi2_ticks_t now) {
        bit<64> word;
        pi2_tail.read(meta.tail, meta.cell);
        meta.tail = meta.tail + PI2_PACKET + (bit<64>)ip_bytes;
        pi2_tail.write(meta.cell, meta.tail);
        pi2_queue.read(word, meta.cell);
        if (word[63:32] == 0) {
            word = 32w1 ++ now;
        }
        pi2_queue.write(meta.cell, word);
    }

    Pi2Classify() classify;
    Pi2Delay() delay_of;
    Pi2Protect() protection;
    Pi2Watchdog() controller;
    Pi2Ramp() ramp;
    Pi2Verdict() verdict;

    apply {
        bit<9> port = std.egress_spec;
        bit<32> cell_c = (bit<32>)port << 1;
        bit<48> now = std.ingress_global_timestamp;
        settings.apply();

        pi2_queue_t queue;
        bit<1> capable;
        classify.apply(ipv4, ipv6, ip_bytes, port, is_dual, l4s_on, ect0_is_l4s,
                       queue, capable, meta.scalable);
        measure_backlog(cell_c);

        if (protected == 1 && queue == PI2_QUEUE_L) {
            bool redirect;
            delay_of.apply(cell_c | 1, now[31:0], load.delay_l);
            protection.apply(ipv4, ipv6, ports, ip_bytes, port, now, load.delay_l, load.bytes_l, redirect);
            if (redirect) {
                PI2_COUNT(cell_c | 1, PI2_EVENT_REDIRECTED);
                queue = PI2_QUEUE_C;
            }
        }
        meta.cell = cell_c | (bit<32>)queue;
        std.priority = (bit<3>)queue;

        // p is p' as Classic traffic sees it, p_l4s as L4S traffic does before coupling.
        pi2_prob_t p = 0;
        pi2_prob_t p_l4s = 0;
        bool use_ramp = false;
        if (p_source == PI2_SOURCE_CONTROLLER) {
            bit<41> word;
            pi2_prob.read(word, (bit<32>)port);
            p = word[24:0];
            p_l4s = p;
            if (patience != 0) {
                controller.apply(port, word[40:25], now, patience, use_ramp);
                if (use_ramp) {
                    PI2_COUNT(meta.cell, PI2_EVENT_FALLBACK);
                }
            }
        } else if (p_source == PI2_SOURCE_RAMP) {
            use_ramp = true;
        }
        if (use_ramp) {
            delay_of.apply(cell_c, now[31:0], load.delay_c);
            delay_of.apply(cell_c | 1, now[31:0], load.delay_l);
            ramp.apply(port, load, p, p_l4s);
            if (is_squared == 0) {
                p_l4s = p;
            }
        }

        pi2_event_t fate = PI2_EVENT_ADMITTED;
        if (load.packets >= (bit<32>)max_packets) {
            fate = PI2_EVENT_DROPPED_AT_LIMIT;
        } else if (load.bytes >= (bit<40>)min_bytes) {
            // Think once to mark, twice to drop: both draws fall below p' with p'^2.
            pi2_prob_t first;
            random(first, 0, PI2_ONE - 1);
            bool hit = false;
            if (first < p) {
                pi2_prob_t second = 0;
                if (is_squared == 1) {
                    random(second, 0, PI2_ONE - 1);
                }
                // Protection polices L, so Not-ECT may stay there unharmed (RFC 9332 2.5.1.1).
                if (second < p && (capable == 1 || protected == 0 || queue == PI2_QUEUE_C)) {
                    hit = true;
                }
            }
            if (hit || meta.scalable == 1) {
                // k p' is Q9.32, so the draw is shifted to match.
                verdict.apply(hit, (bit<41>)first << 8 < (bit<41>)k * (bit<41>)p_l4s, p > overload_above,
                              capable, meta.scalable, fate, meta.mark);
            }
        }

        PI2_COUNT(meta.cell, fate);
        if (fate == PI2_EVENT_ADMITTED) {
            join_queue(now[31:0]);
            // bmv2's queues share no link. A copy that waits in C, and is thrown
            // away at egress, charges C for the time that this packet takes.
            if (session != 0 && queue == PI2_QUEUE_L) {
                clone(CloneType.I2E, (bit<32>)session);
            }
        } else {
            mark_to_drop(std);
        }
    }
}

#endif
