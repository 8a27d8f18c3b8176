// Types and numbers that the controller and every data plane agree on.
// docs/dataplane.md describes the tables, registers and counters built from them.
#ifndef PI2_CONTRACT_P4
#define PI2_CONTRACT_P4

#define PI2_PORTS 512
#define PI2_QUEUES (2 * PI2_PORTS)

// A probability in Q1.24, so that 1 itself can be written.
typedef bit<25> pi2_prob_t;
const pi2_prob_t PI2_ONE = 1 << 24;

// A time in ticks of the switch's clock. It wraps; only differences count.
typedef bit<32> pi2_ticks_t;

typedef bit<1> pi2_queue_t;
const pi2_queue_t PI2_QUEUE_C = 0;
const pi2_queue_t PI2_QUEUE_L = 1;

// Where p' comes from.
typedef bit<2> pi2_source_t;
const pi2_source_t PI2_SOURCE_NONE = 0;        // tail drop
const pi2_source_t PI2_SOURCE_CONTROLLER = 1;  // pi2_prob, or the ramp once updates stop
const pi2_source_t PI2_SOURCE_RAMP = 2;        // Curvy RED and RED

// Cells of the pi2_events counter, eight for each queue.
typedef bit<3> pi2_event_t;
const pi2_event_t PI2_EVENT_ADMITTED = 0;
const pi2_event_t PI2_EVENT_DROPPED_NOT_ECT = 1;
const pi2_event_t PI2_EVENT_DROPPED_ECN = 2;
const pi2_event_t PI2_EVENT_DROPPED_AT_LIMIT = 3;
const pi2_event_t PI2_EVENT_FORWARDED = 4;
const pi2_event_t PI2_EVENT_MARKED = 5;
const pi2_event_t PI2_EVENT_REDIRECTED = 6;
const pi2_event_t PI2_EVENT_FALLBACK = 7;
#define PI2_EVENTS 8

#define PI2_DELAY_BINS 64

#endif
