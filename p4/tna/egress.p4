// The AQM after the queue: record the delay, apply L's step or the fallback, and set CE.
//
// Apply this control first in egress, to every packet that has a pi2_bridge_t.
#ifndef PI2_EGRESS_P4
#define PI2_EGRESS_P4

#include "telemetry.p4"
#include "fallback.p4"
#include "../include/mark.p4"

// The chip's counters take in the frame check sequence, which those of other targets do not.
#define PI2_FCS_BYTES 4

control Pi2Egress(inout ipv4_t ipv4, inout ipv6_t ipv6, inout pi2_bridge_t bridge, inout pi2_reply_t reply,
                  in bit<48> clock, in egress_intrinsic_metadata_t intrinsic,
                  inout egress_intrinsic_metadata_for_deparser_t deparser) {
    // Laid out as pi2_events. Every packet is counted once: forwarded as it came,
    // marked, or dropped by the fallback.
    @name(".pi2_departures") @id(0x70a5e3)
    Counter<bit<64>, bit<13>>(PI2_QUEUES * PI2_EVENTS, CounterType_t.PACKETS_AND_BYTES) departures;

    @name(".pi2_delay_bins") @id(0x6ca5ba)
    Counter<bit<32>, bit<16>>(PI2_QUEUES * PI2_DELAY_BINS, CounterType_t.PACKETS) delay_bins;

    pi2_ticks_t sojourn;
    pi2_ticks_t late;
    PortId_t port;
    pi2_queue_t queue;
    bit<6> bin;
    pi2_event_t fate;

    @name(".pi2_set_step") @id(0xc93e8b)
    action set_step(pi2_ticks_t step_thresh) {
        late = step_thresh;
    }

    // L's own AQM (RFC 9332 2.4).
    @name(".pi2_step") @id(0xc3ce6a)
    table step {
        key = { intrinsic.egress_port : exact @name("port"); }
        actions = { set_step; }
        const default_action = set_step(0xffffffff);
        size = PI2_PORTS;
    }

    // deq_timedelta wraps after 262 us on Tofino 1. This difference is right up to
    // 4.29 s, also across a wrap of the clock.
    @hidden
    action measure() {
        sojourn = clock[31:0] - bridge.arrived;
        fate = PI2_EVENT_ADMITTED;
    }

    @hidden
    action compare_with_step() {
        late = sojourn |-| late;
    }

    Pi2QueueWord() queue_word;
    Pi2FindBin() find_bin;
    Pi2Fallback() fallback;
    Pi2SetCE() set_ce;

    apply {
        measure();
        step.apply();
        if (reply.isValid()) {
            port = reply.port[8:0];
            queue = reply.queue[0:0];
        } else {
            port = intrinsic.egress_port;
            queue = bridge.queue;
        }
        queue_word.apply(port, queue, sojourn, clock[31:0], intrinsic.deq_qdepth, intrinsic.pkt_length, reply);

        // A probe passes through these to no effect. Tofino 1 places a branch whole, so
        // inside one they could not share their stages with the queue's words.
        find_bin.apply(sojourn, bin);
        compare_with_step();
        if (bridge.scalable == 1 && queue == PI2_QUEUE_L && late != 0) {
            bridge.mark = 1;
        }
        fallback.apply(intrinsic.egress_port, sojourn, bridge, fate);

        if (!reply.isValid()) {
            if (fate != PI2_EVENT_ADMITTED) {
                deparser.drop_ctl = 1;
            } else {
                delay_bins.count(port ++ queue ++ bin);
                if (bridge.mark == 1) {
                    set_ce.apply(ipv4, ipv6, fate);
                } else {
                    fate = PI2_EVENT_FORWARDED;
                }
            }
            departures.count(port ++ queue ++ fate, sizeInBytes(bridge) + PI2_FCS_BYTES);
        }
    }
}

#endif
