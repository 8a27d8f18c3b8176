// A memory behind the core's AXI4 manager, with latency and random stalls.
//
// A write takes effect only as it is answered, so a read that comes too soon gets stale data.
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

    void reset(Vpi2_core& core) {
        writes_.clear();
        reads_.clear();
        written_.clear();
        core.m_axi_awready = core.m_axi_wready = core.m_axi_arready = core.m_axi_bvalid = core.m_axi_rvalid = 0;
    }

    // Sets the core's inputs for the coming edge. The core is always ready for answers.
    void edge(Vpi2_core& core, uint64_t clock) {
        core.m_axi_bvalid = !writes_.empty() && written_.size() >= writes_.front().words && is_due(writes_.front(), clock);
        if (core.m_axi_bvalid) finish_write();
        core.m_axi_rvalid = !reads_.empty() && is_due(reads_.front(), clock);
        if (core.m_axi_rvalid) {
            Burst& burst = reads_.front();
            std::memcpy(&core.m_axi_rdata, &words_[burst.at++], sizeof(Word));
            if (--burst.words == 0) reads_.pop_front();
        }

        core.m_axi_awready = core.m_axi_awvalid && goes();
        if (core.m_axi_awready) writes_.push_back(accept(core.m_axi_awaddr, core.m_axi_awlen, core.m_axi_awsize, clock));
        core.m_axi_arready = core.m_axi_arvalid && goes();
        if (core.m_axi_arready) reads_.push_back(accept(core.m_axi_araddr, core.m_axi_arlen, core.m_axi_arsize, clock));
        core.m_axi_wready = core.m_axi_wvalid && goes();
        if (core.m_axi_wready) {
            written_.push_back({{}, core.m_axi_wlast != 0});
            std::memcpy(&written_.back().word, &core.m_axi_wdata, sizeof(Word));
        }
    }

   private:
    using Word = std::array<uint8_t, PI2_DATA_BITS / 8>;
    struct Burst {
        size_t at, words;
        uint64_t due;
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

    Burst accept(uint32_t address, uint32_t length, uint32_t size, uint64_t clock) {
        size_t bytes = (length + 1) * sizeof(Word);
        if (1u << size != sizeof(Word) || address % sizeof(Word) != 0) fail("AXI4 violation: a beat is not a whole word");
        if (address % 4096 + bytes > 4096) fail("AXI4 violation: a burst crosses 4 KiB");
        if (address + bytes > PI2_MEMORY_BYTES) fail("AXI4 violation: a burst lies outside C's memory");
        return {address / sizeof(Word), length + 1, clock + latency + draw(latency + 1)};
    }

    void finish_write() {
        for (Burst burst = writes_.front(); burst.words > 0; written_.pop_front()) {
            if (written_.front().last != (--burst.words == 0)) fail("AXI4 violation: wlast is not on the last beat");
            words_[burst.at++] = written_.front().word;
        }
        writes_.pop_front();
    }

    std::vector<Word> words_ = std::vector<Word>(PI2_MEMORY_BYTES / sizeof(Word));
    std::deque<Burst> writes_, reads_;
    std::deque<Beat> written_;
    uint64_t random_ = 2;
};
