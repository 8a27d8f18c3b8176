// Gives each beat a new tag, and checks that the tag of every frame's last beat comes back
// exactly once: with that frame, or in the report that it was dropped.
#pragma once

#include <deque>

#include "Vpi2_core.h"
#include "protocol.h"

class Tags {
   public:
    uint64_t next() { return (last_ += 0x9e3779b97f4a7c15) >> 1 >> (63 - PI2_TAG_BITS); }

    void reset() { arriving_ = queued_[0] = queued_[1] = leaving_ = {}; }

    void before_edge(const Vpi2_core& core) {
        if (core.s_axis_tvalid && core.s_axis_tready && core.s_axis_tlast) arriving_.push_back(core.s_axis_tag);
        if (!core.m_axis_tvalid || !core.m_axis_tready) return;
        if (leaving_.empty() || leaving_.front() != core.m_axis_tag) fail("a frame left with the wrong tag");
        if (core.m_axis_tlast) leaving_.pop_front();
    }

    void after_edge(const Vpi2_core& core) {
        bool admitted = core.model_arrived && core.model_fate == 0;
        if (core.refused_valid != (core.model_arrived && !admitted)) fail("refused_valid does not match the verdict");
        if (core.refused_valid && core.refused_tag != take(arriving_)) fail("a refused frame has the wrong tag");
        if (admitted) queued_[core.model_in_l].push_back(take(arriving_));

        if (core.discarded_valid != core.model_discarded) fail("discarded_valid does not match the discards");
        if (core.discarded_valid && core.discarded_tag != take(queued_[core.model_from_l])) fail("a discarded frame has the wrong tag");
        if (core.model_forwarded) leaving_.push_back(take(queued_[core.model_from_l]));
    }

   private:
    static uint64_t take(std::deque<uint64_t>& tags) {
        if (tags.empty()) fail("a frame came from nowhere");
        uint64_t tag = tags.front();
        tags.pop_front();
        return tag;
    }

    std::deque<uint64_t> arriving_, queued_[2], leaving_;
    uint64_t last_ = 0;
};
