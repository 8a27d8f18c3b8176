// The random draws that turn p' into marks and drops. Each packet meets them once: before
// its queue, or at the head of it.
#ifndef PI2_DRAW_P4
#define PI2_DRAW_P4

#include "state.p4"
#include "../../include/verdict.p4"

// Both of two draws fall below p' with probability p'^2. `others` is the bytes of the other packets
// in both queues, and `neighbours` of those in the packet's own.
control Pi2Draw(in pi2_prob_t p, in pi2_prob_t p_l4s, in bit<40> others, in bit<32> neighbours,
                inout pi2_meta_t meta, out pi2_event_t fate) {
    Pi2Verdict() verdict;

    apply {
        fate = PI2_EVENT_ADMITTED;
        // On a slow link a few flows exceed the target even at their smallest windows, so p' reaches
        // overload with no flood. ECN-capable packets of a short queue are then marked, not dropped.
        bool spared = meta.slow_link == 1 && neighbours < meta.min_backlog;
        bool overload = p > meta.ecn_max;
        // A flood in one queue must not keep all Classic packets out of the other, empty one.
        bool let_in = spared && overload && neighbours == 0 && meta.scalable == 0;
        if (!let_in && (others >= (bit<40>)meta.min_backlog || spared && meta.scalable == 1)) {
            pi2_prob_t first;
            random(first, 0, PI2_ONE - 1);
            bool hit = false;
            if (first < p) {
                pi2_prob_t second = 0;
                if (meta.squared == 1) {
                    random(second, 0, PI2_ONE - 1);
                }
                if (second < p) {
                    hit = true;
                }
            }
            if (hit || meta.scalable == 1) {
                // k p' is Q9.32, so the draw is shifted to match.
                verdict.apply(hit, (bit<41>)first << 8 < (bit<41>)meta.coupling * (bit<41>)p_l4s,
                              overload && !spared, meta.capable, meta.scalable, fate, meta.mark);
            }
        }
    }
}

#endif
