// The Verilated core as a child process of pi2. It ends when its input does.
#include <csignal>
#include <memory>
#include <string>

#include "bench.h"

static void answer(const Bench& bench, uint64_t value) {
    emit({.kind = kAnswer, .value = value, .clock = bench.clock(), .later_clock = bench.next_departure()});
    std::fwrite(outbox.data(), 1, outbox.size(), stdout);
    std::fflush(stdout);
    outbox.clear();
}

static void serve(Bench& bench, const Request& request, std::vector<uint8_t> payload) {
    switch (request.operation) {
        case kWrite:
            return bench.write(request.a, request.b, ~request.c & 0b1111);
        case kRead:
            return answer(bench, bench.read(request.a));
        case kSend:
            return bench.send({std::move(payload), uint32_t(request.a), request.b == 1, request.b == 2, request.c});
        case kRun:
            bench.run(request.a);
            if (request.b == 0) answer(bench, 0);
            return;
        case kStall:
            bench.input_stall = request.a;
            bench.output_stall = request.b;
            bench.bus_stall = request.c;
            return bench.disturb();
        case kConfigure:
            bench.snap_length = request.a;
            bench.skipping = request.b == 0;
            bench.reporting = request.c == 0;
            return;
        case kTrace:
            return bench.start_trace(std::string(payload.begin(), payload.end()).c_str(), request.a);
        case kReset:
            return bench.reset(request.a != 0);
        case kMemory:
            bench.memory.latency = request.a;
            bench.memory.stall = request.b;
            return;
        case kFlip:
            return bench.memory.flip(request.a);
        case kFail:
            bench.memory.reads_to_fail = request.a;
            bench.memory.writes_to_fail = request.b;
            return;
    }
    fail("unknown request");
}

int main() {
    // Ctrl-C reaches the whole process group. pi2 decides when to stop.
    std::signal(SIGINT, SIG_IGN);

    // Registers and RAM power up as noise, the same in every run, so a missing reset shows.
    VerilatedContext context;
    context.randReset(2);
    context.randSeed(1);
    context.traceEverOn(VM_TRACE);
    auto bench = std::make_unique<Bench>(context);

    Request request;
    while (std::fread(&request, sizeof request, 1, stdin) == 1) {
        std::vector<uint8_t> payload(request.payload);
        if (std::fread(payload.data(), 1, payload.size(), stdin) != payload.size()) fail("a request was cut short");
        serve(*bench, request, std::move(payload));
    }
}
