// Pi2Codepoint, with the header types that carry the field.
#include "headers.p4"
#include "ecn.p4"
