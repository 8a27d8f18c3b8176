// Turns the outcome of the draws into a drop, a mark or nothing.
#ifndef PI2_VERDICT_P4
#define PI2_VERDICT_P4

#include "contract.p4"

// hit comes with the Classic probability and coupled with k p'. overload says that
// marking can do no more (RFC 9332 4.2.3).
control Pi2Verdict(in bool hit, in bool coupled, in bool overload, in bit<1> capable, in bit<1> scalable,
                   out pi2_event_t fate, inout bit<1> mark) {
    apply {
        if (hit && capable == 0) {
            fate = PI2_EVENT_DROPPED_NOT_ECT;
        } else if (hit && overload) {
            fate = PI2_EVENT_DROPPED_ECN;
        } else if ((scalable == 0 && hit) || (scalable == 1 && coupled)) {
            fate = PI2_EVENT_ADMITTED;
            mark = 1;
        } else {
            fate = PI2_EVENT_ADMITTED;
        }
    }
}

#endif
