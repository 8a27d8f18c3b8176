// Queue protection, after Low Latency DOCSIS: a flow that builds the L queue is sent to C.
//
// A flow's score is the volume that it sent while L was congested. It is stored as the
// time at which it will have drained to 0, so no timer has to age it.
#ifndef PI2_POLICE_P4
#define PI2_POLICE_P4

#include "gaps.p4"

// Shared by all ports. A flow has two cells and is judged by the lower score, so
// it is blamed for others only when it collides in both.
#define PI2_SCORE_CELLS 16384

// Scores are capped at 5 s, so a flow that slows down soon returns to L.
const bit<48> PI2_SCORE_MAX = 5000000;

control Pi2Score(in bit<32> cell, in bit<48> now, in bit<48> charge, out bit<48> score)
                (register<bit<48>> drained_at) {
    apply {
        bit<48> until;
        drained_at.read(until, cell);
        score = until - now;
        if (score > PI2_SCORE_MAX) {
            score = 0;  // `until` has passed
        }
        score = score + charge;
        if (score > PI2_SCORE_MAX) {
            score = PI2_SCORE_MAX;
        }
        drained_at.write(cell, now + score);
    }
}

@id(0x01c306) register<bit<48>>(2 * PI2_SCORE_CELLS) pi2_scores;

// flow is a hash of the port and the flow. head_wait and backlog (bytes) are those of L.
control Pi2Police(in bit<32> flow, in bit<32> ip_bytes, in bit<9> port, in bit<48> now,
                  in pi2_ticks_t head_wait, in bit<32> backlog, out bool redirect) {
    pi2_ticks_t floor;
    pi2_ticks_t width;
    bit<16> cost;
    bit<32> byte_time;
    pi2_ticks_t critical_delay;
    pi2_ticks_t critical_score;

    // protect_cost is in 1/256 ticks a byte: the inverse of the rate at which scores age.
    // protect_byte_time is the link's ticks a byte, Q16.16.
    @name(".pi2_set_protect") @id(0xf330c7)
    action set_protect(pi2_ticks_t protect_floor, pi2_ticks_t protect_range, bit<16> protect_cost,
                       pi2_ticks_t protect_delay, pi2_ticks_t protect_score, bit<32> protect_byte_time) {
        floor = protect_floor;
        width = protect_range;
        cost = protect_cost;
        byte_time = protect_byte_time;
        critical_delay = protect_delay;
        critical_score = protect_score;
    }

    @name(".pi2_protect") @id(0xb3b425)
    table thresholds {
        key = { port : exact @name("port"); }
        actions = { set_protect; }
        const default_action = set_protect(0, 0, 0, 0, 0, 0);
        size = PI2_PORTS;
    }

    Pi2Score(pi2_scores) first;
    Pi2Score(pi2_scores) second;

    apply {
        thresholds.apply();
        // The delay that this packet would meet. The head's wait alone would let a burst in
        // unscored, and blame the packets behind it; it counts when the link is slower than set.
        bit<64> predicted = ((bit<64>)backlog * (bit<64>)byte_time) >> 16;
        pi2_ticks_t delay = head_wait;
        if (predicted > (bit<64>)delay) {
            delay = predicted[31:0];
        }
        // A wait for the link's next burst is no flow's fault. Irregular gaps can add up, so it counts twice.
        pi2_ticks_t allowance;
        pi2_allowance.read(allowance, (bit<32>)port);
        delay = delay |-| 2 * allowance;
        redirect = false;
        if (delay > floor) {
            // Charging in full with the ramp's probability avoids a division.
            pi2_ticks_t jitter;
            random(jitter, 0, width);
            bit<48> charge = 0;
            if (delay - floor > jitter) {
                charge = ((bit<48>)ip_bytes * (bit<48>)cost) >> 8;
            }

            bit<48> score;
            bit<48> other;
            first.apply(flow & (PI2_SCORE_CELLS - 1), now, charge, score);
            second.apply((flow >> 16) & (PI2_SCORE_CELLS - 1) | PI2_SCORE_CELLS, now, charge, other);
            if (other < score) {
                score = other;
            }
            if (delay > critical_delay
                    && (bit<64>)delay * (bit<64>)score > (bit<64>)critical_delay * (bit<64>)critical_score) {
                redirect = true;
            }
        }
    }
}

#endif
