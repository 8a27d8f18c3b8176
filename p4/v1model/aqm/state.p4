// What the AQM keeps between packets, and what a packet carries through its queue.
// Cells are indexed by egress port, or by 2 * port + queue.
#ifndef PI2_STATE_P4
#define PI2_STATE_P4

#include "../../include/contract.p4"

// The controller's one word for a port: a 16-bit sequence number above p'.
// Everything else derives from p', so no packet can see half an update.
@id(0xd31e9c) register<bit<41>>(PI2_PORTS) pi2_prob;

// wait ++ stamp: at time `stamp` the head of the queue had waited `wait`.
// wait is 0 for an empty queue and at least 1 otherwise.
@id(0x62f461) register<bit<64>>(PI2_QUEUES) pi2_queue;

// Running sums of PI2_PACKET + bytes, over the packets admitted (tail) and gone
// (head). Their difference is the backlog, packets ++ bytes, however often they
// wrap. A packet carries its own tail value to the head, so one that the traffic
// manager loses in silence leaves no lasting error.
@id(0x5d5a73) register<bit<64>>(PI2_QUEUES) pi2_tail;
@id(0x3e0b17) register<bit<64>>(PI2_QUEUES) pi2_head;
const bit<64> PI2_PACKET = 1 << 40;

// The bytes that a queue sent while its last packet to leave was waiting. With that
// packet's sojourn, they give the rate at which the queue is being served.
@id(0x000101) register<bit<32>>(PI2_QUEUES) pi2_served;

// With the forwarded count, this gives the exact mean delay.
@id(0x21942b) register<bit<64>>(PI2_QUEUES) pi2_delay_sum;

@id(0x880893) counter(PI2_QUEUES * PI2_EVENTS, CounterType.packets_and_bytes) pi2_events;
@id(0xeeaac4) counter(PI2_QUEUES * PI2_DELAY_BINS, CounterType.packets) pi2_delay_bins;

// Packets that were dropped at the head. pi2_events has each as admitted and as dropped.
@id(0x000101) counter(PI2_QUEUES, CounterType.packets) pi2_discards;

// Of unsigned values, without a branch.
#define PI2_MIN(a, b) ((a) - ((a) |-| (b)))
#define PI2_MAX(a, b) ((a) + ((b) |-| (a)))

#define PI2_COUNT(cell, event) pi2_events.count((cell) << 3 | (bit<32>)(event))

// Add one of these to your pipeline's metadata and leave it zero.
struct pi2_meta_t {
    bit<32> cell;      // 2 * port + queue
    bit<64> tail;      // pi2_tail just after this packet joined
    bit<32> ahead;     // the bytes that it found in its queue
    bit<32> longest;   // it is discarded if it waits longer than this; 0 is never
    bit<15> session;   // the clone session of its placeholder, or 0
    bit<1>  queued;    // it was admitted, and has not been discarded
    bit<1>  capable;   // it understands ECN
    bit<1>  came_ce;   // it arrived with CE
    bit<1>  scalable;  // L4S semantics apply to the packet
    bit<1>  mark;      // set CE on the way out
    bit<1>  draws_at_head;  // it meets Pi2Draw after its queue, not before

    // The port's settings for Pi2Draw. Egress cannot read the tables that hold them.
    bit<1>     squared;
    bit<16>    coupling;
    pi2_prob_t ecn_max;
    bit<32>    min_backlog;
    bit<1>     slow_link;
}

// A port's two queues as a packet finds them.
struct pi2_load_t {
    bit<32>     packets;
    bit<40>     bytes;
    bit<32>     bytes_l;
    pi2_ticks_t delay_c;
    pi2_ticks_t delay_l;
}

// Fills in the backlogs of a port's load.
control Pi2Measure(in bit<9> port, out pi2_load_t load) {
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
        load = { (bit<32>)backlog[63:40], backlog[39:0], (bit<32>)(tail_l - head_l), 0, 0 };
    }

    apply {
        measure_backlog((bit<32>)port << 1);
    }
}

// A queue that has not moved for this long (1 s) is stalled. It may in fact be empty,
// as a traffic manager can lose packets unseen.
const pi2_ticks_t PI2_STALL = 1000000;

// How long a queue's head has waited by now, which is 0 for an empty queue and grows
// while it is not served, and whether it has stalled.
control Pi2Head(in bit<32> cell, in pi2_ticks_t now, out pi2_ticks_t delay, out bool stalled) {
    apply {
        bit<64> word;
        pi2_queue.read(word, cell);
        delay = word[63:32];
        stalled = false;
        pi2_ticks_t since = now - word[31:0];
        // On bmv2 a departure can be stamped after this packet's arrival.
        if (delay != 0 && since < -PI2_STALL) {
            delay = delay |+| since;
            stalled = since > PI2_STALL;
        }
    }
}

#endif
