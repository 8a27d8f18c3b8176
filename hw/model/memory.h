// A memory behind the core's AXI4 manager, with latency and random stalls.
//
// A write takes effect only as it is answered, so a read that comes too soon gets stale data.
// A write that fails stores nothing. A read that fails has the right data, so only its response tells.
#pragma once

#include <array>
#include <cstring>
#include <deque>
#include <vector>

#include "Vpi2_core.h"
#include "protocol.h"

class Memory {
   public:
    uint32_t latency = 20;  // clocks, and up to as many again at random
    uint32_t stall = 10;    // percentage of clocks in which each channel holds back
    uint64_t reads_to_fail = 0, writes_to_fail = 0;

    void flip(uint64_t bit) { words_.at(bit / PI2_DATA_BITS)[bit % PI2_DATA_BITS / 8] ^= 1 << bit % 8; }

    void reset(Vpi2_core& core) {
        writes_.clear();
        reads_.clear();
        written_.clear();
        core.m_axi_awready = core.m_axi_wready = core.m_axi_arready = core.m_axi_bvalid = core.m_axi_rvalid = 0;
    }

    // Sets the core's inputs for the coming edge. The core is always ready for answers.
    void edge(Vpi2_core& core, uint64_t clock) {
        core.m_axi_bvalid = !writes_.empty() && written_.size() >= writes_.front().words && is_due(writes_.front(), clock);
        core.m_axi_bresp = !core.m_axi_bvalid || writes_.front().fails ? kSlaveError : kOkay;
        if (core.m_axi_bvalid) finish_write();
        core.m_axi_rvalid = !reads_.empty() && is_due(reads_.front(), clock);
        core.m_axi_rresp = !core.m_axi_rvalid || reads_.front().fails ? kDecodeError : kOkay;
        if (core.m_axi_rvalid) {
            Burst& burst = reads_.front();
            std::memcpy(&core.m_axi_rdata, &words_[burst.at++], sizeof(Word));
            if (--burst.words == 0) reads_.pop_front();
        }

        core.m_axi_awready = core.m_axi_awvalid && goes();
        if (core.m_axi_awready) writes_.push_back(accept(core.m_axi_awaddr, core.m_axi_awlen, core.m_axi_awsize, clock, writes_to_fail));
        core.m_axi_arready = core.m_axi_arvalid && goes();
        if (core.m_axi_arready) reads_.push_back(accept(core.m_axi_araddr, core.m_axi_arlen, core.m_axi_arsize, clock, reads_to_fail));
        core.m_axi_wready = core.m_axi_wvalid && goes();
        if (core.m_axi_wready) {
            written_.push_back({{}, core.m_axi_wlast != 0});
            std::memcpy(&written_.back().word, &core.m_axi_wdata, sizeof(Word));
        }
    }

   private:
    enum Response { kOkay = 0, kSlaveError = 2, kDecodeError = 3 };
    using Word = std::array<uint8_t, PI2_DATA_BITS / 8>;
    struct Burst {
        size_t at, words;
        uint64_t due;
        bool fails;
    };
    struct Beat {
        Word word;
        bool last;
    };

    uint32_t draw(uint32_t below) {
        random_ = random_ * 6364136223846793005ull + 1;
        return (random_ >> 33) % below;
    }

    bool goes() { return draw(100) >= stall; }
    bool is_due(const Burst& burst, uint64_t clock) { return clock >= burst.due && goes(); }

    Burst accept(uint64_t address, uint32_t length, uint32_t size, uint64_t clock, uint64_t& to_fail) {
        address -= PI2_MEMORY_BASE;
        size_t bytes = (length + 1) * sizeof(Word);
        if (1u << size != sizeof(Word) || address % sizeof(Word) != 0) fail("AXI4 violation: a beat is not a whole word");
        if (address % 4096 + bytes > 4096) fail("AXI4 violation: a burst crosses 4 KiB");
        if (length >= PI2_MAX_BURST) fail("AXI4 violation: a burst is longer than MAX_BURST");
        if (address > PI2_MEMORY_BYTES || address + bytes > PI2_MEMORY_BYTES) fail("AXI4 violation: a burst lies outside C's memory");
        bool fails = to_fail > 0;
        to_fail -= fails;
        return {address / sizeof(Word), length + 1, clock + latency + draw(latency + 1), fails};
    }

    void finish_write() {
        for (Burst burst = writes_.front(); burst.words > 0; written_.pop_front()) {
            if (written_.front().last != (--burst.words == 0)) fail("AXI4 violation: wlast is not on the last beat");
            if (!burst.fails) words_[burst.at++] = written_.front().word;
        }
        writes_.pop_front();
    }

    std::vector<Word> words_ = std::vector<Word>(PI2_MEMORY_BYTES / sizeof(Word));
    std::deque<Burst> writes_, reads_;
    std::deque<Beat> written_;
    uint64_t random_ = 2;
};
