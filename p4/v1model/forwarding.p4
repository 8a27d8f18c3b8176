// A bump in the wire: ports 1 and 2, 3 and 4, ... are joined unless the L2 table says otherwise.
#ifndef PI2_FORWARDING_P4
#define PI2_FORWARDING_P4

control Forwarding(in ethernet_t ethernet, inout standard_metadata_t std) {
    @name(".forward") @id(0xf58784)
    action forward(bit<9> port) {
        std.egress_spec = port;
    }

    @name(".l2") @id(0xdce9ba)
    table l2 {
        key = { ethernet.dst : exact @name("dst"); }
        actions = { forward; @defaultonly NoAction; }
        const default_action = NoAction();
        size = 4096;
    }

    apply {
        // Port 0 has no partner: it comes out as the drop port.
        std.egress_spec = ((std.ingress_port - 1) ^ 1) + 1;
        if (ethernet.isValid()) {
            l2.apply();
        }
    }
}

#endif
