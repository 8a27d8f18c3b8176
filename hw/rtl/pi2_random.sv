// A linear-feedback shift register that leaps BITS steps at a time, so that no two
// values share a bit.
//
// The polynomial is x^LENGTH + x^(LENGTH-1) + x^TAP + x^(TAP-1) + 1, which must be
// primitive. Each instance in the core has its own prime LENGTH. Their periods are
// then coprime, so that over a long run every value of one meets every value of another.
module pi2_random #(
    parameter int LENGTH = 61,
    parameter int TAP    = 46,
    parameter int BITS   = 24   // below TAP, so that each new bit is one 4-input XOR
) (
    input  logic            clk_i,
    input  logic            restart_i,
    input  logic [    31:0] seed_i,
    input  logic            next_i,
    output logic [BITS-1:0] value_o
);

  // A different start for each instance. The seed leaves its upper bits alone, and so
  // cannot give the all-zero state, in which the register would stay.
  localparam logic [LENGTH-1:0] Start = LENGTH'(64'h9e37_79b9_7f4a_7c15 * 64'(LENGTH));

  logic [LENGTH-1:0] state_q;
  logic [  BITS-1:0] fresh;

  assign fresh = state_q[LENGTH-1-:BITS] ^ state_q[LENGTH-2-:BITS]
               ^ state_q[TAP-1-:BITS] ^ state_q[TAP-2-:BITS];

  always_ff @(posedge clk_i) begin
    if (restart_i) state_q <= Start ^ LENGTH'(seed_i);
    else if (next_i) state_q <= {state_q[LENGTH-BITS-1:0], fresh};
  end

  assign value_o = state_q[BITS-1:0];

endmodule
