// The AQM before the queue: draw, then drop, mark or admit.
//
// The draws are made a clock ahead, beside the classifier. The verdict itself is
// combinational, so that a frame finds the backlog that the one before it left.
module pi2_admission (
    input logic clk_i,

    input pi2_regs_pkg::admission_settings_t settings_i,
    input pi2_pkg::odds_t                    odds_i,
    input logic                              fallback_i,
    input logic                              reseed_i,
    input logic [31:0]                       seed_i,

    input logic draw_i,  // a frame is due on the next clock

    input logic        capable_i,
    input logic        scalable_i,
    input logic        fits_i,
    input logic [31:0] backlog_frames_i,
    input logic [31:0] backlog_bytes_i,
    input logic [31:0] ahead_bytes_i,  // in the frame's own queue

    output logic [1:0] fate_o,
    output logic       mark_o
);

  logic [23:0] first, second;

  pi2_random #(.LENGTH(61), .TAP(46), .BITS(24)) u_first (
      .clk_i, .restart_i(reseed_i), .seed_i, .next_i(draw_i), .value_o(first)
  );
  pi2_random #(.LENGTH(59), .TAP(38), .BITS(24)) u_second (
      .clk_i, .restart_i(reseed_i), .seed_i, .next_i(draw_i), .value_o(second)
  );

  logic classic_hit_q, coupled_hit_q, overload_q;

  // Think once to mark, twice to drop: both draws fall below p' with probability p'^2.
  always_ff @(posedge clk_i) begin
    classic_hit_q <= {1'b0, first} < odds_i.classic && ({1'b0, second} < odds_i.classic || !odds_i.squared);
    coupled_hit_q <= {1'b0, first} < odds_i.coupled;
    overload_q <= odds_i.overload;
  end

  logic [27:0] guard_bytes_q;

  always_ff @(posedge clk_i) begin
    if (fallback_i) guard_bytes_q <= settings_i.guard_fallback_bytes;
    else if (odds_i.classic >= settings_i.guard_overload) guard_bytes_q <= settings_i.guard_overload_bytes;
    else guard_bytes_q <= settings_i.guard_bytes;
  end

  logic at_limit, is_short, spared, congested, too_long;

  assign at_limit = !fits_i || backlog_frames_i >= {8'b0, settings_i.limit};
  assign is_short = ahead_bytes_i < settings_i.min_backlog;
  assign spared = settings_i.slow_link && is_short;
  assign congested = backlog_bytes_i >= settings_i.min_backlog || (spared && scalable_i);
  assign too_long = settings_i.guard_bytes != '0 && !is_short && ahead_bytes_i > {4'b0, guard_bytes_q};

  always_comb begin
    if (at_limit) fate_o = pi2_pkg::DroppedAtLimit;
    else if (!too_long && (!congested || !classic_hit_q)) fate_o = pi2_pkg::Admitted;
    else if (!capable_i) fate_o = pi2_pkg::DroppedNotEct;
    else if (too_long || (overload_q && !spared)) fate_o = pi2_pkg::DroppedEcn;  // RFC 9332 4.2.3
    else fate_o = pi2_pkg::Admitted;
  end

  assign mark_o = congested && capable_i && (scalable_i ? coupled_hit_q : classic_hit_q);

`ifdef FORMAL
  always_comb begin
    only_capable_packets_are_marked : assert (!mark_o || capable_i);
    what_does_not_fit_is_dropped : assert (fits_i || fate_o == pi2_pkg::DroppedAtLimit);
    ecn_is_dropped_only_in_overload : assert (fate_o != pi2_pkg::DroppedEcn || overload_q || too_long);
    a_packet_is_admitted_with_a_mark : cover (fate_o == pi2_pkg::Admitted && mark_o);
    an_ecn_packet_is_dropped : cover (fate_o == pi2_pkg::DroppedEcn);
  end
`endif

endmodule
