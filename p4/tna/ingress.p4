// The AQM before the queue: classify, read p', draw, then drop or admit.
//
// Apply this control last in ingress, once the egress port is final.
#ifndef PI2_INGRESS_P4
#define PI2_INGRESS_P4

#include "state.p4"
#include "watchdog.p4"
#include "../include/codepoint.p4"
#include "../include/verdict.p4"

// p' = 1 is taken as this, so that some packets always get through. Only a departure
// can tell the controller that a queue which was flushed is empty.
const bit<32> PI2_NEARLY_ONE = 0xff0000;

// The traffic manager's queues, within a port.
const QueueId_t PI2_QID_C = 0;
const QueueId_t PI2_QID_L = 1;

control Pi2Ingress(in ipv4_t ipv4, in ipv6_t ipv6, in bit<48> clock, inout pi2_bridge_t bridge,
                   inout ingress_intrinsic_metadata_for_tm_t tm,
                   inout ingress_intrinsic_metadata_for_deparser_t deparser) {
    // A 7-bit sequence number above p'. A write reaches the copies in all pipes.
    @name(".pi2_prob") @id(0x4911e8)
    @pi2_tick_ns(1)
    Register<bit<32>, PortId_t>(PI2_PORTS) words;

    // Every packet is counted once: dropped, admitted, or admitted for the fallback to decide.
    @name(".pi2_events") @id(0x457a4b)
    Counter<bit<64>, bit<13>>(PI2_QUEUES * PI2_EVENTS, CounterType_t.PACKETS_AND_BYTES) events;

    Random<bit<32>>() first_die;
    Random<bit<32>>() second_die;
    // The clock is also copied whole, and no container can be cut in both ways.
    Hash<bit<32>>(HashAlgorithm_t.IDENTITY) copy;

    bit<1> is_dual;
    bit<1> l4s_on;
    bit<1> ect0_is_l4s;
    pi2_source_t p_source;
    bit<1> is_squared;
    bit<1> is_coupled;
    bit<32> scale;
    bit<32> overload_above;
    bit<32> half_patience;

    // There is no multiplier, so k is a power of two, and instead of p' growing by k the
    // draw shrinks by it: coupling_mask is 2^24 / k - 1. coupled is 0 where ECN is off.
    @name(".pi2_configure") @id(0x6087df)
    action configure(bit<1> dual, bit<1> l4s, bit<1> any_ect, pi2_source_t source, bit<1> squared,
                     bit<1> coupled, bit<32> coupling_mask, bit<32> ecn_max, pi2_ticks_t watchdog) {
        is_dual = dual;
        l4s_on = l4s;
        ect0_is_l4s = any_ect;
        p_source = source;
        is_squared = squared;
        is_coupled = coupled;
        scale = coupling_mask;
        overload_above = ecn_max;
        half_patience = (bit<32>)watchdog[31:17];  // in the steps of watchdog.p4
    }

    // A port that nobody has configured is one tail-drop queue.
    @name(".pi2_port") @id(0x1056f7)
    table settings {
        key = { tm.ucast_egress_port : exact @name("port"); }
        actions = { configure; }
        const default_action = configure(0, 0, 0, PI2_SOURCE_NONE, 0, 0, 0, 0, 0);
        size = PI2_PORTS;
    }

    bit<2> ecn;
    bit<6> dscp;
    bit<1> is_steered;
    pi2_queue_t steered_to;

    @name(".pi2_steer") @id(0xcbb985)
    action steer(pi2_queue_t queue) {
        is_steered = 1;
        steered_to = queue;
    }

    @name(".pi2_leave") @id(0xa5a86a)
    action leave() {
        is_steered = 0;
        steered_to = PI2_QUEUE_C;
    }

    @name(".pi2_dscp") @id(0x7bad61)
    table by_dscp {
        key = {
            tm.ucast_egress_port : exact @name("port");
            dscp : exact @name("dscp");
        }
        actions = { steer; @defaultonly leave; }
        const default_action = leave();
        size = 4096;
    }

    bit<32> now;
    bit<32> word;
    bit<32> p;
    bit<32> first;
    bit<32> second;
    bit<32> scaled;
    bit<32> strikes;
    pi2_event_t fate;

    @hidden
    action read_clock() {
        now = copy.get(clock[47:16]);
    }

    @hidden
    action draw_first() {
        first = first_die.get();
    }

    @hidden
    action draw_second() {
        second = second_die.get();
    }

    @hidden
    action trim_draws() {
        scaled = first & scale;
        first = first & 0xffffff;
    }

    @hidden
    action compare() {
        first = first - p;
        second = second - p;
        scaled = scaled - p;
        overload_above = overload_above - p;
    }

    @hidden
    action choose(pi2_queue_t queue, QueueId_t qid) {
        bridge.queue = queue;
        tm.qid = qid;
    }

    Pi2Codepoint() codepoint;
    Pi2Watchdog() watchdog;
    Pi2Verdict() verdict;

    apply {
        settings.apply();
        word = words.read(tm.ucast_egress_port);
        bridge.arrived = clock[31:0];
        read_clock();
        draw_first();
        draw_second();
        if (ipv4.isValid()) {
            ecn = ipv4.ecn;
            dscp = ipv4.dscp;
        } else if (ipv6.isValid()) {
            ecn = ipv6.ecn;
            dscp = ipv6.dscp;
        } else {
            ecn = ECN_NOT_ECT;
            dscp = 0;
        }

        by_dscp.apply();
        codepoint.apply(ecn, l4s_on, ect0_is_l4s, bridge.capable, bridge.scalable);
        watchdog.apply(tm.ucast_egress_port, word, now, half_patience, strikes);
        trim_draws();
        if (is_squared == 1) {
            second = second & 0xffffff;
        } else {
            second = 0;
        }
        if (word[24:24] == 1) {
            p = PI2_NEARLY_ONE;
        } else {
            p = word & 0xffffff;
        }

        compare();
        if (is_dual == 0 || (!ipv4.isValid() && !ipv6.isValid())) {
            choose(PI2_QUEUE_C, PI2_QID_C);
        } else if ((is_steered == 1 && steered_to == PI2_QUEUE_L) || (is_steered == 0 && bridge.scalable == 1)) {
            choose(PI2_QUEUE_L, PI2_QID_L);
        } else {
            choose(PI2_QUEUE_C, PI2_QID_C);
        }

        if (p_source != PI2_SOURCE_CONTROLLER) {
            fate = PI2_EVENT_ADMITTED;
        } else if (PI2_EXPIRED(strikes) && half_patience[15:0] != 0) {
            fate = PI2_EVENT_FALLBACK;
            bridge.fallback = 1;
        } else {
            // Think once to mark, twice to drop: both draws fall below p' with p'^2.
            verdict.apply(PI2_NEGATIVE(first) && PI2_NEGATIVE(second), is_coupled == 1 && PI2_NEGATIVE(scaled),
                          PI2_NEGATIVE(overload_above), bridge.capable, bridge.scalable, fate, bridge.mark);
        }

        events.count(tm.ucast_egress_port ++ bridge.queue ++ fate);
        if (fate == PI2_EVENT_DROPPED_NOT_ECT || fate == PI2_EVENT_DROPPED_ECN) {
            deparser.drop_ctl = 1;
        }
    }
}

#endif
