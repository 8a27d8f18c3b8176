// The AQM as a guest in your own v1model program: include this file after v1model.p4.
// It takes your own fields, and every name that it declares begins with pi2_, Pi2 or
// PI2_. docs/integration.md shows the nine lines to add.
#ifndef PI2_GUEST_P4
#define PI2_GUEST_P4

#include "aqm/steer.p4"
#include "aqm/police.p4"
#include "aqm/admit.p4"
#include "aqm/depart.p4"
#include "aqm/access.p4"

// If your program has a CPU port of its own, define this as that port before the include.
#ifndef PI2_CPU_PORT
#define PI2_CPU_PORT 510
#endif

#define PI2_DROP_PORT 511
#define PI2_EGRESS_CLONE 2
// The replica's instance in the clone session of a placeholder.
#define PI2_PLACEHOLDER_RID 0x7069
// "pi2probe"
#define PI2_PROBE_MAGIC 64w0x70693270726f6265

// A probe is the whole payload of a packet-out, and comes back filled in. On its way
// back the switch takes the first bytes for your packet_in header, so the controller
// needs none of the first 40.
header pi2_probe_t {
    bit<64>     magic;
    bit<256>    padding;
    bit<8>      write;
    bit<16>     port;
    bit<32>     tag;
    bit<48>     prob;
    pi2_words_t words;
    bit<64>     seal;  // the magic again
}

// Apply just before Ethernet is extracted, and so after any packet_out header of yours.
parser Pi2ParseProbe(packet_in packet, out pi2_probe_t probe, in standard_metadata_t std) {
    // Whoever can send a probe can write p', so only the CPU port may.
    state start {
        transition select(std.ingress_port) {
            PI2_CPU_PORT: from_cpu;
            default: accept;
        }
    }

    state from_cpu {
        transition select(packet.lookahead<bit<64>>()) {
            PI2_PROBE_MAGIC: take;
            default: accept;
        }
    }

    state take {
        packet.extract(probe);
        transition accept;
    }
}

// Apply first in ingress. The rest of your ingress never sees a probe.
control Pi2AnswerProbe(inout pi2_probe_t probe, inout standard_metadata_t std) {
    Pi2Access() access;

    apply {
        if (probe.isValid()) {
            bool answer;
            access.apply(probe.write, probe.port, probe.prob, probe.words, answer);
            if (answer) {
                std.egress_spec = PI2_CPU_PORT;
            } else {
                mark_to_drop(std);
            }
            exit;
        }
    }
}

// Apply last in ingress. It passes over what is dropped, multicast or bound for the CPU.
// traffic_class is the DSCP above the ECN field. flow is any value that tells flows
// apart, such as the exclusive or of addresses and ports: queue protection needs it.
control Pi2Enqueue(in bool is_ip, in bit<8> traffic_class, in bit<32> flow,
                   inout pi2_meta_t meta, inout standard_metadata_t std) {
    Pi2Settings() settings_of;
    Pi2Steer() steer;
    Pi2Measure() measure;
    Pi2Head() head_of;
    Pi2Police() police;
    Pi2Admit() admit;

    apply {
        bit<9> port = std.egress_spec;
        if (std.mcast_grp == 0 && port != PI2_DROP_PORT && port != PI2_CPU_PORT) {
            bit<32> ip_bytes = std.packet_length |-| 14;
            bit<2> ecn = is_ip ? traffic_class[1:0] : PI2_NOT_ECT;
            pi2_settings_t settings;
            pi2_queue_t queue;
            bit<1> capable;
            pi2_load_t load;
            settings_of.apply(port, settings);
            steer.apply(is_ip, traffic_class[7:2], ecn, port, settings.dual, settings.l4s, settings.any_ect,
                        queue, capable, meta.scalable);
            measure.apply(port, load);

            if (settings.protect == 1 && queue == PI2_QUEUE_L) {
                bit<32> cell_l = (bit<32>)port << 1 | 1;
                bit<48> now = std.ingress_global_timestamp;
                bit<32> hashed;
                bool redirect;
                hash(hashed, HashAlgorithm.crc32, 32w0, { (bit<16>)port, flow }, 64w1 << 32);
                head_of.apply(cell_l, now[31:0], load.delay_l, _);
                police.apply(hashed, ip_bytes, port, now, load.delay_l, load.bytes_l, redirect);
                if (redirect) {
                    PI2_COUNT(cell_l, PI2_EVENT_REDIRECTED);
                    queue = PI2_QUEUE_C;
                }
            }

            admit.apply(settings, queue, capable, ip_bytes, load, meta, std);
            meta.came_ce = (bit<1>)(ecn == PI2_CE);
            if (queue == PI2_QUEUE_L) {
                meta.session = settings.placeholder;
            }
        }
    }
}

// Apply first in egress, and then set CE if meta.mark is 1. The rest of your egress
// never sees a probe, a placeholder or a discard. Your own clones and multicast pass untouched.
control Pi2Dequeue(in pi2_probe_t probe, inout pi2_meta_t meta, inout standard_metadata_t std) {
    Pi2Depart() depart;

    apply {
        bool placeholder = std.instance_type == PI2_EGRESS_CLONE && std.egress_rid == PI2_PLACEHOLDER_RID;
        if (placeholder || meta.queued == 1) {
            depart.apply(placeholder, meta, std);
            if (placeholder || meta.queued == 0) {
                exit;
            }
        }
        if (probe.isValid()) {
            exit;
        }
        if (meta.mark == 1 && meta.came_ce == 0) {
            PI2_COUNT(meta.cell, PI2_EVENT_MARKED);
        }
        // A packet has one clone in each half of the pipeline, and the last call wins:
        // made here, the placeholder gives way to a clone of yours.
        if (meta.session != 0) {
            clone(CloneType.E2E, (bit<32>)meta.session);
        }
    }
}

#endif
