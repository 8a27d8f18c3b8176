// What the AQM keeps between packets, and what a packet carries through its queue.
// Cells are indexed by egress port, or by 2 * port + queue.
#ifndef PI2_STATE_P4
#define PI2_STATE_P4

#include "../include/contract.p4"
#include "../include/headers.p4"

// The controller's one word for a port: a 16-bit sequence number above p'.
// Everything else derives from p', so no packet can see half an update.
register<bit<41>>(PI2_PORTS) pi2_prob;

// wait ++ stamp: at time `stamp` the head of the queue had waited `wait`.
// wait is 0 for an empty queue and at least 1 otherwise.
register<bit<64>>(PI2_QUEUES) pi2_queue;

// Running sums of PI2_PACKET + bytes, over the packets admitted (tail) and gone
// (head). Their difference is the backlog, packets ++ bytes, however often they
// wrap. A packet carries its own tail value to the head, so one that the traffic
// manager loses in silence leaves no lasting error.
register<bit<64>>(PI2_QUEUES) pi2_tail;
register<bit<64>>(PI2_QUEUES) pi2_head;
const bit<64> PI2_PACKET = 1 << 40;

// With the forwarded count, this gives the exact mean delay.
register<bit<64>>(PI2_QUEUES) pi2_delay_sum;

counter(PI2_QUEUES * PI2_EVENTS, CounterType.packets_and_bytes) pi2_events;
counter(PI2_QUEUES * PI2_DELAY_BINS, CounterType.packets) pi2_delay_bins;

#define PI2_COUNT(cell, event) pi2_events.count((cell) << 3 | (bit<32>)(event))

// Add one of these to your pipeline's metadata and leave it zero.
struct pi2_meta_t {
    bit<32> cell;      // 2 * port + queue
    bit<64> tail;      // pi2_tail just after this packet joined
    bit<1>  scalable;  // L4S semantics apply to the packet
    bit<1>  mark;      // set CE on the way out
}

// A port's two queues as an arriving packet finds them.
struct pi2_load_t {
    bit<32>     packets;
    bit<40>     bytes;
    bit<32>     bytes_l;
    pi2_ticks_t delay_c;
    pi2_ticks_t delay_l;
}

#endif
