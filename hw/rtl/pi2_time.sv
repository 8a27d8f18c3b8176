// Counts microseconds from a clock of any frequency.
module pi2_time #(
    parameter int CLOCK_HZ = 250_000_000
) (
    input  logic             clk_i,
    input  logic             rst_ni,
    input  pi2_pkg::stride_t stride_i,
    output pi2_pkg::time_t   now_o
);

  // The period in microseconds, Q0.24 and rounded: within 30 ppm up to 1 GHz.
  localparam logic [55:0] Period = 56'(((64'd1_000_000 << 25) / 64'(CLOCK_HZ) + 64'd1) >> 1);

  logic [55:0] now_q;

  always_ff @(posedge clk_i) begin
    now_q <= rst_ni ? now_q + Period * 56'(stride_i) : '0;
  end

  assign now_o = now_q[55:24];

endmodule
