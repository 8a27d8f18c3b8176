// The AQM before the queue, for a program that has the header types of headers.p4.
// Apply Pi2Ingress last in ingress, once egress_spec is final.
#ifndef PI2_INGRESS_P4
#define PI2_INGRESS_P4

#include "state.p4"
#include "classify.p4"
#include "protect.p4"
#include "aqm/admit.p4"

// The delay of a queue's head now: 0 when empty, and growing while it is not served.
control Pi2Delay(in bit<32> cell, in pi2_ticks_t now, out pi2_ticks_t delay) {
    Pi2Head() head_of;

    apply {
        head_of.apply(cell, now, delay, _);
    }
}

// ip_bytes is the frame's length without its Ethernet, VLAN and PPPoE headers.
control Pi2Ingress(in ipv4_t ipv4, in ipv6_t ipv6, in ports_t ports, in bit<32> ip_bytes,
                   inout pi2_meta_t meta, inout standard_metadata_t std) {
    Pi2Settings() settings_of;
    Pi2Classify() classify;
    Pi2Measure() measure;
    Pi2Delay() delay_of;
    Pi2Protect() protection;
    Pi2Admit() admit;

    apply {
        bit<9> port = std.egress_spec;
        pi2_settings_t settings;
        pi2_queue_t queue;
        bit<1> capable;
        pi2_load_t load;
        settings_of.apply(port, settings);
        classify.apply(ipv4, ipv6, ip_bytes, port, settings.dual, settings.l4s, settings.any_ect,
                       queue, capable, meta.scalable);
        measure.apply(port, load);

        if (settings.protect == 1 && queue == PI2_QUEUE_L) {
            bit<32> cell_l = (bit<32>)port << 1 | 1;
            bit<48> now = std.ingress_global_timestamp;
            bool redirect;
            delay_of.apply(cell_l, now[31:0], load.delay_l);
            protection.apply(ipv4, ipv6, ports, ip_bytes, port, now, load.delay_l, load.bytes_l, redirect);
            if (redirect) {
                PI2_COUNT(cell_l, PI2_EVENT_REDIRECTED);
                queue = PI2_QUEUE_C;
            }
        }

        admit.apply(settings, queue, capable, ip_bytes, load, meta, std);
        if (settings.placeholder != 0 && queue == PI2_QUEUE_L && meta.queued == 1) {
            clone(CloneType.I2E, (bit<32>)settings.placeholder);
        }
    }
}

#endif
