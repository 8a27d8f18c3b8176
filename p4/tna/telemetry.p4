// What egress tells the controller: each queue's delay now, and a histogram of delays.
#ifndef PI2_TELEMETRY_P4
#define PI2_TELEMETRY_P4

#include "probe.p4"

// Why a packet comes to a queue's word. As wide as the stateful ALUs that test it.
const bit<32> PI2_VISIT_PROBE = 0;
const bit<32> PI2_VISIT_LEAVES_NONE = 1;
const bit<32> PI2_VISIT_LEAVES_SOME = 2;

// Keeps pi2_queue, wait ++ stamp, in two halves: a departure writes it, a probe reads it.
control Pi2QueueWord(in PortId_t port, in pi2_queue_t queue, in pi2_ticks_t sojourn, in pi2_ticks_t now,
                     in bit<19> depth, inout pi2_reply_t reply) {
    @name(".pi2_queue_hi") @id(0x4cc930)
    @pi2_ports_per_pipe(128)
    Register<pi2_ticks_t, bit<10>>(PI2_QUEUES) waits;

    @name(".pi2_queue_lo") @id(0x825a2c)
    @pi2_ports_per_pipe(128)
    Register<pi2_ticks_t, bit<10>>(PI2_QUEUES) stamps;

    bit<32> visit;
    pi2_ticks_t old_wait;
    pi2_ticks_t old_stamp;

    // One action serves both uses of a register: for Tofino 2 the compiler fails on a
    // table that only reads it beside one that only writes.
    RegisterAction<pi2_ticks_t, bit<10>, pi2_ticks_t>(waits) exchange_wait = {
        void apply(inout pi2_ticks_t wait, out pi2_ticks_t old) {
            old = wait;
            if (visit == PI2_VISIT_LEAVES_SOME) {
                // The next packet came later than this one, so this sojourn bounds its wait.
                wait = sojourn;
            } else if (visit == PI2_VISIT_LEAVES_NONE) {
                wait = 0;
            }
        }
    };
    RegisterAction<pi2_ticks_t, bit<10>, pi2_ticks_t>(stamps) exchange_stamp = {
        void apply(inout pi2_ticks_t stamp, out pi2_ticks_t old) {
            old = stamp;
            if (visit != PI2_VISIT_PROBE) {
                stamp = now;
            }
        }
    };

    @hidden
    action visit_wait() {
        old_wait = exchange_wait.execute(port ++ queue);
    }

    @hidden
    action visit_stamp() {
        old_stamp = exchange_stamp.execute(port ++ queue);
    }

    apply {
        if (reply.isValid()) {
            visit = PI2_VISIT_PROBE;
        } else if (depth[18:PI2_SHALLOW_BITS] == 0) {
            // The depth may include this packet, and to miss an empty queue is the worse error.
            visit = PI2_VISIT_LEAVES_NONE;
        } else {
            visit = PI2_VISIT_LEAVES_SOME;
        }
        visit_wait();
        visit_stamp();
        if (reply.isValid()) {
            reply.queue_l[63:32] = old_wait;
            reply.queue_l[31:0] = old_stamp;
        }
    }
}

// The bins of the other targets, whose edges are in microseconds. A range can match
// 20 bits, so each edge is rounded to the nearest 4.096 us.
#define PI2_EDGE(us) (((us) * 1000 + 2048) / 4096)
#define PI2_BIN(number, start, end) PI2_EDGE(start) .. PI2_EDGE(end) - 1 : set_bin(number);
#define PI2_QUARTER(e, m) PI2_BIN(4 * (e) - 20 + (m), (4 + (m)) << (e) - 2, (5 + (m)) << (e) - 2)
#define PI2_OCTAVE(e) PI2_QUARTER(e, 0) PI2_QUARTER(e, 1) PI2_QUARTER(e, 2) PI2_QUARTER(e, 3)

control Pi2FindBin(in pi2_ticks_t sojourn, out bit<6> bin) {
    @hidden
    action set_bin(bit<6> number) {
        bin = number;
    }

    @hidden
    table bins {
        key = { sojourn[31:12] : range @name("sojourn"); }
        actions = { set_bin; }
        const default_action = set_bin(PI2_DELAY_BINS - 1);
        const entries = {
            PI2_BIN(0, 0, 16) PI2_BIN(1, 16, 32) PI2_BIN(2, 32, 48) PI2_BIN(3, 48, 64)
            PI2_OCTAVE(6)  PI2_OCTAVE(7)  PI2_OCTAVE(8)  PI2_OCTAVE(9)  PI2_OCTAVE(10)
            PI2_OCTAVE(11) PI2_OCTAVE(12) PI2_OCTAVE(13) PI2_OCTAVE(14) PI2_OCTAVE(15)
            PI2_OCTAVE(16) PI2_OCTAVE(17) PI2_OCTAVE(18) PI2_OCTAVE(19) PI2_OCTAVE(20)
        }
        size = 512;  // a range takes several rows
    }

    apply {
        bins.apply();
    }
}

#endif
