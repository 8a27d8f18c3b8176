// The PI update of RFC 9332 2.4, on chip. Every tupdate:
//
//   p' += alpha (q - target) + beta (q - q_previous)
//
// Gains and p' are both Q.40 and delays whole microseconds, so the sum is exact:
// the only errors are the rounding of the gains and of the result to Q1.24.
module pi2_pi (
    input logic           clk_i,
    input logic           rst_ni,
    input pi2_pkg::time_t now_i,

    input pi2_regs_pkg::pi_settings_t settings_i,

    input logic                  enable_i,
    input pi2_pkg::prob_t        initial_i,  // p' starts here, so that a hand-over has no jump
    input logic           [23:0] delay_i,

    output logic           busy_o,
    output logic           done_o,
    output pi2_pkg::prob_t prob_o,
    output pi2_pkg::time_t due_o
);

  localparam logic [2:0] Idle = 3'd0;
  localparam logic [2:0] Integral = 3'd1;
  localparam logic [2:0] Proportional = 3'd2;
  localparam logic [2:0] Compare = 3'd3;
  localparam logic [2:0] Clamp = 3'd4;

  logic [2:0] state_q;
  logic [23:0] delay_q;
  logic signed [24:0] growth_q;
  logic [40:0] prob_q, highest;  // Q1.40
  logic signed [58:0] sum_q;  // each product is below 2^56
  logic signed [56:0] product;
  logic multiplying, due_q, too_high_q, begin_update;

  assign begin_update = enable_i && state_q == Idle && due_q;
  assign highest = {settings_i.pi_max, 16'b0};
  assign busy_o = begin_update || state_q != Idle;
  assign prob_o = prob_q[40:16];

  pi2_multiply #(.A_BITS(25), .B_BITS(32)) u_multiply (
      .clk_i,
      .rst_ni,
      .start_i(begin_update || (state_q == Integral && !multiplying)),
      .a_i(state_q == Idle ? {1'b0, delay_i} - {1'b0, settings_i.pi_target} : growth_q),
      .b_i(state_q == Idle ? settings_i.pi_alpha : settings_i.pi_beta),
      .busy_o(multiplying),
      .product_o(product)
  );

  always_ff @(posedge clk_i) begin
    done_o <= state_q == Clamp;
    too_high_q <= sum_q[57:0] > {17'b0, highest};
    due_q  <= rst_ni && enable_i && 1'((now_i - due_o) >> 31) == 1'b0;  // right across the clock's wrap

    case (state_q)
      Idle:
      if (begin_update) begin
        delay_q <= delay_i;
        growth_q <= {1'b0, delay_i} - {1'b0, delay_q};
        sum_q <= {18'b0, prob_q};
        due_o <= due_o + {8'b0, settings_i.pi_tupdate};
        state_q <= Integral;
      end
      Integral, Proportional:
      if (!multiplying) begin
        sum_q   <= sum_q + {{2{product[56]}}, product};
        state_q <= state_q == Integral ? Proportional : Compare;
      end
      Compare: state_q <= Clamp;
      default: begin
        prob_q  <= sum_q[58] ? '0 : too_high_q ? highest : sum_q[40:0];
        state_q <= Idle;
      end
    endcase

    if (!rst_ni || !enable_i) begin
      state_q <= Idle;
      prob_q  <= {initial_i, 16'b0};
      delay_q <= rst_ni ? delay_i : '0;  // a short reset ends before delay_i has cleared
      due_o   <= now_i + {8'b0, settings_i.pi_tupdate};
    end
  end

endmodule
