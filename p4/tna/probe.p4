// Reads a port's queue words by packet-out and packet-in.
//
// Each pipe has its own copy of a register, and only the copy in a port's pipe knows
// that port's queues; Stratum reads the copy in pipe 0. A probe goes to the right one
// by way of that pipe's recirculation port. It goes round twice, for C and then for L,
// because a packet can reach only one cell of a register.
#ifndef PI2_PROBE_P4
#define PI2_PROBE_P4

#include "state.p4"

@controller_header("packet_out") @id(0xe1704a)
header pi2_request_t {
    bit<32> tag;  // echoed, to match a reply to its request
    bit<16> port;
}

@controller_header("packet_in") @id(0x98a334)
header pi2_reply_t {
    bit<32> tag;
    bit<16> port;
    bit<16> queue;  // the one being read
    bit<64> queue_c;
    bit<64> queue_l;  // egress puts each word here
    bit<64> cells_c;
    bit<64> cells_l;  // and here
}

// Apply this in ingress, in place of forwarding, when either header is valid.
control Pi2Probe(inout pi2_request_t request, inout pi2_reply_t reply, inout pi2_bridge_t bridge,
                 in PortId_t ingress_port, inout ingress_intrinsic_metadata_for_tm_t tm) {
    @hidden
    action ask_for_c() {
        reply.setValid();
        reply.tag = request.tag;
        reply.port = request.port;
        reply.queue = (bit<16>)PI2_QUEUE_C;
        bridge.probe = 1;
        tm.ucast_egress_port = request.port[8:0];
    }

    @hidden
    action ask_for_l() {
        reply.queue = (bit<16>)PI2_QUEUE_L;
        reply.queue_c = reply.queue_l;
        reply.cells_c = reply.cells_l;
        bridge.probe = 1;
        tm.ucast_egress_port = ingress_port;
    }

    @hidden
    action answer() {
        bridge.setInvalid();
        tm.bypass_egress = 1;
        tm.ucast_egress_port = PI2_CPU_PORT;
    }

    apply {
        if (request.isValid()) {
            ask_for_c();
            tm.ucast_egress_port[6:0] = PI2_LOOP_PORT;
        } else if (reply.queue == (bit<16>)PI2_QUEUE_C) {
            ask_for_l();
        } else {
            answer();
        }
    }
}

#endif
