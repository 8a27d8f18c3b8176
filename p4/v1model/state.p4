// The AQM's state, with the header types that ingress.p4 and egress.p4 take.
#include "../include/headers.p4"
#include "aqm/state.p4"
