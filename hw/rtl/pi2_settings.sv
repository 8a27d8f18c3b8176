// Code generated from hw/registers.yaml. DO NOT EDIT.
//
// The writable registers. Bits that do not exist read as 0.
module pi2_settings #(
    parameter logic [31:0] CONTROL_RESET = 32'h0,
    parameter logic [31:0] LIMIT_RESET = 32'h2710,
    parameter logic [31:0] RATE_RESET = 32'h0,
    parameter logic [31:0] OVERHEAD_RESET = 32'h0,
    parameter logic [31:0] STEP_THRESH_RESET = 32'h3e8,
    parameter logic [31:0] PI_TARGET_RESET = 32'h3a98,
    parameter logic [31:0] GUARD_BYTES_RESET = 32'h0,
    parameter logic [31:0] GUARD_OVERLOAD_RESET = 32'h0,
    parameter logic [31:0] GUARD_OVERLOAD_BYTES_RESET = 32'h0,
    parameter logic [31:0] GUARD_FALLBACK_BYTES_RESET = 32'h0,
    parameter logic [31:0] SLOW_LINK_RESET = 32'h0,
    parameter logic [31:0] DISCARD_RESET = 32'h0,
    parameter logic [31:0] NOTED_DELAY_RESET = 32'h0,
    parameter logic [31:0] NOTED_OVERLOAD_DELAY_RESET = 32'h0,
    parameter logic [31:0] NOTED_FALLBACK_DELAY_RESET = 32'h0
) (
    input logic clk_i,
    input logic rst_ni,

    input  logic        write_i,
    input  logic [11:2] write_address_i,
    input  logic [31:0] write_data_i,
    input  logic [11:2] read_address_i,  // two clocks ahead of its data, and not during a write
    output logic [31:0] read_data_o,

    output pi2_regs_pkg::classifier_settings_t classifier_o,
    output pi2_regs_pkg::probability_settings_t probability_o,
    output pi2_regs_pkg::step_settings_t step_o,
    output pi2_regs_pkg::ramp_settings_t ramp_o,
    output pi2_regs_pkg::admission_settings_t admission_o,
    output pi2_regs_pkg::link_settings_t link_o,
    output pi2_regs_pkg::random_settings_t random_o,
    output pi2_regs_pkg::pi_settings_t pi_o,
    output pi2_regs_pkg::guard_settings_t guard_o,

    // These pulse on the first clock that shows the new value.
    output logic sequence_written_o,
    output logic seed_written_o,
    output logic written_o
);

  logic [11:0] write_address;

  assign write_address = {write_address_i, 2'b0};

  always_ff @(posedge clk_i) written_o <= write_i;

  logic control_set_q;
  logic dual_q;
  logic l4s_q;
  logic any_ect_q;
  logic squared_q;
  logic [1:0] source_q;
  logic step_on_q;
  logic step_in_packets_q;
  logic ramp_in_packets_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      control_set_q <= 1'b0;
      dual_q <= 1'(CONTROL_RESET >> 0);
      l4s_q <= 1'(CONTROL_RESET >> 1);
      any_ect_q <= 1'(CONTROL_RESET >> 2);
      squared_q <= 1'(CONTROL_RESET >> 3);
      source_q <= 2'(CONTROL_RESET >> 4);
      step_on_q <= 1'(CONTROL_RESET >> 8);
      step_in_packets_q <= 1'(CONTROL_RESET >> 9);
      ramp_in_packets_q <= 1'(CONTROL_RESET >> 12);
    end else if (write_i && write_address == pi2_regs_pkg::ControlOffset) begin
      control_set_q <= 1'b1;
      dual_q <= write_data_i[0+:1];
      l4s_q <= write_data_i[1+:1];
      any_ect_q <= write_data_i[2+:1];
      squared_q <= write_data_i[3+:1];
      source_q <= write_data_i[4+:2];
      step_on_q <= write_data_i[8+:1];
      step_in_packets_q <= write_data_i[9+:1];
      ramp_in_packets_q <= write_data_i[12+:1];
    end
  end
  assign classifier_o.dual = dual_q;
  assign classifier_o.l4s = l4s_q;
  assign classifier_o.any_ect = any_ect_q;
  assign probability_o.squared = squared_q;
  assign probability_o.source = source_q;
  assign step_o.step_on = step_on_q;
  assign step_o.step_in_packets = step_in_packets_q;
  assign ramp_o.ramp_in_packets = ramp_in_packets_q;

  logic prob_set_q;
  logic [24:0] prob_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      prob_set_q <= 1'b0;
      prob_q <= 25'(32'h0 >> 0);
    end else if (write_i && write_address == pi2_regs_pkg::ProbOffset) begin
      prob_set_q <= 1'b1;
      prob_q <= write_data_i[0+:25];
    end
  end
  assign probability_o.prob = prob_q;

  logic sequence_set_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      sequence_set_q <= 1'b0;
    end else if (write_i && write_address == pi2_regs_pkg::SequenceOffset) begin
      sequence_set_q <= 1'b1;
    end
  end
  always_ff @(posedge clk_i) sequence_written_o <= write_i && write_address == pi2_regs_pkg::SequenceOffset;

  logic watchdog_set_q;
  logic [31:0] watchdog_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      watchdog_set_q <= 1'b0;
      watchdog_q <= 32'(32'h0 >> 0);
    end else if (write_i && write_address == pi2_regs_pkg::WatchdogOffset) begin
      watchdog_set_q <= 1'b1;
      watchdog_q <= write_data_i[0+:32];
    end
  end
  assign probability_o.watchdog = watchdog_q;

  logic coupling_set_q;
  logic [15:0] coupling_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      coupling_set_q <= 1'b0;
      coupling_q <= 16'(32'h200 >> 0);
    end else if (write_i && write_address == pi2_regs_pkg::CouplingOffset) begin
      coupling_set_q <= 1'b1;
      coupling_q <= write_data_i[0+:16];
    end
  end
  assign probability_o.coupling = coupling_q;

  logic ecn_max_set_q;
  logic [24:0] ecn_max_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      ecn_max_set_q <= 1'b0;
      ecn_max_q <= 25'(32'h800000 >> 0);
    end else if (write_i && write_address == pi2_regs_pkg::EcnMaxOffset) begin
      ecn_max_set_q <= 1'b1;
      ecn_max_q <= write_data_i[0+:25];
    end
  end
  assign probability_o.ecn_max = ecn_max_q;

  logic limit_set_q;
  logic [23:0] limit_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      limit_set_q <= 1'b0;
      limit_q <= 24'(LIMIT_RESET >> 0);
    end else if (write_i && write_address == pi2_regs_pkg::LimitOffset) begin
      limit_set_q <= 1'b1;
      limit_q <= write_data_i[0+:24];
    end
  end
  assign admission_o.limit = limit_q;

  logic min_backlog_set_q;
  logic [31:0] min_backlog_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      min_backlog_set_q <= 1'b0;
      min_backlog_q <= 32'(32'hbb8 >> 0);
    end else if (write_i && write_address == pi2_regs_pkg::MinBacklogOffset) begin
      min_backlog_set_q <= 1'b1;
      min_backlog_q <= write_data_i[0+:32];
    end
  end
  assign admission_o.min_backlog = min_backlog_q;

  logic classic_share_set_q;
  logic [7:0] classic_share_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      classic_share_set_q <= 1'b0;
      classic_share_q <= 8'(32'h1a >> 0);
    end else if (write_i && write_address == pi2_regs_pkg::ClassicShareOffset) begin
      classic_share_set_q <= 1'b1;
      classic_share_q <= write_data_i[0+:8];
    end
  end
  assign link_o.classic_share = classic_share_q;

  logic rate_set_q;
  logic [31:0] rate_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      rate_set_q <= 1'b0;
      rate_q <= 32'(RATE_RESET >> 0);
    end else if (write_i && write_address == pi2_regs_pkg::RateOffset) begin
      rate_set_q <= 1'b1;
      rate_q <= write_data_i[0+:32];
    end
  end
  assign link_o.rate = rate_q;

  logic overhead_set_q;
  logic [7:0] overhead_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      overhead_set_q <= 1'b0;
      overhead_q <= 8'(OVERHEAD_RESET >> 0);
    end else if (write_i && write_address == pi2_regs_pkg::OverheadOffset) begin
      overhead_set_q <= 1'b1;
      overhead_q <= write_data_i[0+:8];
    end
  end
  assign link_o.overhead = overhead_q;

  logic seed_set_q;
  logic [31:0] seed_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      seed_set_q <= 1'b0;
      seed_q <= 32'(32'h0 >> 0);
    end else if (write_i && write_address == pi2_regs_pkg::SeedOffset) begin
      seed_set_q <= 1'b1;
      seed_q <= write_data_i[0+:32];
    end
  end
  always_ff @(posedge clk_i) seed_written_o <= write_i && write_address == pi2_regs_pkg::SeedOffset;
  assign random_o.seed = seed_q;

  logic dscp_to_c_set_q;
  logic [31:0] dscp_to_c_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      dscp_to_c_set_q <= 1'b0;
      dscp_to_c_q <= 32'(32'h0 >> 0);
    end else if (write_i && write_address == pi2_regs_pkg::DscpToCOffset) begin
      dscp_to_c_set_q <= 1'b1;
      dscp_to_c_q <= write_data_i[0+:32];
    end
  end

  logic dscp_to_c_high_set_q;
  logic [31:0] dscp_to_c_high_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      dscp_to_c_high_set_q <= 1'b0;
      dscp_to_c_high_q <= 32'(32'h0 >> 0);
    end else if (write_i && write_address == pi2_regs_pkg::DscpToCOffset + 12'd4) begin
      dscp_to_c_high_set_q <= 1'b1;
      dscp_to_c_high_q <= write_data_i[0+:32];
    end
  end
  assign classifier_o.dscp_to_c = {dscp_to_c_high_q, dscp_to_c_q};

  logic dscp_to_l_set_q;
  logic [31:0] dscp_to_l_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      dscp_to_l_set_q <= 1'b0;
      dscp_to_l_q <= 32'(32'h0 >> 0);
    end else if (write_i && write_address == pi2_regs_pkg::DscpToLOffset) begin
      dscp_to_l_set_q <= 1'b1;
      dscp_to_l_q <= write_data_i[0+:32];
    end
  end

  logic dscp_to_l_high_set_q;
  logic [31:0] dscp_to_l_high_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      dscp_to_l_high_set_q <= 1'b0;
      dscp_to_l_high_q <= 32'(32'h0 >> 0);
    end else if (write_i && write_address == pi2_regs_pkg::DscpToLOffset + 12'd4) begin
      dscp_to_l_high_set_q <= 1'b1;
      dscp_to_l_high_q <= write_data_i[0+:32];
    end
  end
  assign classifier_o.dscp_to_l = {dscp_to_l_high_q, dscp_to_l_q};

  logic step_thresh_set_q;
  logic [31:0] step_thresh_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      step_thresh_set_q <= 1'b0;
      step_thresh_q <= 32'(STEP_THRESH_RESET >> 0);
    end else if (write_i && write_address == pi2_regs_pkg::StepThreshOffset) begin
      step_thresh_set_q <= 1'b1;
      step_thresh_q <= write_data_i[0+:32];
    end
  end
  assign step_o.step_thresh = step_thresh_q;

  logic step_range_set_q;
  logic [31:0] step_range_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      step_range_set_q <= 1'b0;
      step_range_q <= 32'(32'h0 >> 0);
    end else if (write_i && write_address == pi2_regs_pkg::StepRangeOffset) begin
      step_range_set_q <= 1'b1;
      step_range_q <= write_data_i[0+:32];
    end
  end
  assign step_o.step_range = step_range_q;

  logic min_qlen_step_set_q;
  logic [31:0] min_qlen_step_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      min_qlen_step_set_q <= 1'b0;
      min_qlen_step_q <= 32'(32'h0 >> 0);
    end else if (write_i && write_address == pi2_regs_pkg::MinQlenStepOffset) begin
      min_qlen_step_set_q <= 1'b1;
      min_qlen_step_q <= write_data_i[0+:32];
    end
  end
  assign step_o.min_qlen_step = min_qlen_step_q;

  logic ramp_weight_set_q;
  logic [24:0] ramp_weight_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      ramp_weight_set_q <= 1'b0;
      ramp_weight_q <= 25'(32'h0 >> 0);
    end else if (write_i && write_address == pi2_regs_pkg::RampWeightOffset) begin
      ramp_weight_set_q <= 1'b1;
      ramp_weight_q <= write_data_i[0+:25];
    end
  end
  assign ramp_o.ramp_weight = ramp_weight_q;

  logic ramp_max_set_q;
  logic [24:0] ramp_max_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      ramp_max_set_q <= 1'b0;
      ramp_max_q <= 25'(32'h0 >> 0);
    end else if (write_i && write_address == pi2_regs_pkg::RampMaxOffset) begin
      ramp_max_set_q <= 1'b1;
      ramp_max_q <= write_data_i[0+:25];
    end
  end
  assign ramp_o.ramp_max = ramp_max_q;

  logic ramp_floor_set_q;
  logic [23:0] ramp_floor_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      ramp_floor_set_q <= 1'b0;
      ramp_floor_q <= 24'(32'h0 >> 0);
    end else if (write_i && write_address == pi2_regs_pkg::RampFloorOffset) begin
      ramp_floor_set_q <= 1'b1;
      ramp_floor_q <= write_data_i[0+:24];
    end
  end
  assign ramp_o.ramp_floor = ramp_floor_q;

  logic ramp_ceiling_set_q;
  logic [23:0] ramp_ceiling_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      ramp_ceiling_set_q <= 1'b0;
      ramp_ceiling_q <= 24'(32'h0 >> 0);
    end else if (write_i && write_address == pi2_regs_pkg::RampCeilingOffset) begin
      ramp_ceiling_set_q <= 1'b1;
      ramp_ceiling_q <= write_data_i[0+:24];
    end
  end
  assign ramp_o.ramp_ceiling = ramp_ceiling_q;

  logic ramp_slope_set_q;
  logic [31:0] ramp_slope_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      ramp_slope_set_q <= 1'b0;
      ramp_slope_q <= 32'(32'h0 >> 0);
    end else if (write_i && write_address == pi2_regs_pkg::RampSlopeOffset) begin
      ramp_slope_set_q <= 1'b1;
      ramp_slope_q <= write_data_i[0+:32];
    end
  end

  logic ramp_slope_high_set_q;
  logic [7:0] ramp_slope_high_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      ramp_slope_high_set_q <= 1'b0;
      ramp_slope_high_q <= 8'(32'h0 >> 0);
    end else if (write_i && write_address == pi2_regs_pkg::RampSlopeOffset + 12'd4) begin
      ramp_slope_high_set_q <= 1'b1;
      ramp_slope_high_q <= write_data_i[0+:8];
    end
  end
  assign ramp_o.ramp_slope = {ramp_slope_high_q, ramp_slope_q};

  logic pi_target_set_q;
  logic [23:0] pi_target_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      pi_target_set_q <= 1'b0;
      pi_target_q <= 24'(PI_TARGET_RESET >> 0);
    end else if (write_i && write_address == pi2_regs_pkg::PiTargetOffset) begin
      pi_target_set_q <= 1'b1;
      pi_target_q <= write_data_i[0+:24];
    end
  end
  assign pi_o.pi_target = pi_target_q;

  logic pi_tupdate_set_q;
  logic [23:0] pi_tupdate_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      pi_tupdate_set_q <= 1'b0;
      pi_tupdate_q <= 24'(32'h3e80 >> 0);
    end else if (write_i && write_address == pi2_regs_pkg::PiTupdateOffset) begin
      pi_tupdate_set_q <= 1'b1;
      pi_tupdate_q <= write_data_i[0+:24];
    end
  end
  assign pi_o.pi_tupdate = pi_tupdate_q;

  logic pi_alpha_set_q;
  logic [31:0] pi_alpha_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      pi_alpha_set_q <= 1'b0;
      pi_alpha_q <= 32'(32'h2af32 >> 0);
    end else if (write_i && write_address == pi2_regs_pkg::PiAlphaOffset) begin
      pi_alpha_set_q <= 1'b1;
      pi_alpha_q <= write_data_i[0+:32];
    end
  end
  assign pi_o.pi_alpha = pi_alpha_q;

  logic pi_beta_set_q;
  logic [31:0] pi_beta_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      pi_beta_set_q <= 1'b0;
      pi_beta_q <= 32'(32'h35afe5 >> 0);
    end else if (write_i && write_address == pi2_regs_pkg::PiBetaOffset) begin
      pi_beta_set_q <= 1'b1;
      pi_beta_q <= write_data_i[0+:32];
    end
  end
  assign pi_o.pi_beta = pi_beta_q;

  logic pi_max_set_q;
  logic [24:0] pi_max_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      pi_max_set_q <= 1'b0;
      pi_max_q <= 25'(32'h1000000 >> 0);
    end else if (write_i && write_address == pi2_regs_pkg::PiMaxOffset) begin
      pi_max_set_q <= 1'b1;
      pi_max_q <= write_data_i[0+:25];
    end
  end
  assign pi_o.pi_max = pi_max_q;

  logic guard_bytes_set_q;
  logic [27:0] guard_bytes_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      guard_bytes_set_q <= 1'b0;
      guard_bytes_q <= 28'(GUARD_BYTES_RESET >> 0);
    end else if (write_i && write_address == pi2_regs_pkg::GuardBytesOffset) begin
      guard_bytes_set_q <= 1'b1;
      guard_bytes_q <= write_data_i[0+:28];
    end
  end
  assign admission_o.guard_bytes = guard_bytes_q;

  logic guard_overload_set_q;
  logic [24:0] guard_overload_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      guard_overload_set_q <= 1'b0;
      guard_overload_q <= 25'(GUARD_OVERLOAD_RESET >> 0);
    end else if (write_i && write_address == pi2_regs_pkg::GuardOverloadOffset) begin
      guard_overload_set_q <= 1'b1;
      guard_overload_q <= write_data_i[0+:25];
    end
  end
  assign admission_o.guard_overload = guard_overload_q;

  logic guard_overload_bytes_set_q;
  logic [27:0] guard_overload_bytes_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      guard_overload_bytes_set_q <= 1'b0;
      guard_overload_bytes_q <= 28'(GUARD_OVERLOAD_BYTES_RESET >> 0);
    end else if (write_i && write_address == pi2_regs_pkg::GuardOverloadBytesOffset) begin
      guard_overload_bytes_set_q <= 1'b1;
      guard_overload_bytes_q <= write_data_i[0+:28];
    end
  end
  assign admission_o.guard_overload_bytes = guard_overload_bytes_q;

  logic guard_fallback_bytes_set_q;
  logic [27:0] guard_fallback_bytes_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      guard_fallback_bytes_set_q <= 1'b0;
      guard_fallback_bytes_q <= 28'(GUARD_FALLBACK_BYTES_RESET >> 0);
    end else if (write_i && write_address == pi2_regs_pkg::GuardFallbackBytesOffset) begin
      guard_fallback_bytes_set_q <= 1'b1;
      guard_fallback_bytes_q <= write_data_i[0+:28];
    end
  end
  assign admission_o.guard_fallback_bytes = guard_fallback_bytes_q;

  logic slow_link_set_q;
  logic slow_link_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      slow_link_set_q <= 1'b0;
      slow_link_q <= 1'(SLOW_LINK_RESET >> 0);
    end else if (write_i && write_address == pi2_regs_pkg::SlowLinkOffset) begin
      slow_link_set_q <= 1'b1;
      slow_link_q <= write_data_i[0+:1];
    end
  end
  assign admission_o.slow_link = slow_link_q;

  logic discard_set_q;
  logic discard_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      discard_set_q <= 1'b0;
      discard_q <= 1'(DISCARD_RESET >> 0);
    end else if (write_i && write_address == pi2_regs_pkg::DiscardOffset) begin
      discard_set_q <= 1'b1;
      discard_q <= write_data_i[0+:1];
    end
  end
  assign guard_o.discard = discard_q;

  logic noted_discard_set_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      noted_discard_set_q <= 1'b0;
    end else if (write_i && write_address == pi2_regs_pkg::NotedDiscardOffset) begin
      noted_discard_set_q <= 1'b1;
    end
  end

  logic noted_gaps_set_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      noted_gaps_set_q <= 1'b0;
    end else if (write_i && write_address == pi2_regs_pkg::NotedGapsOffset) begin
      noted_gaps_set_q <= 1'b1;
    end
  end

  logic noted_gap_max_set_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      noted_gap_max_set_q <= 1'b0;
    end else if (write_i && write_address == pi2_regs_pkg::NotedGapMaxOffset) begin
      noted_gap_max_set_q <= 1'b1;
    end
  end

  logic noted_gap_min_set_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      noted_gap_min_set_q <= 1'b0;
    end else if (write_i && write_address == pi2_regs_pkg::NotedGapMinOffset) begin
      noted_gap_min_set_q <= 1'b1;
    end
  end

  logic noted_gap_margin_set_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      noted_gap_margin_set_q <= 1'b0;
    end else if (write_i && write_address == pi2_regs_pkg::NotedGapMarginOffset) begin
      noted_gap_margin_set_q <= 1'b1;
    end
  end

  logic noted_guard_set_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      noted_guard_set_q <= 1'b0;
    end else if (write_i && write_address == pi2_regs_pkg::NotedGuardOffset) begin
      noted_guard_set_q <= 1'b1;
    end
  end

  logic noted_delay_set_q;
  logic [31:0] noted_delay_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      noted_delay_set_q <= 1'b0;
      noted_delay_q <= 32'(NOTED_DELAY_RESET >> 0);
    end else if (write_i && write_address == pi2_regs_pkg::NotedDelayOffset) begin
      noted_delay_set_q <= 1'b1;
      noted_delay_q <= write_data_i[0+:32];
    end
  end
  assign guard_o.noted_delay = noted_delay_q;

  logic noted_overload_delay_set_q;
  logic [31:0] noted_overload_delay_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      noted_overload_delay_set_q <= 1'b0;
      noted_overload_delay_q <= 32'(NOTED_OVERLOAD_DELAY_RESET >> 0);
    end else if (write_i && write_address == pi2_regs_pkg::NotedOverloadDelayOffset) begin
      noted_overload_delay_set_q <= 1'b1;
      noted_overload_delay_q <= write_data_i[0+:32];
    end
  end
  assign guard_o.noted_overload_delay = noted_overload_delay_q;

  logic noted_fallback_delay_set_q;
  logic [31:0] noted_fallback_delay_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      noted_fallback_delay_set_q <= 1'b0;
      noted_fallback_delay_q <= 32'(NOTED_FALLBACK_DELAY_RESET >> 0);
    end else if (write_i && write_address == pi2_regs_pkg::NotedFallbackDelayOffset) begin
      noted_fallback_delay_set_q <= 1'b1;
      noted_fallback_delay_q <= write_data_i[0+:32];
    end
  end
  assign guard_o.noted_fallback_delay = noted_fallback_delay_q;

  logic noted_rate_set_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      noted_rate_set_q <= 1'b0;
    end else if (write_i && write_address == pi2_regs_pkg::NotedRateOffset) begin
      noted_rate_set_q <= 1'b1;
    end
  end

  logic noted_sample_time_set_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      noted_sample_time_set_q <= 1'b0;
    end else if (write_i && write_address == pi2_regs_pkg::NotedSampleTimeOffset) begin
      noted_sample_time_set_q <= 1'b1;
    end
  end

  logic noted_sample_bytes_set_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      noted_sample_bytes_set_q <= 1'b0;
    end else if (write_i && write_address == pi2_regs_pkg::NotedSampleBytesOffset) begin
      noted_sample_bytes_set_q <= 1'b1;
    end
  end

  logic entries_set_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      entries_set_q <= 1'b0;
    end else if (write_i && write_address == pi2_regs_pkg::EntriesOffset) begin
      entries_set_q <= 1'b1;
    end
  end

  // Reads are answered from a copy in RAM, which is far smaller than a multiplexer over
  // every setting. A word that has not been set since reset has its reset value.
  (* no_rw_check *) logic [31:0] copies[64];
  logic [31:0] copy_q, mask_q, at_reset_q;
  logic is_set_q;

  always_ff @(posedge clk_i) begin
    if (write_i && write_address[11:8] == 4'h1) copies[write_address[7:2]] <= write_data_i;
    copy_q <= copies[read_address_i[7:2]];
  end

  always_ff @(posedge clk_i) begin
    case ({read_address_i, 2'b0})
      pi2_regs_pkg::ControlOffset: {is_set_q, mask_q, at_reset_q} <= {control_set_q, 32'h133f, CONTROL_RESET};
      pi2_regs_pkg::ProbOffset: {is_set_q, mask_q, at_reset_q} <= {prob_set_q, 32'h1ffffff, 32'h0};
      pi2_regs_pkg::SequenceOffset: {is_set_q, mask_q, at_reset_q} <= {sequence_set_q, 32'hffff, 32'h0};
      pi2_regs_pkg::WatchdogOffset: {is_set_q, mask_q, at_reset_q} <= {watchdog_set_q, 32'hffffffff, 32'h0};
      pi2_regs_pkg::CouplingOffset: {is_set_q, mask_q, at_reset_q} <= {coupling_set_q, 32'hffff, 32'h200};
      pi2_regs_pkg::EcnMaxOffset: {is_set_q, mask_q, at_reset_q} <= {ecn_max_set_q, 32'h1ffffff, 32'h800000};
      pi2_regs_pkg::LimitOffset: {is_set_q, mask_q, at_reset_q} <= {limit_set_q, 32'hffffff, LIMIT_RESET};
      pi2_regs_pkg::MinBacklogOffset: {is_set_q, mask_q, at_reset_q} <= {min_backlog_set_q, 32'hffffffff, 32'hbb8};
      pi2_regs_pkg::ClassicShareOffset: {is_set_q, mask_q, at_reset_q} <= {classic_share_set_q, 32'hff, 32'h1a};
      pi2_regs_pkg::RateOffset: {is_set_q, mask_q, at_reset_q} <= {rate_set_q, 32'hffffffff, RATE_RESET};
      pi2_regs_pkg::OverheadOffset: {is_set_q, mask_q, at_reset_q} <= {overhead_set_q, 32'hff, OVERHEAD_RESET};
      pi2_regs_pkg::SeedOffset: {is_set_q, mask_q, at_reset_q} <= {seed_set_q, 32'hffffffff, 32'h0};
      pi2_regs_pkg::DscpToCOffset: {is_set_q, mask_q, at_reset_q} <= {dscp_to_c_set_q, 32'hffffffff, 32'h0};
      pi2_regs_pkg::DscpToCOffset + 12'd4: {is_set_q, mask_q, at_reset_q} <= {dscp_to_c_high_set_q, 32'hffffffff, 32'h0};
      pi2_regs_pkg::DscpToLOffset: {is_set_q, mask_q, at_reset_q} <= {dscp_to_l_set_q, 32'hffffffff, 32'h0};
      pi2_regs_pkg::DscpToLOffset + 12'd4: {is_set_q, mask_q, at_reset_q} <= {dscp_to_l_high_set_q, 32'hffffffff, 32'h0};
      pi2_regs_pkg::StepThreshOffset: {is_set_q, mask_q, at_reset_q} <= {step_thresh_set_q, 32'hffffffff, STEP_THRESH_RESET};
      pi2_regs_pkg::StepRangeOffset: {is_set_q, mask_q, at_reset_q} <= {step_range_set_q, 32'hffffffff, 32'h0};
      pi2_regs_pkg::MinQlenStepOffset: {is_set_q, mask_q, at_reset_q} <= {min_qlen_step_set_q, 32'hffffffff, 32'h0};
      pi2_regs_pkg::RampWeightOffset: {is_set_q, mask_q, at_reset_q} <= {ramp_weight_set_q, 32'h1ffffff, 32'h0};
      pi2_regs_pkg::RampMaxOffset: {is_set_q, mask_q, at_reset_q} <= {ramp_max_set_q, 32'h1ffffff, 32'h0};
      pi2_regs_pkg::RampFloorOffset: {is_set_q, mask_q, at_reset_q} <= {ramp_floor_set_q, 32'hffffff, 32'h0};
      pi2_regs_pkg::RampCeilingOffset: {is_set_q, mask_q, at_reset_q} <= {ramp_ceiling_set_q, 32'hffffff, 32'h0};
      pi2_regs_pkg::RampSlopeOffset: {is_set_q, mask_q, at_reset_q} <= {ramp_slope_set_q, 32'hffffffff, 32'h0};
      pi2_regs_pkg::RampSlopeOffset + 12'd4: {is_set_q, mask_q, at_reset_q} <= {ramp_slope_high_set_q, 32'hff, 32'h0};
      pi2_regs_pkg::PiTargetOffset: {is_set_q, mask_q, at_reset_q} <= {pi_target_set_q, 32'hffffff, PI_TARGET_RESET};
      pi2_regs_pkg::PiTupdateOffset: {is_set_q, mask_q, at_reset_q} <= {pi_tupdate_set_q, 32'hffffff, 32'h3e80};
      pi2_regs_pkg::PiAlphaOffset: {is_set_q, mask_q, at_reset_q} <= {pi_alpha_set_q, 32'hffffffff, 32'h2af32};
      pi2_regs_pkg::PiBetaOffset: {is_set_q, mask_q, at_reset_q} <= {pi_beta_set_q, 32'hffffffff, 32'h35afe5};
      pi2_regs_pkg::PiMaxOffset: {is_set_q, mask_q, at_reset_q} <= {pi_max_set_q, 32'h1ffffff, 32'h1000000};
      pi2_regs_pkg::GuardBytesOffset: {is_set_q, mask_q, at_reset_q} <= {guard_bytes_set_q, 32'hfffffff, GUARD_BYTES_RESET};
      pi2_regs_pkg::GuardOverloadOffset: {is_set_q, mask_q, at_reset_q} <= {guard_overload_set_q, 32'h1ffffff, GUARD_OVERLOAD_RESET};
      pi2_regs_pkg::GuardOverloadBytesOffset: {is_set_q, mask_q, at_reset_q} <= {guard_overload_bytes_set_q, 32'hfffffff, GUARD_OVERLOAD_BYTES_RESET};
      pi2_regs_pkg::GuardFallbackBytesOffset: {is_set_q, mask_q, at_reset_q} <= {guard_fallback_bytes_set_q, 32'hfffffff, GUARD_FALLBACK_BYTES_RESET};
      pi2_regs_pkg::SlowLinkOffset: {is_set_q, mask_q, at_reset_q} <= {slow_link_set_q, 32'h1, SLOW_LINK_RESET};
      pi2_regs_pkg::DiscardOffset: {is_set_q, mask_q, at_reset_q} <= {discard_set_q, 32'h1, DISCARD_RESET};
      pi2_regs_pkg::NotedDiscardOffset: {is_set_q, mask_q, at_reset_q} <= {noted_discard_set_q, 32'h1, 32'h0};
      pi2_regs_pkg::NotedGapsOffset: {is_set_q, mask_q, at_reset_q} <= {noted_gaps_set_q, 32'h1, 32'h0};
      pi2_regs_pkg::NotedGapMaxOffset: {is_set_q, mask_q, at_reset_q} <= {noted_gap_max_set_q, 32'hffff, 32'h0};
      pi2_regs_pkg::NotedGapMinOffset: {is_set_q, mask_q, at_reset_q} <= {noted_gap_min_set_q, 32'hffff, 32'h0};
      pi2_regs_pkg::NotedGapMarginOffset: {is_set_q, mask_q, at_reset_q} <= {noted_gap_margin_set_q, 32'hffff, 32'h0};
      pi2_regs_pkg::NotedGuardOffset: {is_set_q, mask_q, at_reset_q} <= {noted_guard_set_q, 32'h1, 32'h0};
      pi2_regs_pkg::NotedDelayOffset: {is_set_q, mask_q, at_reset_q} <= {noted_delay_set_q, 32'hffffffff, NOTED_DELAY_RESET};
      pi2_regs_pkg::NotedOverloadDelayOffset: {is_set_q, mask_q, at_reset_q} <= {noted_overload_delay_set_q, 32'hffffffff, NOTED_OVERLOAD_DELAY_RESET};
      pi2_regs_pkg::NotedFallbackDelayOffset: {is_set_q, mask_q, at_reset_q} <= {noted_fallback_delay_set_q, 32'hffffffff, NOTED_FALLBACK_DELAY_RESET};
      pi2_regs_pkg::NotedRateOffset: {is_set_q, mask_q, at_reset_q} <= {noted_rate_set_q, 32'hffffffff, 32'h0};
      pi2_regs_pkg::NotedSampleTimeOffset: {is_set_q, mask_q, at_reset_q} <= {noted_sample_time_set_q, 32'hffffffff, 32'h0};
      pi2_regs_pkg::NotedSampleBytesOffset: {is_set_q, mask_q, at_reset_q} <= {noted_sample_bytes_set_q, 32'hffffffff, 32'h0};
      pi2_regs_pkg::EntriesOffset: {is_set_q, mask_q, at_reset_q} <= {entries_set_q, 32'h7, 32'h0};
      default: {is_set_q, mask_q, at_reset_q} <= '0;
    endcase
    read_data_o <= (is_set_q ? copy_q : at_reset_q) & mask_q;
  end

endmodule
