// What differs between Tofino 1 and Tofino 2. A port's number is pipe ++ 7 bits.
#ifndef PI2_CHIP_P4
#define PI2_CHIP_P4

#include <core.p4>

// PI2_CPU_PORT is the PCIe port. On a Tofino 1 with two pipes, compile with -DPI2_CPU_PORT=192.
// PI2_LOOP_PORT is the recirculation port that every pipe has, and that probes use.
// A queue of fewer than 2^PI2_SHALLOW_BITS cells may hold one jumbo frame and no more.
#if __TARGET_TOFINO__ == 1
#include <tna.p4>
#ifndef PI2_CPU_PORT
#define PI2_CPU_PORT 320
#endif
#define PI2_LOOP_PORT 68
#define PI2_SHALLOW_BITS 7  // of 80 bytes
#else
#include <t2na.p4>
#ifndef PI2_CPU_PORT
#define PI2_CPU_PORT 0
#endif
#define PI2_LOOP_PORT 6
#define PI2_SHALLOW_BITS 6  // of 176 bytes
#endif

#endif
