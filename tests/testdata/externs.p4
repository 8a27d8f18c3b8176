// Uses what a controller must set up, so that bmv2 can be the embedded switch's oracle for that:
// multicast, meters, digests, direct counters, selectors and idle time-outs. Every result is
// written into the frame.
#include <core.p4>
#include <v1model.p4>

header link_t { bit<48> dst; bit<48> src; bit<16> ether_type; }
header request_t { bit<8> kind; bit<8> key; bit<16> flow; bit<128> a; bit<128> b; }
header results_t {
    bit<8>   chosen;
    bit<8>   colour;
    bit<8>   direct_colour;
    bit<8>   instance;
    bit<16>  replica;
    bit<16>  group;
    bit<16>  peeked;
    bit<128> sum;
    bit<128> mixed;
    bit<72>  slice;
}
struct headers_t { link_t link; results_t results; request_t request; }
struct metadata_t { bit<16> peeked; bit<8> colour; }
struct station_t { bit<9> port; bit<8> key; bit<128> a; }

const bit<8> MULTICAST = 1;
const bit<8> METER = 2;
const bit<8> DIGEST = 3;
const bit<8> SELECT = 4;
const bit<8> CLONE = 5;
const bit<8> REVOKE = 6;

parser Parse(packet_in packet, out headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    state start {
        packet.extract(hdr.link);
        request_t ahead = packet.lookahead<request_t>();
        meta.peeked = ahead.a[103:88] ^ ahead.flow;
        transition select(ahead.b[64:63]) {
            3: zeroed;
            default: request;
        }
    }
    state zeroed { meta.peeked = 0; transition request; }
    state request { packet.extract(hdr.request); transition accept; }
}

control Verify(inout headers_t hdr, inout metadata_t meta) { apply {} }

control Before(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    meter(4, MeterType.packets) policers;
    direct_meter<bit<8>>(MeterType.bytes) allowance;
    direct_counter(CounterType.packets_and_bytes) hits;
    action_selector(HashAlgorithm.crc16, 64, 16) paths;
    action_selector(HashAlgorithm.crc32, 64, 32) sets;
    action_profile(8) hops;

    action choose(bit<8> value) { hdr.results.chosen = hdr.results.chosen + value; }
    action charge() { allowance.read(meta.colour); }

    table metered {
        key = { hdr.request.key: exact @name("key"); }
        actions = { charge; }
        meters = allowance;
    }
    table counted {
        key = { hdr.request.key: ternary @name("key"); }
        actions = { choose; }
        counters = hits;
    }
    table ageing {
        key = { hdr.request.key: exact @name("key"); }
        actions = { choose; }
        support_timeout = true;
    }
    table by_group {
        key = { hdr.request.key: exact @name("key"); hdr.request.flow: selector; }
        actions = { choose; }
        implementation = paths;
    }
    table by_set {
        key = { hdr.request.key: exact @name("key"); hdr.request.flow: selector; hdr.request.a: selector; }
        actions = { choose; }
        implementation = sets;
    }
    table by_member {
        key = { hdr.request.key: exact @name("key"); }
        actions = { choose; }
        implementation = hops;
    }

    apply {
        std.egress_spec = 2;
        if (!hdr.request.isValid()) {
            exit;
        }
        hdr.results.setValid();
        hdr.results.peeked = meta.peeked;
        hdr.results.sum = hdr.request.a + hdr.request.b - (bit<128>)hdr.request.flow;
        hdr.results.mixed = (hdr.request.a << 67) ^ (~hdr.request.b >> 3) | (hdr.request.flow ++ hdr.request.a[111:0]) & -hdr.request.b;
        hdr.results.slice = hdr.request.a[100:29];
        hdr.request.a = hdr.request.a << 64;
        if (hdr.request.kind == MULTICAST || hdr.request.kind == REVOKE) {
            std.mcast_grp = (bit<16>)hdr.request.key;
            if (hdr.request.kind == REVOKE) {
                mark_to_drop(std);
            }
        } else if (hdr.request.kind == METER) {
            policers.execute_meter((bit<32>)hdr.request.key & 3, hdr.results.colour);
            meta.colour = 9;
            metered.apply();
            hdr.results.direct_colour = meta.colour;
        } else if (hdr.request.kind == DIGEST) {
            digest<station_t>(1, { std.ingress_port, hdr.request.key, hdr.request.b });
        } else if (hdr.request.kind == SELECT) {
            by_group.apply();
            by_set.apply();
            if (by_member.apply().miss) {
                hdr.results.colour = 7;
            }
        } else if (hdr.request.kind == CLONE) {
            clone(CloneType.I2E, (bit<32>)hdr.request.key);
        } else {
            counted.apply();
            ageing.apply();
        }
    }
}

control After(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    apply {
        if (hdr.request.isValid()) {
            hdr.results.setValid();
            hdr.results.instance = (bit<8>)std.instance_type;
            hdr.results.replica = std.egress_rid;
            hdr.results.group = std.mcast_grp;
        }
    }
}

control Compute(inout headers_t hdr, inout metadata_t meta) { apply {} }

control Deparse(packet_out packet, in headers_t hdr) { apply { packet.emit(hdr); } }

V1Switch(Parse(), Verify(), Before(), After(), Compute(), Deparse()) main;
