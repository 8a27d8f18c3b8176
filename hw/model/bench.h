// Drives the Verilated core's AXI ports, one clock edge at a time.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <deque>
#include <vector>

#include "Vpi2_core.h"
#include "memory.h"
#include "protocol.h"
#include "tags.h"
#if VM_TRACE
#include "verilated_vcd_c.h"
#endif

// Verilator keeps every port as little-endian words, so its bytes are the stream's lanes.
constexpr size_t kBeatBytes = PI2_DATA_BITS / 8;
constexpr uint64_t kAllLanes = ~0ull >> (64 - kBeatBytes);

class Bench {
   public:
    struct Frame {
        std::vector<uint8_t> head;  // the rest, up to `length`, is zeros
        uint32_t length;
        bool empty_last_beat, bad;
        uint64_t copies;
    };

    // Percentages of clocks in which each side holds back.
    uint32_t input_stall = 0, output_stall = 0, bus_stall = 0;
    uint32_t snap_length = UINT32_MAX;
    bool skipping = true, reporting = true;
    Memory memory;

    explicit Bench(VerilatedContext& context) : core_(&context) { reset(false); }
    ~Bench() { stop_trace(); }

    uint64_t clock() const { return clock_; }

    void reset(bool spare_the_source) {
        if (!spare_the_source) {
            core_.s_axis_tvalid = sent_ = 0;
            to_send_.clear();
        }
        memory.reset(core_);
        core_.m_axis_tready = 0;
        core_.s_axil_awvalid = core_.s_axil_wvalid = core_.s_axil_arvalid = 0;
        core_.s_axil_bready = core_.s_axil_rready = 0;
        core_.model_stride = 1;
        core_.aresetn = 0;
        for (int i = 0; i < 4; i++) {
            bool taken = core_.s_axis_tvalid && core_.s_axis_tready;
            fall();
            rise();
            if (taken) advance_input();
            offer_input();
        }
        core_.aresetn = 1;
        clock_ = unjudged_ = quiet_ = 0;
        for (const Frame& frame : to_send_) unjudged_ += frame.copies;
        tags_.reset();
        output_held_ = false;
        received_.clear();
        received_length_ = 0;
        settle(kSlack);
    }

    void send(Frame frame) {
        unjudged_ += frame.copies;
        if (frame.copies > 0) to_send_.push_back(std::move(frame));
    }

    // Runs until the core has judged every frame and the clock has reached `until`, and then
    // a little more if that lets it come to rest.
    void run(uint64_t until) {
        while (unjudged_ > 0) edge(1);
        while (clock_ < until) {
            // A jump stops short, so that the core is at rest again when the time comes.
            uint64_t room = skipping && at_rest() && until - clock_ > kQuietClocks ? until - clock_ - kQuietClocks : 1;
            edge(std::clamp<uint64_t>(core_.model_skippable, 1, room));
        }
        settle(kSlack);
    }

    // No frame will leave before this clock unless the core is disturbed.
    uint64_t next_departure() const {
        if (output_stall >= 100) return kNever;
        if (!at_rest()) return clock_;
        return core_.model_waiting ? clock_ + core_.model_skippable : kNever;
    }

    void disturb() { quiet_ = 0; }

    void write(uint32_t offset, uint32_t value, uint32_t strobes) {
        core_.s_axil_awaddr = offset;
        core_.s_axil_wdata = value;
        core_.s_axil_wstrb = strobes;
        bool addressed = false, written = false;
        for (bool answered = false; !answered;) {
            core_.s_axil_awvalid = !addressed && (core_.s_axil_awvalid || !chance(bus_stall));
            core_.s_axil_wvalid = !written && (core_.s_axil_wvalid || !chance(bus_stall));
            core_.s_axil_bready = !chance(bus_stall);
            addressed |= core_.s_axil_awvalid && core_.s_axil_awready;
            written |= core_.s_axil_wvalid && core_.s_axil_wready;
            answered = core_.s_axil_bvalid && core_.s_axil_bready;
            edge(1);
        }
        core_.s_axil_bready = 0;
        quiet_ = 0;
        if (unjudged_ == 0) settle(kSlack);
    }

    uint32_t read(uint32_t offset) {
        core_.s_axil_araddr = offset;
        uint32_t value = 0;
        for (bool addressed = false, answered = false; !answered;) {
            core_.s_axil_arvalid = !addressed && (core_.s_axil_arvalid || !chance(bus_stall));
            core_.s_axil_rready = !chance(bus_stall);
            addressed |= core_.s_axil_arvalid && core_.s_axil_arready;
            answered = core_.s_axil_rvalid && core_.s_axil_rready;
            value = core_.s_axil_rdata;
            edge(1);
        }
        core_.s_axil_rready = 0;
        return value;
    }

#if VM_TRACE
    void start_trace(const char* path, uint64_t edges) {
        core_.trace(&trace_, 99);
        trace_.open(path);
        if (!trace_.isOpen()) fail("cannot write the waveform file");
        edges_to_trace_ = edges;
    }
    void stop_trace() { trace_.close(); }
#else
    void start_trace(const char*, uint64_t) { fail("this model was built without tracing"); }
    void stop_trace() {}
#endif

   private:
    // Longer than any pipeline of the core that model_skippable does not watch.
    static constexpr uint32_t kQuietClocks = 8;
    // Enough for a pass of the ramp and a frame to leave.
    static constexpr uint32_t kSlack = 256;

    bool at_rest() const { return quiet_ >= kQuietClocks; }

    void settle(uint32_t most) {
        while (!at_rest() && most-- > 0) edge(1);
    }

    void report(const Record& record) {
        if (reporting) emit(record, received_.data());
    }

    bool chance(uint32_t percent) {
        if (percent == 0) return false;
        random_ = random_ * 6364136223846793005ull + 1;  // Knuth's 64-bit multiplier
        return (random_ >> 33) % 100 < percent;
    }

    // Every output of the core is a register, so handshakes can be judged before the edge.
    void edge(uint32_t stride) {
        offer_input();
        core_.m_axis_tready = !chance(output_stall);
        core_.model_stride = stride;
        bool taken = core_.s_axis_tvalid && core_.s_axis_tready;
        bool active = unjudged_ > 0 || stride > 1 || (core_.m_axis_tvalid && output_stall < 100);
        if (PI2_TAG_BITS > 0) tags_.before_edge(core_);
        watch_output();
        if (PI2_MEMORY_BYTES > 0) memory.edge(core_, clock_);
        fall();
        clock_ += stride;
        rise();
        if (taken) advance_input();
        if (PI2_TAG_BITS > 0) tags_.after_edge(core_);
        if (core_.model_arrived) {
            unjudged_--;
            report({.kind = kArrival, .in_l = core_.model_in_l, .fate = core_.model_fate, .clock = clock_});
        }
        if (core_.model_discarded) report({.kind = kDiscard, .in_l = core_.model_from_l, .clock = clock_});
        quiet_ = active || core_.model_skippable == 0 ? 0 : std::min(quiet_ + 1, kQuietClocks);
    }

    void fall() {
        core_.aclk = 0;
        core_.eval();
        dump(2 * clock_ + 1);
    }

    void rise() {
        core_.aclk = 1;
        core_.eval();
        dump(2 * clock_);
    }

    void dump([[maybe_unused]] uint64_t half_clocks) {
#if VM_TRACE
        if (edges_to_trace_ == 0) return;
        uint64_t picoseconds = half_clocks * (500'000'000'000 / PI2_CLOCK_HZ);
        trace_.dump(picoseconds);
        if (core_.aclk && --edges_to_trace_ == 0) stop_trace();
#endif
    }

    void offer_input() {
        if (core_.s_axis_tvalid || to_send_.empty() || chance(input_stall)) return;
        const Frame& frame = to_send_.front();
        size_t count = std::min<size_t>(kBeatBytes, frame.length - sent_);
        auto* lanes = reinterpret_cast<uint8_t*>(&core_.s_axis_tdata);
        // Unused lanes hold rubbish, as they may on a real bus.
        std::memset(lanes, 0xa5, kBeatBytes);
        std::memset(lanes, 0, count);
        if (sent_ < frame.head.size()) {
            std::memcpy(lanes, &frame.head[sent_], std::min(count, frame.head.size() - sent_));
        }
        core_.s_axis_tuser = frame.bad && (frame.length % 2 == 0 ? sent_ == 0 : sent_ + count == frame.length);
        sent_ += count;
        core_.s_axis_tkeep = count == 0 ? 0 : kAllLanes >> (kBeatBytes - count);
        core_.s_axis_tlast = sent_ == frame.length && !(frame.empty_last_beat && count == kBeatBytes);
        core_.s_axis_tag = tags_.next();
        core_.s_axis_tvalid = 1;
    }

    void advance_input() {
        core_.s_axis_tvalid = 0;
        if (!core_.s_axis_tlast) return;
        if (--to_send_.front().copies == 0) to_send_.pop_front();
        sent_ = 0;
    }

    void watch_output() {
        if (output_held_ && !core_.m_axis_tvalid) fail("AXI4-Stream violation: tvalid fell without tready");
        output_held_ = core_.m_axis_tvalid && !core_.m_axis_tready;
        if (!core_.m_axis_tvalid || !core_.m_axis_tready) return;

        uint64_t keep = core_.m_axis_tkeep;
        if (keep == 0 || (keep & (keep + 1)) != 0 || (keep != kAllLanes && !core_.m_axis_tlast)) {
            fail("AXI4-Stream violation: tkeep is not packed");
        }
        if (received_length_ == 0) first_beat_clock_ = clock_;
        size_t count = __builtin_popcountll(keep);
        const auto* lanes = reinterpret_cast<const uint8_t*>(&core_.m_axis_tdata);
        received_.insert(received_.end(), lanes, lanes + std::min<size_t>(count, snap_length - received_.size()));
        received_length_ += count;
        if (!core_.m_axis_tlast) return;

        report({.kind = kDeparture, .in_l = core_.m_axis_tid, .payload = uint32_t(received_.size()),
                .value = received_length_, .clock = first_beat_clock_, .later_clock = clock_});
        received_.clear();
        received_length_ = 0;
    }

    Vpi2_core core_;
    Tags tags_;
    uint64_t random_ = 1;
    uint64_t clock_ = 0;
    uint32_t quiet_ = 0;  // clocks since anything happened

    std::deque<Frame> to_send_;
    size_t sent_ = 0;      // bytes of the first frame
    size_t unjudged_ = 0;  // frames sent, or still to send, without a verdict

    std::vector<uint8_t> received_;
    uint64_t received_length_ = 0, first_beat_clock_ = 0;
    bool output_held_ = false;

#if VM_TRACE
    VerilatedVcdC trace_;
    uint64_t edges_to_trace_ = 0;
#endif
};
