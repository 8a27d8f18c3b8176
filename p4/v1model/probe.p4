// Register access by packet-out and packet-in, for targets such as bmv2 that do not
// serve RegisterEntry. Only a frame from the CPU port may be parsed as a probe.
#ifndef PI2_PROBE_P4
#define PI2_PROBE_P4

#include "state.p4"
#include "aqm/access.p4"

// Start simple_switch_grpc with --cpu-port 510.
const bit<9> PI2_CPU_PORT = 510;

@controller_header("packet_out") @id(0xe1704a)
header pi2_request_t {
    bit<8>  write;  // 1 stores prob and is not answered; 0 asks for a reply
    bit<16> port;
    bit<32> tag;    // echoed, to match a reply to its request
    bit<48> prob;
}

@controller_header("packet_in") @id(0x98a334)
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

control Pi2Probe(inout pi2_request_t request, inout pi2_reply_t reply, inout standard_metadata_t std) {
    Pi2Access() access;

    apply {
        pi2_words_t words;
        bool answered = false;
        if (request.isValid()) {
            access.apply(request.write, request.port, request.prob, words, answered);
            if (answered) {
                reply = { request.tag, request.port, request.prob, words.queue_c, words.queue_l, words.head_c,
                          words.head_l, words.tail_c, words.tail_l, words.delay_sum_c, words.delay_sum_l };
                request.setInvalid();
                std.egress_spec = PI2_CPU_PORT;
            }
        }
        if (!answered) {
            mark_to_drop(std);
        }
    }
}

#endif
