// The AQM after the queue: drop or mark at the head, record the delay, and apply L's step.
#ifndef PI2_DEPART_P4
#define PI2_DEPART_P4

#include "draw.p4"
#include "gaps.p4"

// Bins are 16 us wide below 128 us, then four to each doubling. Every one is a prefix.
#define PI2_BIN(number, start, width) (start) &&& (0xffffffff - (width) + 1) : set_bin(number);
#define PI2_OCTAVE(e) \
    PI2_BIN(4 * (e) - 20, 4 << (e) - 2, 1 << (e) - 2) \
    PI2_BIN(4 * (e) - 19, 5 << (e) - 2, 1 << (e) - 2) \
    PI2_BIN(4 * (e) - 18, 6 << (e) - 2, 1 << (e) - 2) \
    PI2_BIN(4 * (e) - 17, 7 << (e) - 2, 1 << (e) - 2)

control Pi2Histogram(in bit<32> cell, in pi2_ticks_t sojourn) {
    bit<6> bin;

    @hidden
    action set_bin(bit<6> number) {
        bin = number;
    }

    @hidden
    table bins {
        key = { sojourn : lpm; }
        actions = { set_bin; }
        const default_action = set_bin(PI2_DELAY_BINS - 1);
        const entries = {
            PI2_BIN(0, 0, 16) PI2_BIN(1, 16, 16) PI2_BIN(2, 32, 16) PI2_BIN(3, 48, 16)
            PI2_OCTAVE(6)  PI2_OCTAVE(7)  PI2_OCTAVE(8)  PI2_OCTAVE(9)  PI2_OCTAVE(10)
            PI2_OCTAVE(11) PI2_OCTAVE(12) PI2_OCTAVE(13) PI2_OCTAVE(14) PI2_OCTAVE(15)
            PI2_OCTAVE(16) PI2_OCTAVE(17) PI2_OCTAVE(18) PI2_OCTAVE(19) PI2_OCTAVE(20)
        }
    }

    apply {
        bins.apply();
        pi2_delay_bins.count(cell << 6 | (bit<32>)bin);
        bit<64> sum;
        pi2_delay_sum.read(sum, cell);
        pi2_delay_sum.write(cell, sum + (bit<64>)sojourn);
    }
}

// L's own AQM (RFC 9332 2.4): a step, or a ramp when step_range is not 0.
control Pi2Step(in bit<9> port, in pi2_ticks_t sojourn, in bit<32> packets_left, inout bit<1> mark) {
    bit<1> in_packets;
    bit<32> threshold;
    bit<32> width;
    bit<32> min_packets;

    @name(".pi2_set_step") @id(0xc93e8b)
    action set_step(bit<1> step_in_packets, bit<32> step_thresh, bit<32> step_range, bit<32> min_qlen_step) {
        in_packets = step_in_packets;
        threshold = step_thresh;
        width = step_range;
        min_packets = min_qlen_step;
    }

    @name(".pi2_step") @id(0x983bed)
    table step {
        key = { port : exact @name("port"); }
        actions = { set_step; }
        const default_action = set_step(0, 0xffffffff, 0, 0);
        size = PI2_PORTS;
    }

    apply {
        step.apply();
        bit<32> x = sojourn;
        if (in_packets == 1) {
            x = packets_left;
        }
        if (x > threshold && packets_left >= min_packets) {
            // A threshold drawn evenly from the range is a ramp without a division.
            bit<32> jitter = 0;
            if (width != 0) {
                random(jitter, 0, width - 1);
            }
            if (x - threshold > jitter) {
                mark = 1;
            }
        }
    }
}

// The guard leaves a queue its last two packets. After an outage these are what a sender has
// sent again, and they show it at once that the rest were lost.
#define PI2_NEVER_DISCARDED 2

// Decides the fate of a packet that has just left its queue.
control Pi2AtHead(in pi2_ticks_t sojourn, in bit<19> packets_left, inout pi2_meta_t meta, out pi2_event_t fate) {
    Pi2Measure() measure;
    Pi2Draw() draw;

    apply {
        fate = PI2_EVENT_ADMITTED;
        if (meta.longest != 0 && sojourn > meta.longest && packets_left >= PI2_NEVER_DISCARDED) {
            fate = meta.capable == 1 ? PI2_EVENT_DROPPED_ECN : PI2_EVENT_DROPPED_NOT_ECT;
        } else if (meta.draws_at_head == 1) {
            bit<41> word;
            pi2_prob.read(word, meta.cell >> 1);
            if (word[24:0] != 0) {
                pi2_load_t load;
                measure.apply(meta.cell[9:1], load);
                bit<32> neighbours = load.bytes_l;
                if (meta.cell[0:0] == PI2_QUEUE_C) {
                    neighbours = load.bytes[31:0] - load.bytes_l;
                }
                draw.apply(word[24:0], word[24:0], load.bytes, neighbours, meta, fate);
            }
        }
    }
}

// bmv2's queues share no link. A placeholder is a copy of an L packet that waits in C
// and is thrown away here, which charges C for the time that the packet takes.
control Pi2Depart(in bool placeholder, inout pi2_meta_t meta, inout standard_metadata_t std) {
    // This packet's sojourn is stored as the new head's wait, which it slightly overstates. If the
    // traffic manager says that the queue is empty, the backlog is reset: it may have lost packets.
    @hidden
    action leave_queue() {
        bit<64> tail;
        pi2_tail.read(tail, meta.cell);
        bit<64> head = meta.tail;
        if (std.deq_qdepth == 0) {
            head = tail;
        }
        pi2_ticks_t wait = std.deq_timedelta | 1;
        if (head == tail) {
            wait = 0;
        }
        pi2_head.write(meta.cell, head);
        pi2_served.write(meta.cell, meta.ahead);
        pi2_queue.write(meta.cell, wait ++ std.egress_global_timestamp[31:0]);
    }

    Pi2Gaps() gaps;
    Pi2AtHead() at_head;
    Pi2Histogram() histogram;
    Pi2Step() step;

    apply {
        if (placeholder) {
            meta.cell = (bit<32>)std.egress_port << 1;
        }
        pi2_ticks_t allowance;
        gaps.apply(meta.cell, std.egress_global_timestamp[31:0], std.deq_timedelta, allowance);
        if (!placeholder || std.deq_qdepth == 0) {
            leave_queue();
        }
        pi2_event_t fate;
        at_head.apply(std.deq_timedelta, std.deq_qdepth, meta, fate);
        if (placeholder) {
            mark_to_drop(std);
        } else if (fate != PI2_EVENT_ADMITTED) {
            PI2_COUNT(meta.cell, fate);
            pi2_discards.count(meta.cell);
            meta.queued = 0;
            meta.mark = 0;
            mark_to_drop(std);
        } else {
            PI2_COUNT(meta.cell, PI2_EVENT_FORWARDED);
            histogram.apply(meta.cell, std.deq_timedelta);
            if (meta.scalable == 1 && meta.cell[0:0] == PI2_QUEUE_L) {
                step.apply(std.egress_port, std.deq_timedelta |-| allowance, (bit<32>)std.deq_qdepth, meta.mark);
            }
        }
    }
}

#endif
