// What a probe does, for targets such as bmv2 that do not serve RegisterEntry.
#ifndef PI2_ACCESS_P4
#define PI2_ACCESS_P4

#include "state.p4"

struct pi2_words_t {
    bit<64> queue_c;
    bit<64> queue_l;
    bit<64> head_c;
    bit<64> head_l;
    bit<64> tail_c;
    bit<64> tail_l;
    bit<64> delay_sum_c;
    bit<64> delay_sum_l;
}

// If `write` is 0, this reads a port's registers for the reply. Otherwise it stores prob.
control Pi2Access(in bit<8> write, in bit<16> port, inout bit<48> prob, out pi2_words_t words, out bool answer) {
    // A standby controller may not send probes, but it can watch this count of writes.
    @name(".pi2_probes") @id(0xa26c2a)
    counter(1, CounterType.packets) writes;

    @hidden
    action read_port(bit<32> cell_c) {
        bit<41> word;
        pi2_prob.read(word, (bit<32>)port);
        prob = (bit<48>)word;
        pi2_queue.read(words.queue_c, cell_c);
        pi2_queue.read(words.queue_l, cell_c | 1);
        pi2_head.read(words.head_c, cell_c);
        pi2_head.read(words.head_l, cell_c | 1);
        pi2_tail.read(words.tail_c, cell_c);
        pi2_tail.read(words.tail_l, cell_c | 1);
        pi2_delay_sum.read(words.delay_sum_c, cell_c);
        pi2_delay_sum.read(words.delay_sum_l, cell_c | 1);
    }

    apply {
        words = { 0, 0, 0, 0, 0, 0, 0, 0 };
        answer = false;
        // Release builds of bmv2 do not check register indices.
        if (port < PI2_PORTS) {
            if (write == 0) {
                read_port((bit<32>)port << 1);
                answer = true;
            } else {
                pi2_prob.write((bit<32>)port, prob[40:0]);
                writes.count(0);
            }
        }
    }
}

#endif
