// Queue protection for a packet that has the header types of headers.p4.
#ifndef PI2_PROTECT_P4
#define PI2_PROTECT_P4

#include "../include/headers.p4"
#include "aqm/police.p4"

// head_wait and backlog (bytes) are those of L.
control Pi2Protect(in ipv4_t ipv4, in ipv6_t ipv6, in ports_t ports, in bit<32> ip_bytes,
                   in bit<9> port, in bit<48> now, in pi2_ticks_t head_wait, in bit<32> backlog,
                   out bool redirect) {
    Pi2Police() police;

    apply {
        bit<32> transport = 0;
        if (ports.isValid()) {
            transport = ports.src ++ ports.dst;
        }
        bit<32> flow;
        if (ipv4.isValid()) {
            hash(flow, HashAlgorithm.crc32, 32w0,
                 { (bit<16>)port, ipv4.src, ipv4.dst, ipv4.protocol, transport }, 64w1 << 32);
        } else {
            hash(flow, HashAlgorithm.crc32, 32w0,
                 { (bit<16>)port, ipv6.src, ipv6.dst, ipv6.next_header, transport }, 64w1 << 32);
        }
        police.apply(flow, ip_bytes, port, now, head_wait, backlog, redirect);
    }
}

#endif
