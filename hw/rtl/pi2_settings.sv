// Code generated from hw/registers.yaml. DO NOT EDIT.
//
// The writable registers. Bits that do not exist read as 0 and cost nothing.
module pi2_settings #(
    parameter logic [31:0] CONTROL_RESET = 32'h0
) (
    input logic clk_i,
    input logic rst_ni,

    input  logic        write_i,
    input  logic [11:2] write_address_i,
    input  logic [31:0] write_data_i,
    input  logic [ 3:0] write_strobes_i,
    input  logic [11:2] read_address_i,
    output logic [31:0] read_data_o,

    output pi2_regs_pkg::classifier_settings_t classifier_o,
    output pi2_regs_pkg::probability_settings_t probability_o,
    output pi2_regs_pkg::step_settings_t step_o,
    output pi2_regs_pkg::ramp_settings_t ramp_o,
    output pi2_regs_pkg::admission_settings_t admission_o,
    output pi2_regs_pkg::link_settings_t link_o,
    output pi2_regs_pkg::random_settings_t random_o,
    output pi2_regs_pkg::pi_settings_t pi_o,

    // These pulse on the first clock that shows the new value.
    output logic sequence_written_o,
    output logic seed_written_o,
    output logic written_o
);

  logic [11:0] write_address;

  assign write_address = {write_address_i, 2'b0};

  always_ff @(posedge clk_i) written_o <= write_i;

  logic [31:0] control_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) control_q <= CONTROL_RESET & 32'h133f;
    else if (write_i && write_address == pi2_regs_pkg::ControlOffset) begin
      if (write_strobes_i[0]) control_q[0+:8] <= write_data_i[0+:8] & 8'h3f;
      if (write_strobes_i[1]) control_q[8+:8] <= write_data_i[8+:8] & 8'h13;
    end
  end
  assign classifier_o.dual = control_q[0+:1];
  assign classifier_o.l4s = control_q[1+:1];
  assign classifier_o.any_ect = control_q[2+:1];
  assign probability_o.squared = control_q[3+:1];
  assign probability_o.source = control_q[4+:2];
  assign step_o.step_on = control_q[8+:1];
  assign step_o.step_in_packets = control_q[9+:1];
  assign ramp_o.ramp_in_packets = control_q[12+:1];

  logic [31:0] prob_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) prob_q <= 32'h0;
    else if (write_i && write_address == pi2_regs_pkg::ProbOffset) begin
      if (write_strobes_i[0]) prob_q[0+:8] <= write_data_i[0+:8] & 8'hff;
      if (write_strobes_i[1]) prob_q[8+:8] <= write_data_i[8+:8] & 8'hff;
      if (write_strobes_i[2]) prob_q[16+:8] <= write_data_i[16+:8] & 8'hff;
      if (write_strobes_i[3]) prob_q[24+:8] <= write_data_i[24+:8] & 8'h01;
    end
  end
  assign probability_o.prob = prob_q[0+:25];

  logic [31:0] sequence_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) sequence_q <= 32'h0;
    else if (write_i && write_address == pi2_regs_pkg::SequenceOffset) begin
      if (write_strobes_i[0]) sequence_q[0+:8] <= write_data_i[0+:8] & 8'hff;
      if (write_strobes_i[1]) sequence_q[8+:8] <= write_data_i[8+:8] & 8'hff;
    end
  end
  always_ff @(posedge clk_i) sequence_written_o <= write_i && write_address == pi2_regs_pkg::SequenceOffset;

  logic [31:0] watchdog_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) watchdog_q <= 32'h0;
    else if (write_i && write_address == pi2_regs_pkg::WatchdogOffset) begin
      if (write_strobes_i[0]) watchdog_q[0+:8] <= write_data_i[0+:8] & 8'hff;
      if (write_strobes_i[1]) watchdog_q[8+:8] <= write_data_i[8+:8] & 8'hff;
      if (write_strobes_i[2]) watchdog_q[16+:8] <= write_data_i[16+:8] & 8'hff;
      if (write_strobes_i[3]) watchdog_q[24+:8] <= write_data_i[24+:8] & 8'hff;
    end
  end
  assign probability_o.watchdog = watchdog_q[0+:32];

  logic [31:0] coupling_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) coupling_q <= 32'h200;
    else if (write_i && write_address == pi2_regs_pkg::CouplingOffset) begin
      if (write_strobes_i[0]) coupling_q[0+:8] <= write_data_i[0+:8] & 8'hff;
      if (write_strobes_i[1]) coupling_q[8+:8] <= write_data_i[8+:8] & 8'hff;
    end
  end
  assign probability_o.coupling = coupling_q[0+:16];

  logic [31:0] ecn_max_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) ecn_max_q <= 32'h800000;
    else if (write_i && write_address == pi2_regs_pkg::EcnMaxOffset) begin
      if (write_strobes_i[0]) ecn_max_q[0+:8] <= write_data_i[0+:8] & 8'hff;
      if (write_strobes_i[1]) ecn_max_q[8+:8] <= write_data_i[8+:8] & 8'hff;
      if (write_strobes_i[2]) ecn_max_q[16+:8] <= write_data_i[16+:8] & 8'hff;
      if (write_strobes_i[3]) ecn_max_q[24+:8] <= write_data_i[24+:8] & 8'h01;
    end
  end
  assign probability_o.ecn_max = ecn_max_q[0+:25];

  logic [31:0] limit_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) limit_q <= 32'h2710;
    else if (write_i && write_address == pi2_regs_pkg::LimitOffset) begin
      if (write_strobes_i[0]) limit_q[0+:8] <= write_data_i[0+:8] & 8'hff;
      if (write_strobes_i[1]) limit_q[8+:8] <= write_data_i[8+:8] & 8'hff;
      if (write_strobes_i[2]) limit_q[16+:8] <= write_data_i[16+:8] & 8'hff;
    end
  end
  assign admission_o.limit = limit_q[0+:24];

  logic [31:0] min_backlog_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) min_backlog_q <= 32'hbb8;
    else if (write_i && write_address == pi2_regs_pkg::MinBacklogOffset) begin
      if (write_strobes_i[0]) min_backlog_q[0+:8] <= write_data_i[0+:8] & 8'hff;
      if (write_strobes_i[1]) min_backlog_q[8+:8] <= write_data_i[8+:8] & 8'hff;
      if (write_strobes_i[2]) min_backlog_q[16+:8] <= write_data_i[16+:8] & 8'hff;
      if (write_strobes_i[3]) min_backlog_q[24+:8] <= write_data_i[24+:8] & 8'hff;
    end
  end
  assign admission_o.min_backlog = min_backlog_q[0+:32];

  logic [31:0] classic_share_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) classic_share_q <= 32'ha;
    else if (write_i && write_address == pi2_regs_pkg::ClassicShareOffset) begin
      if (write_strobes_i[0]) classic_share_q[0+:8] <= write_data_i[0+:8] & 8'h7f;
    end
  end
  assign link_o.classic_share = classic_share_q[0+:7];

  logic [31:0] rate_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) rate_q <= 32'h0;
    else if (write_i && write_address == pi2_regs_pkg::RateOffset) begin
      if (write_strobes_i[0]) rate_q[0+:8] <= write_data_i[0+:8] & 8'hff;
      if (write_strobes_i[1]) rate_q[8+:8] <= write_data_i[8+:8] & 8'hff;
      if (write_strobes_i[2]) rate_q[16+:8] <= write_data_i[16+:8] & 8'hff;
      if (write_strobes_i[3]) rate_q[24+:8] <= write_data_i[24+:8] & 8'hff;
    end
  end
  assign link_o.rate = rate_q[0+:32];

  logic [31:0] overhead_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) overhead_q <= 32'h0;
    else if (write_i && write_address == pi2_regs_pkg::OverheadOffset) begin
      if (write_strobes_i[0]) overhead_q[0+:8] <= write_data_i[0+:8] & 8'hff;
    end
  end
  assign link_o.overhead = overhead_q[0+:8];

  logic [31:0] seed_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) seed_q <= 32'h0;
    else if (write_i && write_address == pi2_regs_pkg::SeedOffset) begin
      if (write_strobes_i[0]) seed_q[0+:8] <= write_data_i[0+:8] & 8'hff;
      if (write_strobes_i[1]) seed_q[8+:8] <= write_data_i[8+:8] & 8'hff;
      if (write_strobes_i[2]) seed_q[16+:8] <= write_data_i[16+:8] & 8'hff;
      if (write_strobes_i[3]) seed_q[24+:8] <= write_data_i[24+:8] & 8'hff;
    end
  end
  always_ff @(posedge clk_i) seed_written_o <= write_i && write_address == pi2_regs_pkg::SeedOffset;
  assign random_o.seed = seed_q[0+:32];

  logic [31:0] dscp_to_c_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) dscp_to_c_q <= 32'h0;
    else if (write_i && write_address == pi2_regs_pkg::DscpToCOffset) begin
      if (write_strobes_i[0]) dscp_to_c_q[0+:8] <= write_data_i[0+:8] & 8'hff;
      if (write_strobes_i[1]) dscp_to_c_q[8+:8] <= write_data_i[8+:8] & 8'hff;
      if (write_strobes_i[2]) dscp_to_c_q[16+:8] <= write_data_i[16+:8] & 8'hff;
      if (write_strobes_i[3]) dscp_to_c_q[24+:8] <= write_data_i[24+:8] & 8'hff;
    end
  end

  logic [31:0] dscp_to_c_high_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) dscp_to_c_high_q <= 32'h0;
    else if (write_i && write_address == pi2_regs_pkg::DscpToCOffset + 12'd4) begin
      if (write_strobes_i[0]) dscp_to_c_high_q[0+:8] <= write_data_i[0+:8] & 8'hff;
      if (write_strobes_i[1]) dscp_to_c_high_q[8+:8] <= write_data_i[8+:8] & 8'hff;
      if (write_strobes_i[2]) dscp_to_c_high_q[16+:8] <= write_data_i[16+:8] & 8'hff;
      if (write_strobes_i[3]) dscp_to_c_high_q[24+:8] <= write_data_i[24+:8] & 8'hff;
    end
  end
  assign classifier_o.dscp_to_c = {dscp_to_c_high_q[0+:32], dscp_to_c_q};

  logic [31:0] dscp_to_l_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) dscp_to_l_q <= 32'h0;
    else if (write_i && write_address == pi2_regs_pkg::DscpToLOffset) begin
      if (write_strobes_i[0]) dscp_to_l_q[0+:8] <= write_data_i[0+:8] & 8'hff;
      if (write_strobes_i[1]) dscp_to_l_q[8+:8] <= write_data_i[8+:8] & 8'hff;
      if (write_strobes_i[2]) dscp_to_l_q[16+:8] <= write_data_i[16+:8] & 8'hff;
      if (write_strobes_i[3]) dscp_to_l_q[24+:8] <= write_data_i[24+:8] & 8'hff;
    end
  end

  logic [31:0] dscp_to_l_high_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) dscp_to_l_high_q <= 32'h0;
    else if (write_i && write_address == pi2_regs_pkg::DscpToLOffset + 12'd4) begin
      if (write_strobes_i[0]) dscp_to_l_high_q[0+:8] <= write_data_i[0+:8] & 8'hff;
      if (write_strobes_i[1]) dscp_to_l_high_q[8+:8] <= write_data_i[8+:8] & 8'hff;
      if (write_strobes_i[2]) dscp_to_l_high_q[16+:8] <= write_data_i[16+:8] & 8'hff;
      if (write_strobes_i[3]) dscp_to_l_high_q[24+:8] <= write_data_i[24+:8] & 8'hff;
    end
  end
  assign classifier_o.dscp_to_l = {dscp_to_l_high_q[0+:32], dscp_to_l_q};

  logic [31:0] step_thresh_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) step_thresh_q <= 32'h3e8;
    else if (write_i && write_address == pi2_regs_pkg::StepThreshOffset) begin
      if (write_strobes_i[0]) step_thresh_q[0+:8] <= write_data_i[0+:8] & 8'hff;
      if (write_strobes_i[1]) step_thresh_q[8+:8] <= write_data_i[8+:8] & 8'hff;
      if (write_strobes_i[2]) step_thresh_q[16+:8] <= write_data_i[16+:8] & 8'hff;
      if (write_strobes_i[3]) step_thresh_q[24+:8] <= write_data_i[24+:8] & 8'hff;
    end
  end
  assign step_o.step_thresh = step_thresh_q[0+:32];

  logic [31:0] step_range_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) step_range_q <= 32'h0;
    else if (write_i && write_address == pi2_regs_pkg::StepRangeOffset) begin
      if (write_strobes_i[0]) step_range_q[0+:8] <= write_data_i[0+:8] & 8'hff;
      if (write_strobes_i[1]) step_range_q[8+:8] <= write_data_i[8+:8] & 8'hff;
      if (write_strobes_i[2]) step_range_q[16+:8] <= write_data_i[16+:8] & 8'hff;
      if (write_strobes_i[3]) step_range_q[24+:8] <= write_data_i[24+:8] & 8'hff;
    end
  end
  assign step_o.step_range = step_range_q[0+:32];

  logic [31:0] min_qlen_step_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) min_qlen_step_q <= 32'h0;
    else if (write_i && write_address == pi2_regs_pkg::MinQlenStepOffset) begin
      if (write_strobes_i[0]) min_qlen_step_q[0+:8] <= write_data_i[0+:8] & 8'hff;
      if (write_strobes_i[1]) min_qlen_step_q[8+:8] <= write_data_i[8+:8] & 8'hff;
      if (write_strobes_i[2]) min_qlen_step_q[16+:8] <= write_data_i[16+:8] & 8'hff;
      if (write_strobes_i[3]) min_qlen_step_q[24+:8] <= write_data_i[24+:8] & 8'hff;
    end
  end
  assign step_o.min_qlen_step = min_qlen_step_q[0+:32];

  logic [31:0] ramp_weight_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) ramp_weight_q <= 32'h0;
    else if (write_i && write_address == pi2_regs_pkg::RampWeightOffset) begin
      if (write_strobes_i[0]) ramp_weight_q[0+:8] <= write_data_i[0+:8] & 8'hff;
      if (write_strobes_i[1]) ramp_weight_q[8+:8] <= write_data_i[8+:8] & 8'hff;
      if (write_strobes_i[2]) ramp_weight_q[16+:8] <= write_data_i[16+:8] & 8'hff;
      if (write_strobes_i[3]) ramp_weight_q[24+:8] <= write_data_i[24+:8] & 8'h01;
    end
  end
  assign ramp_o.ramp_weight = ramp_weight_q[0+:25];

  logic [31:0] ramp_max_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) ramp_max_q <= 32'h0;
    else if (write_i && write_address == pi2_regs_pkg::RampMaxOffset) begin
      if (write_strobes_i[0]) ramp_max_q[0+:8] <= write_data_i[0+:8] & 8'hff;
      if (write_strobes_i[1]) ramp_max_q[8+:8] <= write_data_i[8+:8] & 8'hff;
      if (write_strobes_i[2]) ramp_max_q[16+:8] <= write_data_i[16+:8] & 8'hff;
      if (write_strobes_i[3]) ramp_max_q[24+:8] <= write_data_i[24+:8] & 8'h01;
    end
  end
  assign ramp_o.ramp_max = ramp_max_q[0+:25];

  logic [31:0] ramp_floor_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) ramp_floor_q <= 32'h0;
    else if (write_i && write_address == pi2_regs_pkg::RampFloorOffset) begin
      if (write_strobes_i[0]) ramp_floor_q[0+:8] <= write_data_i[0+:8] & 8'hff;
      if (write_strobes_i[1]) ramp_floor_q[8+:8] <= write_data_i[8+:8] & 8'hff;
      if (write_strobes_i[2]) ramp_floor_q[16+:8] <= write_data_i[16+:8] & 8'hff;
    end
  end
  assign ramp_o.ramp_floor = ramp_floor_q[0+:24];

  logic [31:0] ramp_ceiling_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) ramp_ceiling_q <= 32'h0;
    else if (write_i && write_address == pi2_regs_pkg::RampCeilingOffset) begin
      if (write_strobes_i[0]) ramp_ceiling_q[0+:8] <= write_data_i[0+:8] & 8'hff;
      if (write_strobes_i[1]) ramp_ceiling_q[8+:8] <= write_data_i[8+:8] & 8'hff;
      if (write_strobes_i[2]) ramp_ceiling_q[16+:8] <= write_data_i[16+:8] & 8'hff;
    end
  end
  assign ramp_o.ramp_ceiling = ramp_ceiling_q[0+:24];

  logic [31:0] ramp_slope_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) ramp_slope_q <= 32'h0;
    else if (write_i && write_address == pi2_regs_pkg::RampSlopeOffset) begin
      if (write_strobes_i[0]) ramp_slope_q[0+:8] <= write_data_i[0+:8] & 8'hff;
      if (write_strobes_i[1]) ramp_slope_q[8+:8] <= write_data_i[8+:8] & 8'hff;
      if (write_strobes_i[2]) ramp_slope_q[16+:8] <= write_data_i[16+:8] & 8'hff;
      if (write_strobes_i[3]) ramp_slope_q[24+:8] <= write_data_i[24+:8] & 8'hff;
    end
  end

  logic [31:0] ramp_slope_high_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) ramp_slope_high_q <= 32'h0;
    else if (write_i && write_address == pi2_regs_pkg::RampSlopeOffset + 12'd4) begin
      if (write_strobes_i[0]) ramp_slope_high_q[0+:8] <= write_data_i[0+:8] & 8'hff;
    end
  end
  assign ramp_o.ramp_slope = {ramp_slope_high_q[0+:8], ramp_slope_q};

  logic [31:0] pi_target_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) pi_target_q <= 32'h3a98;
    else if (write_i && write_address == pi2_regs_pkg::PiTargetOffset) begin
      if (write_strobes_i[0]) pi_target_q[0+:8] <= write_data_i[0+:8] & 8'hff;
      if (write_strobes_i[1]) pi_target_q[8+:8] <= write_data_i[8+:8] & 8'hff;
      if (write_strobes_i[2]) pi_target_q[16+:8] <= write_data_i[16+:8] & 8'hff;
    end
  end
  assign pi_o.pi_target = pi_target_q[0+:24];

  logic [31:0] pi_tupdate_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) pi_tupdate_q <= 32'h3e80;
    else if (write_i && write_address == pi2_regs_pkg::PiTupdateOffset) begin
      if (write_strobes_i[0]) pi_tupdate_q[0+:8] <= write_data_i[0+:8] & 8'hff;
      if (write_strobes_i[1]) pi_tupdate_q[8+:8] <= write_data_i[8+:8] & 8'hff;
      if (write_strobes_i[2]) pi_tupdate_q[16+:8] <= write_data_i[16+:8] & 8'hff;
    end
  end
  assign pi_o.pi_tupdate = pi_tupdate_q[0+:24];

  logic [31:0] pi_alpha_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) pi_alpha_q <= 32'h2af32;
    else if (write_i && write_address == pi2_regs_pkg::PiAlphaOffset) begin
      if (write_strobes_i[0]) pi_alpha_q[0+:8] <= write_data_i[0+:8] & 8'hff;
      if (write_strobes_i[1]) pi_alpha_q[8+:8] <= write_data_i[8+:8] & 8'hff;
      if (write_strobes_i[2]) pi_alpha_q[16+:8] <= write_data_i[16+:8] & 8'hff;
      if (write_strobes_i[3]) pi_alpha_q[24+:8] <= write_data_i[24+:8] & 8'hff;
    end
  end
  assign pi_o.pi_alpha = pi_alpha_q[0+:32];

  logic [31:0] pi_beta_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) pi_beta_q <= 32'h35afe5;
    else if (write_i && write_address == pi2_regs_pkg::PiBetaOffset) begin
      if (write_strobes_i[0]) pi_beta_q[0+:8] <= write_data_i[0+:8] & 8'hff;
      if (write_strobes_i[1]) pi_beta_q[8+:8] <= write_data_i[8+:8] & 8'hff;
      if (write_strobes_i[2]) pi_beta_q[16+:8] <= write_data_i[16+:8] & 8'hff;
      if (write_strobes_i[3]) pi_beta_q[24+:8] <= write_data_i[24+:8] & 8'hff;
    end
  end
  assign pi_o.pi_beta = pi_beta_q[0+:32];

  logic [31:0] pi_max_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) pi_max_q <= 32'h1000000;
    else if (write_i && write_address == pi2_regs_pkg::PiMaxOffset) begin
      if (write_strobes_i[0]) pi_max_q[0+:8] <= write_data_i[0+:8] & 8'hff;
      if (write_strobes_i[1]) pi_max_q[8+:8] <= write_data_i[8+:8] & 8'hff;
      if (write_strobes_i[2]) pi_max_q[16+:8] <= write_data_i[16+:8] & 8'hff;
      if (write_strobes_i[3]) pi_max_q[24+:8] <= write_data_i[24+:8] & 8'h01;
    end
  end
  assign pi_o.pi_max = pi_max_q[0+:25];

  logic [31:0] entries_q;
  always_ff @(posedge clk_i) begin
    if (!rst_ni) entries_q <= 32'h0;
    else if (write_i && write_address == pi2_regs_pkg::EntriesOffset) begin
      if (write_strobes_i[0]) entries_q[0+:8] <= write_data_i[0+:8] & 8'h07;
    end
  end

  always_comb begin
    case ({read_address_i, 2'b0})
      pi2_regs_pkg::ControlOffset: read_data_o = control_q;
      pi2_regs_pkg::ProbOffset: read_data_o = prob_q;
      pi2_regs_pkg::SequenceOffset: read_data_o = sequence_q;
      pi2_regs_pkg::WatchdogOffset: read_data_o = watchdog_q;
      pi2_regs_pkg::CouplingOffset: read_data_o = coupling_q;
      pi2_regs_pkg::EcnMaxOffset: read_data_o = ecn_max_q;
      pi2_regs_pkg::LimitOffset: read_data_o = limit_q;
      pi2_regs_pkg::MinBacklogOffset: read_data_o = min_backlog_q;
      pi2_regs_pkg::ClassicShareOffset: read_data_o = classic_share_q;
      pi2_regs_pkg::RateOffset: read_data_o = rate_q;
      pi2_regs_pkg::OverheadOffset: read_data_o = overhead_q;
      pi2_regs_pkg::SeedOffset: read_data_o = seed_q;
      pi2_regs_pkg::DscpToCOffset: read_data_o = dscp_to_c_q;
      pi2_regs_pkg::DscpToCOffset + 12'd4: read_data_o = dscp_to_c_high_q;
      pi2_regs_pkg::DscpToLOffset: read_data_o = dscp_to_l_q;
      pi2_regs_pkg::DscpToLOffset + 12'd4: read_data_o = dscp_to_l_high_q;
      pi2_regs_pkg::StepThreshOffset: read_data_o = step_thresh_q;
      pi2_regs_pkg::StepRangeOffset: read_data_o = step_range_q;
      pi2_regs_pkg::MinQlenStepOffset: read_data_o = min_qlen_step_q;
      pi2_regs_pkg::RampWeightOffset: read_data_o = ramp_weight_q;
      pi2_regs_pkg::RampMaxOffset: read_data_o = ramp_max_q;
      pi2_regs_pkg::RampFloorOffset: read_data_o = ramp_floor_q;
      pi2_regs_pkg::RampCeilingOffset: read_data_o = ramp_ceiling_q;
      pi2_regs_pkg::RampSlopeOffset: read_data_o = ramp_slope_q;
      pi2_regs_pkg::RampSlopeOffset + 12'd4: read_data_o = ramp_slope_high_q;
      pi2_regs_pkg::PiTargetOffset: read_data_o = pi_target_q;
      pi2_regs_pkg::PiTupdateOffset: read_data_o = pi_tupdate_q;
      pi2_regs_pkg::PiAlphaOffset: read_data_o = pi_alpha_q;
      pi2_regs_pkg::PiBetaOffset: read_data_o = pi_beta_q;
      pi2_regs_pkg::PiMaxOffset: read_data_o = pi_max_q;
      pi2_regs_pkg::EntriesOffset: read_data_o = entries_q;
      default: read_data_o = '0;
    endcase
  end

endmodule
