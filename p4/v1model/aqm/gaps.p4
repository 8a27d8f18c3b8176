// Cable, Wi-Fi and cellular links send in bursts. The wait for the next burst is not
// congestion, so L's step is raised by an allowance for it. docs/bursty-links.md has the method.
#ifndef PI2_GAPS_P4
#define PI2_GAPS_P4

#include "state.p4"

// The time of a port's last departure ++ how long its oldest packet had waited by then.
@id(0x000104) register<bit<64>>(PI2_PORTS) pi2_last_departure;

// The allowance, which follows the longest recent gap between two departures while packets waited.
@id(0x000105) register<pi2_ticks_t>(PI2_PORTS) pi2_allowance;

// The allowance loses 1/64 every 4 ms, so it halves in 180 ms. As a gap can at most double it,
// gaps that are further apart than that earn little. They cost Prague little, too.
#define PI2_DECAY_PERIOD_BITS 12
#define PI2_DECAY_SHIFT 6

// Where each packet waits for a grant, the gaps shrink as the link fills, but the wait does not.
// This estimates that wait: it is the least that the oldest packet has waited at the end of a
// gap, since the port was last empty. A standing queue cannot raise it. It is 0 until known.
control Pi2Latency(in bit<32> port, in pi2_ticks_t now, in bool was_empty, in bool after_gap,
                   in pi2_ticks_t waited, in pi2_ticks_t patience, out pi2_ticks_t latency) {
    // When the port was last empty ++ the estimate.
    @name(".pi2_latency") @id(0x000106)
    register<bit<64>>(PI2_PORTS) estimate;

    apply {
        bit<64> word;
        estimate.read(word, port);
        if (was_empty) {
            word = now ++ 32w0;
        } else if (after_gap && word[31:0] != 0) {
            word[31:0] = PI2_MIN(word[31:0], waited);
        } else if (after_gap) {
            // A first gap that comes late may end a wait in a standing queue, and tells nothing.
            word[31:0] = now - word[63:32] < patience ? waited : 1;
        }
        estimate.write(port, word);
        latency = word[31:0];
    }
}

// For the controller: the least that a port's oldest packet has ever waited at a departure. That is
// the delay of a grant, and next to nothing on other links. It is 0 until the port has been empty.
@id(0x000107) register<pi2_ticks_t>(PI2_PORTS) pi2_least_wait;

// Apply at every departure from a queue's cell.
control Pi2Gaps(in bit<32> cell, in pi2_ticks_t now, in pi2_ticks_t sojourn, out pi2_ticks_t allowance) {
    pi2_ticks_t most;
    pi2_ticks_t least;
    pi2_ticks_t margin;

    @name(".pi2_set_gaps") @id(0x000103)
    action set_gaps(bit<16> gap_max, bit<16> gap_min, bit<16> gap_margin) {
        most = (pi2_ticks_t)gap_max;
        least = (pi2_ticks_t)gap_min;
        margin = (pi2_ticks_t)gap_margin;
    }

    @name(".pi2_gaps") @id(0x000103)
    table by_port {
        key = { cell[9:1] : exact @name("port"); }
        actions = { set_gaps; }
        const default_action = set_gaps(0, 0, 0);
        size = PI2_PORTS;
    }

    Pi2Head() head_of;
    Pi2Latency() latency_of;

    apply {
        bit<32> port = cell >> 1;
        by_port.apply();
        allowance = 0;
        if (most != 0) {
            pi2_ticks_t oldest;
            head_of.apply(cell ^ 1, now, oldest, _);
            oldest = PI2_MAX(oldest, sojourn);
            bit<64> last;
            pi2_last_departure.read(last, port);
            pi2_last_departure.write(port, now ++ oldest);
            pi2_ticks_t interval = now - last[63:32];
            bool was_empty = oldest <= interval + 1;  // Pi2Head rounds up to an odd number.
            pi2_ticks_t gap = PI2_MIN(interval, oldest);

            pi2_ticks_t least_wait;
            pi2_least_wait.read(least_wait, port);
            if (oldest < least_wait || least_wait == 0 && was_empty) {
                pi2_least_wait.write(port, oldest | 1);
            }

            pi2_ticks_t waited = last[31:0] + interval;
            pi2_ticks_t latency;
            latency_of.apply(port, now, was_empty, gap > least, waited, 2 * most, latency);
            if (latency != 0) {
                latency = latency + (least_wait >> 1);  // L waits longer when C is sent on one of its grants.
            }
            // Without the margin, a queue that was mistaken for latency would never be marked away.
            pi2_ticks_t floor = PI2_MIN(latency, waited) |-| margin;

            pi2_allowance.read(allowance, port);
            bit<20> periods = now[31:PI2_DECAY_PERIOD_BITS] - last[63:32 + PI2_DECAY_PERIOD_BITS];
            pi2_ticks_t decay = (bit<32>)periods * ((allowance >> PI2_DECAY_SHIFT) + 1);
            allowance = allowance - PI2_MIN(decay, allowance |-| floor);
            if (gap > least) {
                pi2_ticks_t wanted = PI2_MAX(gap - least, floor);  // The step allows for the packet in front.
                wanted = PI2_MIN(wanted, 2 * allowance + margin);
                allowance = PI2_MAX(allowance, wanted);
            }
            allowance = PI2_MIN(allowance, most);
        }
        pi2_allowance.write(port, allowance);
    }
}

#endif
