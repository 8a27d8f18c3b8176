// Finds p' for one arrival: the controller's, or the data plane's own from a ramp.
#ifndef PI2_PROBABILITY_P4
#define PI2_PROBABILITY_P4

#include "settings.p4"

// Tells whether a port's sequence number has stood still for longer than `patience`.
control Pi2Watchdog(in bit<9> port, in bit<16> sequence, in bit<48> now, in pi2_ticks_t patience,
                    out bool expired) {
    // The last sequence number seen ++ when it was first seen. The whole 48-bit
    // clock is kept, so that a long outage never wraps round to look fresh.
    @name(".pi2_watchdog") @id(0x8233bf)
    register<bit<64>>(PI2_PORTS) last_change;

    apply {
        bit<64> last;
        last_change.read(last, (bit<32>)port);
        expired = false;
        if (last[63:48] != sequence) {
            last_change.write((bit<32>)port, sequence ++ now);
        } else if (now - last[47:0] > (bit<48>)patience) {
            expired = true;
        }
    }
}

control Pi2RampValue(in bit<24> x, in bit<24> floor, in bit<24> ceiling, in bit<40> slope,
                     in pi2_prob_t cap, out pi2_prob_t p) {
    apply {
        if (x <= floor) {
            p = 0;
        } else {
            // 24 bits times Q0.40 fits 64 bits; dropping 16 leaves Q.24.
            bit<64> line = ((bit<64>)(x - floor) * (bit<64>)slope) >> 16;
            if (x >= ceiling || line > (bit<64>)cap) {
                p = cap;
            } else {
                p = (pi2_prob_t)line;
            }
        }
    }
}

// Curvy RED (RFC 9332 appendix B), RED, and the fallback: p' rises in a straight
// line with the queue. Classic traffic gets the smoothed value, L4S the instant one.
control Pi2Ramp(in bit<9> port, in pi2_load_t load, out pi2_prob_t smoothed, out pi2_prob_t instant) {
    // The moving average, Q24.16.
    @name(".pi2_average") @id(0xcd2107)
    register<bit<64>>(PI2_PORTS) average;

    bit<1> in_packets;
    bit<25> weight;
    bit<24> floor;
    bit<24> ceiling;
    bit<40> slope;
    pi2_prob_t cap;

    @name(".pi2_set_ramp") @id(0x9ebd44)
    action set_ramp(bit<1> ramp_in_packets, bit<25> ramp_weight, bit<24> ramp_floor,
                    bit<24> ramp_ceiling, bit<40> ramp_slope, pi2_prob_t ramp_max) {
        in_packets = ramp_in_packets;
        weight = ramp_weight;
        floor = ramp_floor;
        ceiling = ramp_ceiling;
        slope = ramp_slope;
        cap = ramp_max;
    }

    @name(".pi2_ramp") @id(0x04c34a)
    table ramp {
        key = { port : exact @name("port"); }
        actions = { set_ramp; }
        const default_action = set_ramp(0, 0, 0, 0, 0, 0);
        size = PI2_PORTS;
    }

    Pi2RampValue() on_average;
    Pi2RampValue() on_instant;

    apply {
        ramp.apply();
        // The larger delay, so that a flood in L alone also raises p'.
        bit<32> x = load.delay_c;
        if (in_packets == 1) {
            x = load.packets;
        } else if (load.delay_l > x) {
            x = load.delay_l;
        }
        if (x > 0xffffff) {
            x = 0xffffff;
        }

        // mean < 2^40 and weight <= 2^24, so neither product overflows.
        bit<64> mean;
        average.read(mean, (bit<32>)port);
        mean = mean - ((mean * (bit<64>)weight) >> 24) + (((bit<64>)x * (bit<64>)weight) >> 8);
        average.write((bit<32>)port, mean);

        on_average.apply(mean[39:16], floor, ceiling, slope, cap, smoothed);
        on_instant.apply(x[23:0], floor, ceiling, slope, cap, instant);
    }
}

// p is p' as Classic traffic sees it, and p_l4s as L4S traffic does before coupling.
// alone says that they come from the ramp, not from a controller.
control Pi2Probability(in pi2_settings_t settings, in bit<32> cell, in bit<48> now, inout pi2_load_t load,
                       out pi2_prob_t p, out pi2_prob_t p_l4s, out bool alone) {
    Pi2Watchdog() controller;
    Pi2Head() head_of;
    Pi2Ramp() ramp;

    apply {
        bit<9> port = cell[9:1];
        p = 0;
        p_l4s = 0;
        alone = false;
        if (settings.source == PI2_SOURCE_CONTROLLER) {
            bit<41> word;
            pi2_prob.read(word, (bit<32>)port);
            p = word[24:0];
            p_l4s = p;
            if (settings.watchdog != 0) {
                controller.apply(port, word[40:25], now, settings.watchdog, alone);
                if (alone) {
                    PI2_COUNT(cell, PI2_EVENT_FALLBACK);
                }
            }
        } else if (settings.source == PI2_SOURCE_RAMP) {
            alone = true;
        }
        if (alone) {
            // The ramp takes the larger delay. A stalled queue must not close the other one.
            bool stalled;
            head_of.apply(cell & ~32w1, now[31:0], load.delay_c, stalled);
            if (stalled && cell[0:0] == PI2_QUEUE_L) {
                load.delay_c = 0;
            }
            head_of.apply(cell | 1, now[31:0], load.delay_l, stalled);
            if (stalled && cell[0:0] == PI2_QUEUE_C) {
                load.delay_l = 0;
            }
            ramp.apply(port, load, p, p_l4s);
            if (settings.squared == 0) {
                p_l4s = p;
            }
        }
    }
}

#endif
