// Runs the card in virtual time, by lines on standard input. Its argument seeds the state of the
// registers that have no reset.
//
//   send PORT GAP ERROR_AT HEX   a PHY will bring these bytes, preamble included
//   clock PORT FEMTOSECONDS      half a period of a PHY's clock; 0 stops it
//   link PORT MBPS               the speed that a PHY reports and works at; 0 is no link
//   stuck WORD MASK              these bits of an SDRAM word read as 1; word -1 is every word
//   flight PICOSECONDS           to the SDRAM and back
//   locked 0|1                   the PLL
//   say BAUD HEX                 on the serial line
//   run NANOSECONDS              prints "EVENT NANOSECONDS DETAIL" for all that happens, up to "done"
#include <iostream>

#include "Vpi2_bench.h"
#include "lines.h"
#include "sdram.h"

struct Card {
  Vpi2_bench fpga;
  Phy phys[2] = {{"in0", "out0"}, {"in1", "out1"}};
  Sdram sdram;
  Adapter adapter;
  Time now = 0, pll_edge = 0;
  unsigned pll_edges = 0;

  void step() {
    now = std::min({pll_edge, phys[0].next_edge, phys[1].next_edge});
    if (now == phys[0].next_edge) fpga.rx0 = phys[0].bring(fpga.rx0_clk ^= 1);
    if (now == phys[1].next_edge) fpga.rx1 = phys[1].bring(fpga.rx1_clk ^= 1);
    if (now != pll_edge) return fpga.eval();

    pll_edge += 4 * ns;
    fpga.pll125 = ++pll_edges & 1;
    fpga.pll62 = (pll_edges + 1) >> 1 & 1;
    fpga.sdram_says = sdram.says(now);
    fpga.serial_rx = adapter.line(now);
    fpga.eval();
    sdram.see(now, fpga.sdram_clk, {fpga.sdram_command, fpga.sdram_bank, fpga.sdram_address, bool(fpga.fpga_drives), fpga.sdram_bus});
    if (now < 200 * ns) return;  // the first clocks of the reset
    for (int p = 0; p < 2; p++) phys[p].take(now, fpga.tx_clk >> p & 1, fpga.tx_ctl >> p & 1, fpga.tx_data >> 4 * p & 15);
    adapter.hear(now, fpga.serial_tx);
  }
};

static int64_t number() {
  int64_t value = 0;
  std::cin >> value;
  return value;
}

static std::string bytes() {
  std::string text, result;
  std::cin >> text;
  auto digit = [](char c) { return c <= '9' ? c - '0' : c - 'a' + 10; };
  for (size_t i = 0; i + 1 < text.size(); i += 2) result += char(digit(text[i]) << 4 | digit(text[i + 1]));
  return result;
}

int main(int argc, char** argv) {
  std::ios::sync_with_stdio(false);
  Verilated::randReset(2);
  Verilated::randSeed(argc > 1 ? atoi(argv[1]) : 1);
  static Card card;
  card.fpga.pll125 = card.fpga.pll62 = card.fpga.pll_locked = card.fpga.rx0_clk = card.fpga.rx1_clk = 0;
  card.fpga.eval();
  for (std::string word; std::cin >> word;) {
    if (word == "send") {
      Phy& phy = card.phys[number() & 1];
      phy.coming.push_back({int(number()), int(number()), bytes()});
    } else if (word == "clock") {
      Phy& phy = card.phys[number() & 1];
      phy.half_period = number();
      phy.next_edge = phy.half_period ? card.now + phy.half_period : never;
    } else if (word == "link") {
      Phy& phy = card.phys[number() & 1];
      phy.mbps = number();
    } else if (word == "stuck") {
      card.sdram.stuck_word = number();
      card.sdram.stuck_bits = number();
    } else if (word == "flight") {
      card.sdram.flight = number() * ps;
    } else if (word == "locked") {
      card.fpga.pll_locked = number() & 1;
    } else if (word == "say") {
      card.adapter.bit = 1000000 * us / number();
      card.adapter.say(bytes());
    } else if (word == "run") {
      for (Time until = card.now + number() * ns; card.now < until;) card.step();
      report("done", card.now, "");
      fflush(stdout);
    } else {
      fprintf(stderr, "bench: %s is no command\n", word.c_str());
      return 2;
    }
  }
}
