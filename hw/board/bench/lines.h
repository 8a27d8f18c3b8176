// The far ends of the card's RGMII and serial lines.
#pragma once

#include <deque>
#include <vector>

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
  int mbps = 1000;

  Phy(const char* in, const char* out) : in_(in), out_(out) {}

  // Returns RX_CTL and RXD for the next edge. Between frames, RXD shows the link's status.
  unsigned bring(bool rising) {
    Time now = next_edge;
    next_edge += half_period;
    if (!rising) return second_;
    unsigned status = mbps == 0 ? 0 : mbps == 10 ? 0x9 : mbps == 100 ? 0xb : 0xd;
    if (coming.empty()) return second_ = status;
    const Burst& burst = coming.front();
    int per_byte = slow() ? 2 : 1, clock = clocks_++, at = clock / per_byte, size = burst.bytes.size();
    if (clocks_ == size * per_byte) report(in_, now, "");
    if (at >= size) {
      if (clocks_ >= (size + burst.gap) * per_byte) coming.pop_front(), clocks_ = 0;
      return second_ = status;
    }
    unsigned byte = (unsigned char)burst.bytes[at];
    if (!slow()) {
      second_ = (at != burst.error_at) << 4 | byte >> 4;
      return 1 << 4 | (byte & 15);
    }
    // Frames of odd length lose a nibble of their preamble. RX_ER marks one nibble of its byte,
    // and the data on the falling edge is of no use.
    if (clock == 0 && size % 2 == 1) return second_ = status;
    unsigned nibble = byte >> clock % 2 * 4 & 15;
    second_ = (at != burst.error_at || clock % 2 != at % 2) << 4 | (nibble ^ 15);
    return 1 << 4 | nibble;
  }

  // The PHY delays TXC, so it takes what the pins show just after an edge. It sends nothing
  // without a link, or on a clock that is not that of its speed.
  void take(Time now, bool clock, bool control, unsigned nibble) {
    if (clock == clock_) return;
    bool in_time = mbps != 0 && now - edge_ == (slow() ? 2000 * ns / mbps : 4 * ns);
    clock_ = clock, edge_ = now;
    if (!in_time) {
      enabled_ = false, garbled_ = true;
    } else if (clock) {
      enabled_ = control, first_ = nibble;
    } else if (check(control == enabled_ || garbled_, now, "TX_ER"); control) {
      if (nibbles_.empty()) began_ = now;
      check(!slow() || nibble == first_ || garbled_, now, "a nibble changed between its two edges");
      nibbles_.push_back(first_);
      if (!slow()) nibbles_.push_back(nibble);
    } else {
      if (!nibbles_.empty() && !garbled_) send(now);
      nibbles_.clear(), garbled_ = false;
    }
  }

 private:
  bool slow() const { return mbps == 10 || mbps == 100; }

  void send(Time now) {
    check(nibbles_.size() % 2 == 0, now, "half a byte");
    std::string bytes;
    for (size_t i = 0; i + 1 < nibbles_.size(); i += 2) bytes += char(nibbles_[i + 1] << 4 | nibbles_[i]);
    report(out_, began_, bytes);
  }

  const char *in_, *out_;
  int clocks_ = 0;  // of the first burst
  unsigned second_ = 0xd, first_ = 0;
  bool clock_ = true, enabled_ = false, garbled_ = false;
  Time edge_ = 0, began_ = 0;
  std::vector<unsigned> nibbles_;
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
