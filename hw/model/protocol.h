// What the model and pi2 say to each other over standard input and output.
// hw/internal/rtlmodel/protocol.go is the other end. Both are little-endian.
#pragma once

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <vector>

enum Operation : uint32_t {
    kWrite = 1,  // a: offset; b: value; c: bytes to leave out
    kRead,       // a: offset. Answered.
    kSend,       // payload: a frame's first bytes; a: its length; b: 1 ends it with an empty beat, 2 flags it as bad; c: copies
    kRun,        // a: clock to reach. Answered, unless b is 1.
    kStall,      // a, b, c: percentages for input, output and bus
    kConfigure,  // a: bytes to report of each frame; b: 1 walks every clock; c: 1 reports no frames
    kTrace,      // payload: path; a: edges to record
    kReset,      // a: 1 leaves the source as it is, even in mid-frame
    kMemory,     // a: latency; b: percentage of stalls
    kFlip,       // a: a bit of C's memory
    kFail,       // a, b: how many of the next read and write bursts get an error response
};

struct Request {
    Operation operation;
    uint32_t payload;  // bytes that follow
    uint64_t a, b, c;
};

enum Kind : uint8_t {
    kAnswer = 1,  // value: what was read; later_clock: the earliest next departure
    kArrival,     // in_l, fate
    kDeparture,   // in_l; value: length; clock and later_clock: first and last beat
    kDiscard,     // in_l
};

struct Record {
    Kind kind;
    uint8_t in_l, fate, padding;
    uint32_t payload;
    uint64_t value, clock, later_clock;
};

constexpr uint64_t kNever = UINT64_MAX;

[[noreturn]] inline void fail(const char* why) {
    std::fprintf(stderr, "%s\n", why);
    std::exit(1);
}

// Records wait here for the next answer. pi2 is reading by then, so neither side can
// block on a full pipe while the other does.
inline std::vector<uint8_t> outbox;

inline void emit(const Record& record, const uint8_t* payload = nullptr) {
    const auto* bytes = reinterpret_cast<const uint8_t*>(&record);
    outbox.insert(outbox.end(), bytes, bytes + sizeof record);
    if (payload) outbox.insert(outbox.end(), payload, payload + record.payload);
}
