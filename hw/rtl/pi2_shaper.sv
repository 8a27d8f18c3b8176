// Lets a frame start once the one before it has been paid for, to the byte.
//
// An idle link saves nothing up, so there is no burst. The fraction of a clock by
// which a payment overshoots is kept, so the long-run rate is exact.
module pi2_shaper (
    input logic             clk_i,
    input logic             rst_ni,
    input pi2_pkg::stride_t stride_i,

    input logic [31:0] rate_i,     // bytes per clock, Q7.25; 0 does not shape
    input logic [ 7:0] overhead_i,

    output logic                  free_o,
    input  logic                  sent_i,
    input  pi2_pkg::size_t        size_i,
    output logic           [40:0] balance_o  // bytes, signed Q16.25
);

  logic [15:0] charge;
  logic [40:0] charged;

  assign charge  = sent_i ? 16'(size_i) + 16'(overhead_i) : '0;
  assign charged = balance_o - {charge, 25'b0};
  assign free_o  = !balance_o[40];

  always_ff @(posedge clk_i) begin
    if (!rst_ni || rate_i == '0) balance_o <= '0;
    else if (charged[40]) balance_o <= charged + 41'(rate_i) * 41'(stride_i);
    else balance_o <= charged;
  end

endmodule
