// Chooses between the queues: L first, except for C's share of the bytes sent while
// both were waiting (weighted round robin, RFC 9332 4.2.2).
//
// The credit trails the choice by two clocks, which keeps the multiplier out of the
// loop. That can bunch up to three short frames, but leaves the share exact.
module pi2_scheduler (
    input logic clk_i,
    input logic rst_ni,

    input logic [6:0] classic_share_i,  // percent

    input  logic           c_waiting_i,
    input  logic           l_waiting_i,
    output logic           choose_l_o,
    input  logic           sent_i,      // the chosen frame starts now
    input  pi2_pkg::size_t size_i
);

  // One frame moves the credit by less than 2^21, and at most three are on their way.
  logic signed [23:0] credit_q;  // what C is owed, in hundredths of a byte
  logic signed [23:0] change_q;
  logic contested_q, sent_l_q;
  pi2_pkg::size_t size_q;

  assign choose_l_o = l_waiting_i && (!c_waiting_i || credit_q <= 0);

  logic [6:0] l_share, weight;
  logic signed [23:0] cost;

  assign l_share = classic_share_i < 7'd100 ? 7'd100 - classic_share_i : '0;
  assign weight = sent_l_q ? classic_share_i : l_share;
  assign cost = 24'(weight) * 24'(size_q);

  always_ff @(posedge clk_i) begin
    sent_l_q <= choose_l_o;
    // Even a runt costs something, or a stream of them would keep the link.
    size_q   <= size_i | 14'(size_i == '0);
    if (!rst_ni) begin
      contested_q <= 1'b0;
      change_q <= '0;
      credit_q <= '0;
    end else begin
      contested_q <= sent_i && c_waiting_i && l_waiting_i;
      change_q <= !contested_q ? 24'sd0 : sent_l_q ? cost : -cost;
      credit_q <= credit_q + change_q;
    end
  end

`ifdef FORMAL
  `include "pi2_scheduler.svh"
`endif

endmodule
