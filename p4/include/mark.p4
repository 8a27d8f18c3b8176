// Sets CE in an ECN-capable packet.
#ifndef PI2_MARK_P4
#define PI2_MARK_P4

#include "contract.p4"
#include "headers.p4"

// outcome is PI2_EVENT_MARKED, or PI2_EVENT_FORWARDED for a packet that came with CE.
control Pi2SetCE(inout ipv4_t ipv4, inout ipv6_t ipv6, out pi2_event_t outcome) {
    // RFC 1624 equation 3: the checksum falls by as much as the ECN field grows, and by
    // one more if that takes it through zero. Options need not be read, and a damaged
    // header stays damaged.
    @hidden
    action mark_ipv4(bit<16> change) {
        ipv4.checksum = ipv4.checksum + change;
        ipv4.ecn = ECN_CE;
        outcome = PI2_EVENT_MARKED;
    }

    apply {
        if (ipv4.isValid() && ipv4.ecn == ECN_ECT1) {
            if (ipv4.checksum[15:1] == 0) {
                mark_ipv4(-16w3);
            } else {
                mark_ipv4(-16w2);
            }
        } else if (ipv4.isValid() && ipv4.ecn == ECN_ECT0) {
            if (ipv4.checksum == 0) {
                mark_ipv4(-16w2);
            } else {
                mark_ipv4(-16w1);
            }
        } else if (ipv6.isValid() && ipv6.ecn != ECN_CE) {
            ipv6.ecn = ECN_CE;
            outcome = PI2_EVENT_MARKED;
        } else {
            outcome = PI2_EVENT_FORWARDED;
        }
    }
}

#endif
