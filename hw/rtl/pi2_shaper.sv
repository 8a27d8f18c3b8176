// Lets a frame start once the one before it has been paid for, to the byte.
//
// An idle link saves nothing up, so there is no burst. The fraction of a clock by
// which a payment overshoots is kept, so the long-run rate is exact.
module pi2_shaper (
    input logic             clk_i,
    input logic             rst_ni,
    input pi2_pkg::stride_t stride_i,

    input logic [31:0] rate_i,  // bytes per clock, Q7.25; 0 does not shape

    output logic        free_o,
    input  logic        sent_i,
    input  logic [14:0] charge_i,
    output logic [40:0] balance_o  // bytes, signed Q16.25
);

  // Every outcome is worked out before sent_i, which comes late, chooses among them.
  logic [40:0] topped_up;
  logic [15:0] charged, topped_up_and_charged;
  logic shaping_q;

  assign topped_up = balance_o + 41'(rate_i) * 41'(stride_i);
  assign charged = balance_o[40:25] - 16'(charge_i);
  assign topped_up_and_charged = topped_up[40:25] - 16'(charge_i);
  assign free_o = !balance_o[40];

  always_ff @(posedge clk_i) begin
    shaping_q <= rst_ni && rate_i != '0;
    if (!shaping_q) balance_o <= '0;
    else if (!free_o) balance_o <= topped_up;
    else if (sent_i) balance_o <= charged[15] ? {topped_up_and_charged, topped_up[24:0]} : {charged, balance_o[24:0]};
  end

endmodule
