// L's own AQM (RFC 9332 2.4): a step, or a ramp when step_range is not 0.
//
// A threshold drawn evenly from the range is a ramp without a division. Drawing
// again until the value falls inside the range saves the multiplication too. That
// takes at most two clocks on average; a frame that comes sooner reuses the last draw.
module pi2_step (
    input logic clk_i,

    input pi2_regs_pkg::step_settings_t settings_i,
    input logic                         settings_written_i,
    input logic                         reseed_i,
    input logic [31:0]                  seed_i,

    input  logic                  valid_i,
    input  pi2_pkg::time_t        sojourn_i,
    input  logic           [31:0] frames_left_i,
    output logic                  mark_o
);

  logic [31:0] range, mask_q, random, candidate;
  logic [32:0] threshold_q;
  logic [3:0] above;
  logic used_q, accept;

  pi2_random #(.LENGTH(53), .TAP(38), .BITS(32)) u_random (
      .clk_i, .restart_i(reseed_i), .seed_i, .next_i(used_q), .value_o(random)
  );

  assign range = settings_i.step_range;

  // Ones from the range's highest bit down. They spread by a byte each clock.
  assign above = {1'b0, mask_q[24], mask_q[16], mask_q[8]};
  for (genvar i = 0; i < 32; i++) begin : g_mask
    always_ff @(posedge clk_i) mask_q[i] <= |range[i|7:i] || above[i/8];
  end
  assign candidate = random & mask_q;
  assign accept = used_q && (candidate < range || !mask_q[0]);

  always_ff @(posedge clk_i) begin
    if (accept) threshold_q <= {1'b0, settings_i.step_thresh} + {1'b0, candidate};
    used_q <= reseed_i || settings_written_i || valid_i || (used_q && !accept);
  end

  logic [31:0] x;

  assign x = settings_i.step_in_packets ? frames_left_i : sojourn_i;
  assign mark_o = settings_i.step_on && {1'b0, x} > threshold_q && !(frames_left_i < settings_i.min_qlen_step);

endmodule
