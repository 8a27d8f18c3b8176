// The AQM before the queue: draw, then drop, mark or admit. The verdict comes a clock
// after the class.
//
// Levels in bytes are held against a backlog that is four clocks old. Room and LIMIT
// are judged last, so that a frame finds exactly what the one before it left.
module pi2_admission (
    input logic clk_i,
    input logic rst_ni,

    input pi2_regs_pkg::admission_settings_t settings_i,
    input pi2_pkg::odds_t                    odds_i,
    input logic                              fallback_i,
    input logic                              reseed_i,
    input logic [31:0]                       seed_i,

    input logic            draw_i,   // a clock before valid_i
    input logic            valid_i,
    input pi2_pkg::class_t class_i,

    // In the pairs, bit 0 is C and bit 1 is L.
    input logic [31:0] c_bytes_i,
    input logic [31:0] l_bytes_i,
    input logic [ 1:0] fits_i,
    input logic        left_i,     // a frame has left a queue

    output logic                   valid_o,
    output pi2_pkg::class_t        class_o,
    output logic            [ 1:0] admit_o,  // if it fits
    output logic            [ 1:0] fate_o,
    output logic                   mark_o,
    output logic            [23:0] frames_o,   // in both queues
    output logic                   overload_o  // p' has reached GUARD_OVERLOAD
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

  // The levels.

  logic [31:0] both_bytes_q;
  logic [27:0] guard_bytes_q;
  logic [1:0] empty_q, short_q, long_q;
  logic guarding_q, both_short_q;

  always_ff @(posedge clk_i) begin
    guarding_q <= settings_i.guard_bytes != '0;
    overload_o <= !(odds_i.classic < settings_i.guard_overload);
    guard_bytes_q <= fallback_i ? settings_i.guard_fallback_bytes : overload_o ? settings_i.guard_overload_bytes : settings_i.guard_bytes;
    both_bytes_q <= c_bytes_i + l_bytes_i;
    both_short_q <= both_bytes_q < settings_i.min_backlog;
    empty_q <= {l_bytes_i == '0, c_bytes_i == '0};
    short_q <= {l_bytes_i < settings_i.min_backlog, c_bytes_i < settings_i.min_backlog};
    long_q <= {l_bytes_i > {4'b0, guard_bytes_q}, c_bytes_i > {4'b0, guard_bytes_q}};
  end

  // What the AQM wants.

  logic spared, let_in, congested, guarded, drop, drop_q;
  logic [1:0] wanted_q;

  assign spared = settings_i.slow_link && short_q[class_i.to_l];
  // A flood keeps its own queue at MIN_BACKLOG, which must not shut the other one out.
  assign let_in = spared && empty_q[class_i.to_l] && overload_q;
  assign congested = class_i.scalable ? !both_short_q || spared : !both_short_q && !let_in;
  assign guarded = guarding_q && !short_q[class_i.to_l] && long_q[class_i.to_l];
  // RFC 9332 4.2.3: in overload, ECN does not save a packet.
  assign drop = guarded || (congested && classic_hit_q && (!class_i.capable || (overload_q && !spared)));

  always_ff @(posedge clk_i) begin
    valid_o <= rst_ni && valid_i;
    class_o <= class_i;
    drop_q <= drop;
    wanted_q <= rst_ni && valid_i && !drop && !class_i.too_long && !class_i.bad ? {class_i.to_l, !class_i.to_l} : '0;
    mark_o <= congested && class_i.capable && (class_i.scalable ? coupled_hit_q : classic_hit_q);
  end

  // What there is room for.

  logic [23:0] frames_less, frames_more;
  logic at_limit_q, admitted;

  assign admit_o = at_limit_q ? '0 : wanted_q;
  assign admitted = (admit_o & fits_i) != '0;
  assign frames_less = frames_o - 24'(left_i);
  assign frames_more = frames_o + 24'(!left_i);

  always_ff @(posedge clk_i) begin
    frames_o <= !rst_ni ? '0 : admitted ? frames_more : frames_less;
    at_limit_q <= !(admitted ? frames_more < settings_i.limit : frames_less < settings_i.limit);
  end

  always_comb begin
    if (at_limit_q || !fits_i[class_o.to_l] || class_o.too_long || class_o.bad) fate_o = pi2_pkg::DroppedAtLimit;
    else if (!drop_q) fate_o = pi2_pkg::Admitted;
    else fate_o = class_o.capable ? pi2_pkg::DroppedEcn : pi2_pkg::DroppedNotEct;
  end

`ifdef FORMAL
  `include "pi2_admission.svh"
`endif

endmodule
