// What egress tells the controller: each queue's delay and backlog now, and a histogram of delays.
#ifndef PI2_TELEMETRY_P4
#define PI2_TELEMETRY_P4

#include "probe.p4"

// Why a packet comes to a queue's word. As wide as the stateful ALUs that test it.
const bit<32> PI2_VISIT_PROBE = 0;
const bit<32> PI2_VISIT_LEAVES_NONE = 1;
const bit<32> PI2_VISIT_LEAVES_SOME = 2;

// A queue's depth is in cells, so what it sends is counted in cells too. A table does the dividing.
#define PI2_CELLS_1(n) ((n) * PI2_CELL_BYTES + 1) .. ((n) + 1) * PI2_CELL_BYTES : set_cells((n) + 1);
#define PI2_CELLS_4(n) PI2_CELLS_1(n) PI2_CELLS_1((n) + 1) PI2_CELLS_1((n) + 2) PI2_CELLS_1((n) + 3)
#define PI2_CELLS_16(n) PI2_CELLS_4(n) PI2_CELLS_4((n) + 4) PI2_CELLS_4((n) + 8) PI2_CELLS_4((n) + 12)
#define PI2_CELLS_64(n) PI2_CELLS_16(n) PI2_CELLS_16((n) + 16) PI2_CELLS_16((n) + 32) PI2_CELLS_16((n) + 48)

control Pi2CountCells(in bit<16> length, out bit<32> cells) {
    @hidden
    action set_cells(bit<32> number) {
        cells = number;
    }

    @hidden
    table sizes {
        key = { length : range @name("length"); }
        actions = { set_cells; }
        const default_action = set_cells(16384 / PI2_CELL_BYTES + 1);
        const entries = { PI2_CELLS_64(0) PI2_CELLS_64(64) }
        size = 512;  // a range takes several rows
    }

    apply {
        sizes.apply();
    }
}

// Keeps pi2_queue, wait ++ stamp, and pi2_cells, sent ++ left, each in two halves:
// a departure writes them, a probe reads them.
control Pi2QueueWord(in PortId_t port, in pi2_queue_t queue, in pi2_ticks_t sojourn, in pi2_ticks_t now,
                     in bit<19> depth, in bit<16> length, inout pi2_reply_t reply) {
    @name(".pi2_queue_hi") @id(0x4cc930)
    @pi2_ports_per_pipe(128)
    Register<pi2_ticks_t, bit<10>>(PI2_QUEUES) waits;

    @name(".pi2_queue_lo") @id(0x825a2c)
    @pi2_ports_per_pipe(128)
    Register<pi2_ticks_t, bit<10>>(PI2_QUEUES) stamps;

    // A running sum.
    @name(".pi2_cells_hi") @id(0x784193)
    @pi2_cell_bytes(PI2_CELL_BYTES)
    Register<bit<32>, bit<10>>(PI2_QUEUES) cells_sent;

    @name(".pi2_cells_lo") @id(0xcc6ab3)
    Register<bit<32>, bit<10>>(PI2_QUEUES) cells_left;

    bit<32> cells;
    bit<32> left;
    bit<32> visit;
    bit<32> old_sent;
    bit<32> old_left;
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
    RegisterAction<bit<32>, bit<10>, bit<32>>(cells_sent) exchange_sent = {
        void apply(inout bit<32> sum, out bit<32> old) {
            old = sum;
            if (visit != PI2_VISIT_PROBE) {
                sum = sum + cells;
            }
        }
    };
    RegisterAction<bit<32>, bit<10>, bit<32>>(cells_left) exchange_left = {
        void apply(inout bit<32> last, out bit<32> old) {
            old = last;
            if (visit != PI2_VISIT_PROBE) {
                last = left;
            }
        }
    };

    @hidden
    action begin() {
        left = (bit<32>)depth;
        visit = PI2_VISIT_PROBE;
    }

    // The depth may include this packet, and to miss an empty queue is the worse error.
    @hidden
    action leave_out_own() {
        left = left |-| cells;
    }

    @hidden
    action visit_sent() {
        old_sent = exchange_sent.execute(port ++ queue);
    }

    @hidden
    action visit_left() {
        old_left = exchange_left.execute(port ++ queue);
    }

    @hidden
    action visit_wait() {
        old_wait = exchange_wait.execute(port ++ queue);
    }

    @hidden
    action visit_stamp() {
        old_stamp = exchange_stamp.execute(port ++ queue);
    }

    @hidden
    action answer() {
        reply.queue_l[63:32] = old_wait;
        reply.queue_l[31:0] = old_stamp;
        reply.cells_l[63:32] = old_sent;
        reply.cells_l[31:0] = old_left;
    }

    Pi2CountCells() count_cells;

    apply {
        count_cells.apply(length, cells);
        begin();
        leave_out_own();
        if (!reply.isValid() && left[18:2] == 0) {
            // Up to three cells may be the chip's own overhead on this packet.
            visit = PI2_VISIT_LEAVES_NONE;
        } else if (!reply.isValid()) {
            visit = PI2_VISIT_LEAVES_SOME;
        }
        visit_wait();
        visit_stamp();
        visit_sent();
        visit_left();
        if (reply.isValid()) {
            answer();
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
