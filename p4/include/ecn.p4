// What a packet's ECN field means on a port: whether it may be marked, and whether as L4S.
#ifndef PI2_ECN_P4
#define PI2_ECN_P4

// RFC 3168 section 5.
#define PI2_NOT_ECT 2w0
#define PI2_ECT1 2w1
#define PI2_ECT0 2w2
#define PI2_CE 2w3

control Pi2Codepoint(in bit<2> ecn, in bit<1> l4s, in bit<1> any_ect, out bit<1> capable, out bit<1> scalable) {
    apply {
        // With L4S off, ECT(1) counts as Not-ECT (RFC 9331 5.1).
        if (ecn == PI2_NOT_ECT || (l4s == 0 && ecn == PI2_ECT1)) {
            capable = 0;
            scalable = 0;
        } else if (l4s == 1 && (ecn != PI2_ECT0 || any_ect == 1)) {
            capable = 1;
            scalable = 1;
        } else {
            capable = 1;
            scalable = 0;
        }
    }
}

#endif
