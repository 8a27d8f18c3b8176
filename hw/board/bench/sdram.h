// An M12L64322A of the slowest grade, -7, with CAS latency 2 and bursts of one word.
// It checks every command, and its output is valid only while the data sheet says so.
#pragma once

#include <algorithm>
#include <vector>

#include "bench.h"

class Sdram {
 public:
  struct Pins {
    unsigned command, bank, address;
    bool driven;
    uint32_t data;
  };

  Time flight = 4 * ns;  // of the clock from the FPGA's register to here, and of the data back
  int64_t stuck_word = -1;  // as the FPGA numbers them: row, bank, column
  uint32_t stuck_bits = 0;

  // Takes the pins whenever they may have changed.
  void see(Time now, bool clock, const Pins& pins) {
    if (pins.command != was_.command || pins.bank != was_.bank || pins.address != was_.address || pins.driven != was_.driven ||
        (pins.driven && pins.data != was_.data)) {
      check(now - edge_ >= tSH, now, "tSH");
      changed_ = now;
    }
    was_ = pins;
    for (const Word& word : out_) check(!pins.driven || now < word.from || now > word.from + period_ + tSHZ + flight, now, "both drive the bus");
    if (clock && !clock_) rise(now, pins);
    clock_ = clock;
  }

  // What the FPGA sees on the bus.
  uint32_t says(Time now) {
    for (const Word& word : out_) {
      if (now - flight >= word.from + tSAC && now - flight <= word.from + period_ + tOH) return word.value;
    }
    return noise();
  }

 private:
  enum Command { SetMode, Refresh, Precharge, Activate, Write, Read, Stop, Nop };
  static constexpr Time tCC = 10 * ns, tSS = 2 * ns, tSH = 1500 * ps, tSAC = 8 * ns, tOH = 2 * ns, tSHZ = 8 * ns;
  static constexpr Time tRRD = 14 * ns, tRCD = 21 * ns, tRP = 21 * ns, tRAS = 42 * ns, tRASMax = 100 * us, tRC = 63 * ns, tRFC = 63 * ns;
  static constexpr Time tREFI = 15625 * ns, power_up = 200 * us;

  struct Bank {
    bool open = false;
    unsigned row = 0;
    Time opened = long_ago, closed = long_ago, written = long_ago;
  };
  struct Word {
    Time from = long_ago;
    uint32_t value = 0;
  };

  uint32_t noise() { return noise_ = noise_ * 1664525 + 1013904223; }

  void close(Bank& bank, Time when) {
    if (bank.open) check(when - bank.opened >= tRAS && when - bank.written >= 2 * period_, when, "tRAS or tRDL");
    bank.open = false;
    bank.closed = when;
  }

  void rise(Time now, const Pins& pins) {
    period_ = now - edge_;
    edge_ = now;
    if (now < 100 * ns && pins.command == Nop) return;  // the clock is starting
    check(period_ >= tCC && now - changed_ >= tSS, now, "tCC or tSS");
    for (const Bank& bank : banks_) check(!bank.open || now - bank.opened <= tRASMax, now, "tRAS max");
    // Stricter than the chip: one late refresh loses everything, the mode included.
    if (mode_set_ && now - refreshed_ > tREFI) {
      std::generate(cells_.begin(), cells_.end(), [this] { return noise(); });
      mode_set_ = precharged_ = false;
      refreshes_ = 0;
    }
    if (pins.command != Nop) obey(now, pins);
  }

  void obey(Time now, const Pins& pins) {
    check(now >= power_up && now >= busy_until_, now, "the pause at power-up, tRFC or tMRD");
    Bank& bank = banks_[pins.bank];
    bool a10 = pins.address >> 10;
    switch (pins.command) {
      case Precharge:
        for (Bank& each : banks_) {
          if (a10 || &each == &bank) close(each, now);
        }
        precharged_ |= a10;
        break;
      case Refresh:
      case SetMode:
        for (const Bank& each : banks_) check(precharged_ && !each.open && now - each.closed >= tRP, now, "all banks must be idle");
        if (pins.command == Refresh) {
          refreshed_ = now, refreshes_++, busy_until_ = now + tRFC;
        } else {
          check(pins.address == 0x20 && pins.bank == 0, now, "a mode that this model lacks");
          mode_set_ = true, busy_until_ = now + 2 * period_;
        }
        break;
      case Activate:
        check(mode_set_ && refreshes_ >= 2, now, "not set up, or not refreshed");
        check(!bank.open && now - bank.closed >= tRP && now - bank.opened >= tRC && now - activated_ >= tRRD, now, "tRP, tRC or tRRD");
        bank.open = true, bank.row = pins.address, bank.opened = activated_ = now;
        break;
      case Write:
      case Read: {
        check(bank.open && now - bank.opened >= tRCD, now, "tRCD");
        uint32_t& cell = cells_[pins.bank << 19 | bank.row << 8 | (pins.address & 255)];
        if (pins.command == Write) {
          check(pins.driven, now, "a write from a floating bus");
          cell = pins.data, bank.written = now;
        } else {
          out_[reads_++ % 4] = {now + period_, cell | (stuck_word < 0 || stuck_word == (bank.row << 10 | pins.bank << 8 | (pins.address & 255)) ? stuck_bits : 0)};
        }
        if (a10) close(bank, now + (pins.command == Write ? 2 : 1) * period_);
        break;
      }
      default:
        check(false, now, "a command that this model lacks");
    }
  }

  std::vector<uint32_t> cells_ = std::vector<uint32_t>(1 << 21, 0xdeadbeef);
  Bank banks_[4];
  Word out_[4];
  Pins was_{};
  Time edge_ = long_ago, period_ = 0, changed_ = long_ago, activated_ = long_ago, refreshed_ = long_ago, busy_until_ = 0;
  bool clock_ = false, precharged_ = false, mode_set_ = false;
  unsigned refreshes_ = 0, reads_ = 0;
  uint32_t noise_ = 1;
};
