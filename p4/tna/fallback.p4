// The AQM of a port whose controller has gone: p' rises in a straight line with the
// packet's own sojourn. It has to run at egress, because ingress cannot see a queue.
#ifndef PI2_FALLBACK_P4
#define PI2_FALLBACK_P4

#include "../include/verdict.p4"

control Pi2Fallback(in PortId_t port, in pi2_ticks_t sojourn, inout pi2_bridge_t bridge,
                    inout pi2_event_t fate) {
    Random<bit<32>>() first_die;
    Random<bit<32>>() second_die;

    pi2_ticks_t floor;
    pi2_ticks_t level;
    pi2_ticks_t overload_above;
    pi2_ticks_t first;
    pi2_ticks_t second;
    pi2_ticks_t scaled;
    bit<1> is_coupled;

    // Nothing can divide by the line's span, so the draws are times too, masked to a span
    // that is a power of two: p' is the chance that one is below sojourn - floor.
    // The second mask is 0 where p' is not squared. The line stops rising at the ceiling.
    @name(".pi2_set_fallback") @id(0x564e2a)
    action set_fallback(pi2_ticks_t fallback_floor, pi2_ticks_t fallback_ceiling, pi2_ticks_t fallback_ecn_max,
                        pi2_ticks_t fallback_mask, pi2_ticks_t fallback_second_mask,
                        pi2_ticks_t fallback_coupling_mask, bit<1> fallback_coupled) {
        floor = fallback_floor;
        level = min(fallback_ceiling, sojourn);
        overload_above = fallback_ecn_max;
        scaled = first & fallback_coupling_mask;
        first = first & fallback_mask;
        second = second & fallback_second_mask;
        is_coupled = fallback_coupled;
    }

    @name(".pi2_fallback") @id(0xa5bf29)
    table line {
        key = { port : exact @name("port"); }
        actions = { set_fallback; }
        const default_action = set_fallback(0, 0, 0, 0, 0, 0, 0);
        size = PI2_PORTS;
    }

    @hidden
    action draw_first() {
        first = first_die.get();
    }

    @hidden
    action draw_second() {
        second = second_die.get();
    }

    @hidden
    action above_floor() {
        level = level |-| floor;
    }

    @hidden
    action compare() {
        first = first - level;
        second = second - level;
        scaled = scaled - level;
        overload_above = overload_above - level;
    }

    Pi2Verdict() verdict;

    apply {
        draw_first();
        draw_second();
        line.apply();
        above_floor();
        compare();
        if (bridge.fallback == 1) {
            verdict.apply(PI2_NEGATIVE(first) && PI2_NEGATIVE(second), is_coupled == 1 && PI2_NEGATIVE(scaled),
                          PI2_NEGATIVE(overload_above), bridge.capable, bridge.scalable, fate, bridge.mark);
        }
    }
}

#endif
