// What differs between Tofino 1 and Tofino 2. A port's number is pipe ++ 7 bits.
#ifndef PI2_CHIP_P4
#define PI2_CHIP_P4

#include <core.p4>

// PI2_CPU_PORT is the PCIe port. On a Tofino 1 with two pipes, compile with -DPI2_CPU_PORT=192.
// PI2_LOOP_PORT is the recirculation port that every pipe has, and that probes use.
// PI2_CELL_BYTES is the unit of the traffic manager's buffer.
#if __TARGET_TOFINO__ == 1
#include <tna.p4>
#ifndef PI2_CPU_PORT
#define PI2_CPU_PORT 320
#endif
#define PI2_LOOP_PORT 68
#define PI2_CELL_BYTES 80
#else
#include <t2na.p4>
#ifndef PI2_CPU_PORT
#define PI2_CPU_PORT 0
#endif
#define PI2_LOOP_PORT 6
#define PI2_CELL_BYTES 176
#endif

#endif
