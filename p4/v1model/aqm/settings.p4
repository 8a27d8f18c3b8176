// A port's main settings. docs/dataplane.md describes each.
#ifndef PI2_SETTINGS_P4
#define PI2_SETTINGS_P4

#include "state.p4"

struct pi2_settings_t {
    bit<1>       dual;
    bit<1>       l4s;
    bit<1>       any_ect;
    pi2_source_t source;
    bit<1>       squared;
    bit<16>      coupling;  // k, Q8.8
    pi2_prob_t   ecn_max;
    bit<24>      limit;
    bit<32>      min_backlog;
    pi2_ticks_t  watchdog;
    bit<1>       protect;
    bit<15>      placeholder;
}

control Pi2Settings(in bit<9> port, out pi2_settings_t settings) {
    // classic_share (percent) is for the scheduler, which P4 cannot program: targets
    // that have a weighted one take it from this entry.
    @name(".pi2_configure") @id(0x6087df)
    @noWarn("unused")
    action configure(bit<1> dual, bit<1> l4s, bit<1> any_ect, pi2_source_t source, bit<1> squared,
                     bit<16> coupling, pi2_prob_t ecn_max, bit<24> limit, bit<32> min_backlog,
                     pi2_ticks_t watchdog, bit<1> protect, bit<7> classic_share, bit<15> placeholder) {
        settings = { dual, l4s, any_ect, source, squared, coupling, ecn_max, limit, min_backlog,
                     watchdog, protect, placeholder };
    }

    // A port that nobody has configured is one tail-drop queue.
    @name(".pi2_port") @id(0xa4a5c5)
    table by_port {
        key = { port : exact @name("port"); }
        actions = { configure; }
        const default_action = configure(
            dual = 0, l4s = 0, any_ect = 0, source = PI2_SOURCE_NONE, squared = 0, coupling = 0, ecn_max = 0,
            limit = 10000, min_backlog = 0, watchdog = 0, protect = 0, classic_share = 0, placeholder = 0);
        size = PI2_PORTS;
    }

    apply {
        by_port.apply();
    }
}

#endif
