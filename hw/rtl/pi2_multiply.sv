// Signed a times unsigned b, by shift and add, one bit of b a clock.
//
// Probabilities change far more slowly than packets pass, so none of their
// arithmetic needs a DSP block.
module pi2_multiply #(
    parameter int A_BITS = 25,
    parameter int B_BITS = 16
) (
    input logic clk_i,
    input logic rst_ni,

    input logic                     start_i,
    input logic signed [A_BITS-1:0] a_i,
    input logic        [B_BITS-1:0] b_i,

    output logic                            busy_o,    // for B_BITS clocks after the start
    output logic signed [A_BITS+B_BITS-1:0] product_o  // then held until the next
);

  localparam int CountBits = $clog2(B_BITS + 1);

  logic [A_BITS-1:0] a_q, high_q;
  logic [B_BITS-1:0] low_q;  // b leaves at the bottom as the product enters at the top
  logic [CountBits-1:0] left_q;
  logic [A_BITS:0] sum;

  assign sum = {high_q[A_BITS-1], high_q} + (low_q[0] ? {a_q[A_BITS-1], a_q} : '0);
  assign busy_o = left_q != '0;
  assign product_o = {high_q, low_q};

  always_ff @(posedge clk_i) begin
    if (start_i) begin
      a_q <= a_i;
      high_q <= '0;
      low_q <= b_i;
      left_q <= CountBits'(B_BITS);
    end else if (busy_o) begin
      {high_q, low_q} <= {sum, low_q[B_BITS-1:1]};
      left_q <= left_q - 1'b1;
    end
    if (!rst_ni) left_q <= '0;
  end

endmodule
