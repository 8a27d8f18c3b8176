// The far ends of the card's RGMII and serial lines.
#pragma once

#include <deque>

#include "bench.h"

// A PHY, which brings bytes on a clock of its own and takes them on the FPGA's.
class Phy {
 public:
  struct Burst {
    int gap;       // bytes of silence after it
    int error_at;  // the byte with RX_ER, or -1
    std::string bytes;
  };

  std::deque<Burst> coming;
  Time half_period = 4 * ns, next_edge = 0;

  Phy(const char* in, const char* out) : in_(in), out_(out) {}

  // Returns RX_CTL and RXD for the next edge. Between frames, RXD shows a gigabit link that is up.
  unsigned bring(bool rising) {
    Time now = next_edge;
    next_edge += half_period;
    if (!rising) return second_;
    if (coming.empty()) return second_ = 0xd;
    const Burst& burst = coming.front();
    int at = at_++, size = burst.bytes.size();
    if (at == size - 1) report(in_, now, "");
    if (at < size) {
      unsigned char byte = burst.bytes[at];
      second_ = (at != burst.error_at) << 4 | byte >> 4;
      return 1 << 4 | (byte & 15);
    }
    if (at_ >= size + burst.gap) coming.pop_front(), at_ = 0;
    return second_ = 0xd;
  }

  // The PHY delays TXC, so it takes what the pins show just after an edge.
  void take(Time now, bool clock, bool control, unsigned nibble) {
    if (clock == clock_) return;
    clock_ = clock;
    if (clock) {
      enabled_ = control, low_ = nibble;
    } else if (check(control == enabled_, now, "TX_ER"); enabled_) {
      if (taken_.empty()) began_ = now;
      taken_ += char(nibble << 4 | low_);
    } else if (!taken_.empty()) {
      report(out_, began_, taken_);
      taken_.clear();
    }
  }

 private:
  const char *in_, *out_;
  int at_ = 0;
  unsigned second_ = 0xd, low_ = 0;
  bool clock_ = true, enabled_ = false;
  Time began_ = 0;
  std::string taken_;
};

// A serial adapter, 8N1.
class Adapter {
 public:
  Time bit = us;

  void say(const std::string& bytes) {
    for (unsigned char byte : bytes) {
      for (int i = 0; i < 10; i++) saying_.push_back((0x200 | byte << 1) >> i & 1);
    }
  }

  bool line(Time now) {
    if (saying_.empty()) return said_ = now, true;
    bool level = saying_.front();
    if (now - said_ >= bit) saying_.pop_front(), said_ += bit;
    return level;
  }

  void hear(Time now, bool level) {
    if (sample_ == never && !level) sample_ = now + bit / 2, heard_ = slot_ = 0;
    if (now < sample_) return;
    heard_ |= level << slot_;
    sample_ += bit;
    if (++slot_ < 10) return;
    check((heard_ & 0x201) == 0x200, now, "a start or stop bit");
    report("heard", now, {char(heard_ >> 1)});
    sample_ = never;
  }

 private:
  std::deque<bool> saying_;
  Time said_ = 0, sample_ = never;
  unsigned heard_ = 0, slot_ = 0;
};
