// Register access by packet-out and packet-in, for targets such as bmv2 that do not
// serve RegisterEntry. Only a frame from the CPU port may be parsed as a probe.
#ifndef PI2_PROBE_P4
#define PI2_PROBE_P4

#include "state.p4"

// Start simple_switch_grpc with --cpu-port 510.
const bit<9> PI2_CPU_PORT = 510;

@controller_header("packet_out")
header pi2_request_t {
    bit<8>  write;  // 1 stores prob and is not answered; 0 asks for a reply
    bit<16> port;
    bit<32> tag;    // echoed, to match a reply to its request
    bit<48> prob;
}

@controller_header("packet_in")
header pi2_reply_t {
    bit<32> tag;
    bit<16> port;
    bit<48> prob;
    bit<64> queue_c;
    bit<64> queue_l;
    bit<64> head_c;
    bit<64> head_l;
    bit<64> tail_c;
    bit<64> tail_l;
    bit<64> delay_sum_c;
    bit<64> delay_sum_l;
}

// A standby controller may not send probes, but it can watch this count of writes.
counter(1, CounterType.packets) pi2_probes;

control Pi2Probe(inout pi2_request_t request, inout pi2_reply_t reply, inout standard_metadata_t std) {
    @hidden
    action answer(bit<32> cell_c) {
        bit<41> word;
        pi2_prob.read(word, (bit<32>)request.port);
        reply.setValid();
        reply.tag = request.tag;
        reply.port = request.port;
        reply.prob = (bit<48>)word;
        pi2_queue.read(reply.queue_c, cell_c);
        pi2_queue.read(reply.queue_l, cell_c | 1);
        pi2_head.read(reply.head_c, cell_c);
        pi2_head.read(reply.head_l, cell_c | 1);
        pi2_tail.read(reply.tail_c, cell_c);
        pi2_tail.read(reply.tail_l, cell_c | 1);
        pi2_delay_sum.read(reply.delay_sum_c, cell_c);
        pi2_delay_sum.read(reply.delay_sum_l, cell_c | 1);
        request.setInvalid();
        std.egress_spec = PI2_CPU_PORT;
    }

    apply {
        // Release builds of bmv2 do not check register indices.
        if (!request.isValid() || request.port >= PI2_PORTS) {
            mark_to_drop(std);
        } else if (request.write == 0) {
            answer((bit<32>)request.port << 1);
        } else {
            pi2_prob.write((bit<32>)request.port, request.prob[40:0]);
            pi2_probes.count(0);
            mark_to_drop(std);
        }
    }
}

#endif
