// The AQM before the queue: find p', then drop or admit.
#ifndef PI2_ADMIT_P4
#define PI2_ADMIT_P4

#include "probability.p4"
#include "guard.p4"
#include "draw.p4"

// Sparse is under a sixteenth of the port's bytes, in bursts of up to 64 kB.
#define PI2_SPARSE_SHIFT 4
const bit<32> PI2_SPARSE_DEBT = 65536 << PI2_SPARSE_SHIFT;

// Tells whether Not-ECT packets in L are only a small part of what the port carries, as
// calls and games are. Each adds to a debt, which all of the port's bytes pay off.
control Pi2Sparse(in bit<9> port, in bit<32> ip_bytes, out bool sparse) {
    // The port's count of admitted bytes at which the debt will be paid.
    @name(".pi2_not_ect_debt") @id(0x000103)
    register<bit<32>>(PI2_PORTS) paid_at;

    apply {
        bit<64> tail_c;
        bit<64> tail_l;
        bit<32> debt;
        pi2_tail.read(tail_c, (bit<32>)port << 1);
        pi2_tail.read(tail_l, (bit<32>)port << 1 | 1);
        bit<32> admitted = tail_c[31:0] + tail_l[31:0];
        paid_at.read(debt, (bit<32>)port);
        debt = debt - admitted;
        if (debt > 2 * PI2_SPARSE_DEBT) {
            debt = 0;  // It has been paid.
        }
        sparse = debt < PI2_SPARSE_DEBT;
        debt = debt + (ip_bytes << PI2_SPARSE_SHIFT);
        paid_at.write((bit<32>)port, admitted + PI2_MIN(debt, 2 * PI2_SPARSE_DEBT));
    }
}

// Admits one packet a second to a stalled queue, even one that was to be dropped. If the traffic
// manager has lost the queue's packets, that packet's departure corrects the backlog.
control Pi2Reprieve(in bit<32> cell, in pi2_ticks_t now, inout pi2_event_t fate) {
    @name(".pi2_reprieved") @id(0x000102)
    register<pi2_ticks_t>(PI2_QUEUES) last_time;

    Pi2Head() head_of;

    apply {
        pi2_ticks_t wait;
        bool stalled;
        head_of.apply(cell, now, wait, stalled);
        if (stalled) {
            pi2_ticks_t last;
            last_time.read(last, cell);
            if (now - last > PI2_STALL) {
                last_time.write(cell, now);
                fate = PI2_EVENT_ADMITTED;
            }
        }
    }
}

control Pi2Join(in bit<32> ip_bytes, in pi2_ticks_t now, inout pi2_meta_t meta) {
    @hidden
    action join_queue() {
        bit<64> word;
        pi2_tail.read(meta.tail, meta.cell);
        meta.tail = meta.tail + PI2_PACKET + (bit<64>)ip_bytes;
        pi2_tail.write(meta.cell, meta.tail);
        pi2_queue.read(word, meta.cell);
        if (word[63:32] == 0) {
            word = 32w1 ++ now;
        }
        pi2_queue.write(meta.cell, word);
        meta.queued = 1;
    }

    apply {
        join_queue();
    }
}

// Drops or admits a classified packet, and sets meta.queued if it was admitted.
control Pi2Admit(in pi2_settings_t settings, in pi2_queue_t queue, in bit<1> capable, in bit<32> ip_bytes,
                 inout pi2_load_t load, inout pi2_meta_t meta, inout standard_metadata_t std) {
    Pi2Probability() probability;
    Pi2Draw() draw;
    Pi2GuardSettings() guard_of;
    Pi2Guard() guarding;
    Pi2Sparse() sparse;
    Pi2Reprieve() reprieve;
    Pi2Join() join;

    apply {
        bit<48> now = std.ingress_global_timestamp;
        meta.cell = (bit<32>)std.egress_spec << 1 | (bit<32>)queue;
        meta.capable = capable;
        meta.ahead = load.bytes_l;
        if (queue == PI2_QUEUE_C) {
            meta.ahead = load.bytes[31:0] - load.bytes_l;
        }
        std.priority = (bit<3>)queue;

        pi2_prob_t p;
        pi2_prob_t p_l4s;
        bool alone;
        probability.apply(settings, meta.cell, now, load, p, p_l4s, alone);

        pi2_guard_t guard;
        guard_of.apply(std.egress_spec, guard);
        meta.squared = settings.squared;
        meta.coupling = settings.coupling;
        meta.ecn_max = settings.ecn_max;
        meta.min_backlog = settings.min_backlog;
        meta.slow_link = guard.slow_link;

        // With queue protection, Not-ECT may pass through L unharmed (RFC 9332 2.5.1.1). A bulk
        // flow may not: as long as it kept L short, it could take most of the link.
        bool exempt = false;
        if (settings.protect == 1 && queue == PI2_QUEUE_L && capable == 0) {
            sparse.apply(std.egress_spec, ip_bytes, exempt);
        }

        pi2_event_t fate = PI2_EVENT_ADMITTED;
        if (load.packets >= (bit<32>)settings.limit) {
            fate = PI2_EVENT_DROPPED_AT_LIMIT;
        } else if (exempt) {
            fate = PI2_EVENT_ADMITTED;
        } else if (guard.at_head == 1 && settings.dual == 1 && !alone && p <= settings.ecn_max) {
            // A signal from the head reaches the sender one queue delay sooner. A flood is
            // still dropped here, where that costs neither memory nor a second pass.
            meta.draws_at_head = 1;
        } else {
            draw.apply(p, p_l4s, load.bytes, meta.ahead, meta, fate);
        }
        if (fate == PI2_EVENT_ADMITTED && guard.delay != 0) {
            bool too_long;
            guarding.apply(guard, now[31:0], p, alone, meta, too_long);
            if (too_long) {
                fate = capable == 1 ? PI2_EVENT_DROPPED_ECN : PI2_EVENT_DROPPED_NOT_ECT;
            }
        }
        if (fate != PI2_EVENT_ADMITTED) {
            reprieve.apply(meta.cell, now[31:0], fate);
        }

        PI2_COUNT(meta.cell, fate);
        if (fate == PI2_EVENT_ADMITTED) {
            join.apply(ip_bytes, now[31:0], meta);
        } else {
            mark_to_drop(std);
        }
    }
}

#endif
