// Finds p' (the controller's, the ramp's or the on-chip PI's), couples it, and
// publishes the two together. A write to PROB takes effect within 20 clocks.
module pi2_probability #(
    parameter bit ON_CHIP_PI = 1'b1
) (
    input logic           clk_i,
    input logic           rst_ni,
    input pi2_pkg::time_t now_i,

    input pi2_regs_pkg::probability_settings_t settings_i,
    input pi2_regs_pkg::ramp_settings_t        ramp_i,
    input pi2_regs_pkg::pi_settings_t          pi_i,
    input logic                                settings_written_i,
    input logic                                heartbeat_i,

    input logic                  arrival_i,
    input pi2_pkg::time_t        c_wait_i,
    input pi2_pkg::time_t        l_wait_i,
    input logic           [23:0] frames_i,

    output pi2_pkg::odds_t odds_o,
    output logic           fallback_o,
    output logic           busy_o,
    output logic           pi_running_o,
    output pi2_pkg::time_t pi_due_o
);

  localparam pi2_pkg::prob_t One = 25'h100_0000;

  localparam logic [1:0] SourceController = 2'd1;
  localparam logic [1:0] SourceRamp = 2'd2;
  localparam logic [1:0] SourcePi = 2'd3;

  // The larger delay, so that a flood in L alone also raises p'.
  logic [23:0] delay_q;

  always_ff @(posedge clk_i) begin
    if (c_wait_i[31:24] != '0 || l_wait_i[31:24] != '0) delay_q <= 24'hff_ffff;
    else delay_q <= c_wait_i[23:0] > l_wait_i[23:0] ? c_wait_i[23:0] : l_wait_i[23:0];
  end

  // The watchdog. `ancient` keeps a long outage from wrapping round to look fresh.

  pi2_pkg::time_t heard_q, silence_q;
  logic ancient_q;

  always_ff @(posedge clk_i) begin
    if (!rst_ni || heartbeat_i) begin
      heard_q <= rst_ni ? now_i : '0;
      silence_q <= '0;
      ancient_q <= 1'b0;
      fallback_o <= 1'b0;
    end else begin
      silence_q <= now_i - heard_q;
      ancient_q <= ancient_q || silence_q[31:24] == 8'hff;
      fallback_o <= settings_i.source == SourceController && settings_i.watchdog != '0
          && (ancient_q || silence_q > settings_i.watchdog);
    end
  end

  // The sources.

  logic use_ramp, ramp_busy, ramp_done, pi_busy, pi_done;
  pi2_pkg::prob_t smoothed, instant, pi_prob, steered;

  assign use_ramp = fallback_o || settings_i.source == SourceRamp;

  pi2_ramp u_ramp (
      .clk_i,
      .rst_ni,
      .settings_i(ramp_i),
      .settings_written_i,
      .enable_i(use_ramp),
      .arrival_i,
      .delay_i(delay_q),
      .frames_i,
      .busy_o(ramp_busy),
      .done_o(ramp_done),
      .smoothed_o(smoothed),
      .instant_o(instant)
  );

  assign pi_running_o = ON_CHIP_PI && settings_i.source == SourcePi;

  if (ON_CHIP_PI) begin : g_pi
    pi2_pi u_pi (
        .clk_i,
        .rst_ni,
        .now_i,
        .settings_i(pi_i),
        .enable_i(pi_running_o),
        .initial_i(settings_i.prob),
        .delay_i(delay_q),
        .busy_o(pi_busy),
        .done_o(pi_done),
        .prob_o(pi_prob),
        .due_o(pi_due_o)
    );
  end else begin : g_no_pi
    logic unused_pi;
    assign unused_pi = ^pi_i;
    assign {pi_busy, pi_done, pi_prob, pi_due_o} = '0;
  end

  assign steered = pi_running_o ? pi_prob : settings_i.source == SourceController ? settings_i.prob : '0;

  // Coupling. The ramp takes longer over a pass than this multiplier does, so its
  // results never find it busy with the last ones.

  logic stale_q, pending_q, start, multiplying;
  pi2_pkg::prob_t classic, scalable, classic_q;
  logic [41:0] product;  // k p', Q9.32
  logic unused_fraction;

  assign start = use_ramp ? ramp_done : stale_q && !pending_q;
  assign classic = use_ramp ? smoothed : steered;
  assign scalable = use_ramp && settings_i.squared ? instant : classic;
  assign unused_fraction = ^product[7:0];
  assign busy_o = ramp_busy || pi_busy || start || pending_q;

  pi2_multiply #(.A_BITS(26), .B_BITS(16)) u_couple (
      .clk_i,
      .rst_ni,
      .start_i(start),
      .a_i({1'b0, scalable}),
      .b_i(settings_i.coupling),
      .busy_o(multiplying),
      .product_o(product)
  );

  always_ff @(posedge clk_i) begin
    stale_q <= settings_written_i || pi_done || use_ramp || (stale_q && !start);

    if (start) begin
      classic_q <= classic;
      pending_q <= 1'b1;
    end else if (pending_q && !multiplying) begin
      odds_o.classic <= classic_q;
      odds_o.coupled <= product[41:32] != '0 ? One : {1'b0, product[31:8]};
      odds_o.squared <= settings_i.squared;
      odds_o.overload <= classic_q > settings_i.ecn_max;
      pending_q <= 1'b0;
    end

    if (!rst_ni) begin
      stale_q <= 1'b1;
      pending_q <= 1'b0;
      odds_o <= '0;
    end
  end

endmodule
