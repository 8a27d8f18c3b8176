// Wire formats, the same on every architecture.
#ifndef PI2_HEADERS_P4
#define PI2_HEADERS_P4

// Macros, because p4c warns of a constant that a program does not use.
#define ETHERTYPE_IPV4 16w0x0800
#define ETHERTYPE_IPV6 16w0x86dd
#define ETHERTYPE_VLAN 16w0x8100
#define ETHERTYPE_QINQ 16w0x88a8
#define ETHERTYPE_QINQ_OLD 16w0x9100

#define PROTOCOL_TCP 8w6
#define PROTOCOL_UDP 8w17

// RFC 3168 section 5.
#define ECN_NOT_ECT 2w0
#define ECN_ECT1 2w1
#define ECN_ECT0 2w2
#define ECN_CE 2w3

header ethernet_t {
    bit<48> dst;
    bit<48> src;
    bit<16> ether_type;
}

header vlan_t {
    bit<16> tci;
    bit<16> ether_type;
}

// A PPPoE session header (RFC 2516), with the PPP protocol that follows it.
#define PI2_ETHERTYPE_PPPOE 16w0x8864
#define PI2_PPPOE_DATA 16w0x1100
#define PI2_PPP_IPV4 16w0x0021
#define PI2_PPP_IPV6 16w0x0057

header pi2_pppoe_t {
    bit<16> kind;  // version, type and code
    bit<16> session;
    bit<16> length;
    bit<16> protocol;
}

// Options stay in the payload: the checksum is patched, never summed again.
header ipv4_t {
    bit<4>  version;
    bit<4>  ihl;
    bit<6>  dscp;
    bit<2>  ecn;
    bit<16> total_len;
    bit<16> id;
    bit<2>  flags;
    bit<14> fragment;  // the more-fragments bit and the offset: 0 in a whole datagram
    bit<8>  ttl;
    bit<8>  protocol;
    bit<16> checksum;
    bit<32> src;
    bit<32> dst;
}

header ipv6_t {
    bit<4>   version;
    bit<6>   dscp;
    bit<2>   ecn;
    bit<20>  flow_label;
    bit<16>  payload_len;
    bit<8>   next_header;
    bit<8>   hop_limit;
    bit<128> src;
    bit<128> dst;
}

// The first word of a TCP or UDP header.
header ports_t {
    bit<16> src;
    bit<16> dst;
}

#endif
