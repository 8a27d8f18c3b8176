// The least forwarding that makes a switch: by destination, or else as a bump in the wire.
// Neighbouring ports of a Tofino do not have neighbouring numbers, so the wires are a table too.
#ifndef PI2_FORWARDING_P4
#define PI2_FORWARDING_P4

#include "state.p4"

control Forwarding(in ethernet_t ethernet, in PortId_t ingress_port, inout PortId_t egress_port) {
    @name(".forward") @id(0xf58784)
    action forward(PortId_t port) {
        egress_port = port;
    }

    @name(".l2") @id(0x85f4ff)
    table l2 {
        key = { ethernet.dst : exact @name("dst"); }
        actions = { forward; @defaultonly NoAction; }
        const default_action = NoAction();
        size = 4096;
    }

    // No data frame may go to the CPU port, so a miss ends in a drop.
    @name(".wire") @id(0x4c4470)
    table wire {
        key = { ingress_port : exact @name("from"); }
        actions = { forward; }
        const default_action = forward(PI2_CPU_PORT);
        size = PI2_PORTS;
    }

    apply {
        if (l2.apply().miss) {
            wire.apply();
        }
    }
}

#endif
