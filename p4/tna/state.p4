// What a packet carries through its queue, and the arithmetic that both halves use.
#ifndef PI2_STATE_P4
#define PI2_STATE_P4

#include "chip.p4"
#include "../include/contract.p4"
#include "../include/headers.p4"

// Ingress and egress share no memory. This header, in front of the frame, is all that crosses.
header pi2_bridge_t {
    @padding bit<2> pad;
    bit<1>      probe;     // a pi2_reply_t follows, and not a frame
    pi2_queue_t queue;
    bit<1>      capable;   // the packet may be marked
    bit<1>      scalable;  // L4S semantics apply to it
    bit<1>      mark;      // set CE on the way out
    bit<1>      fallback;  // updates have stopped, so egress decides
    pi2_ticks_t arrived;   // ns
}

// The chip orders a field only against a constant. For a and b under 2^31,
// a < b is found by subtracting in one stage and testing the sign in the next.
#define PI2_NEGATIVE(difference) (difference[31:31] == 1)

#endif
