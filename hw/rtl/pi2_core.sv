// DualPI2 (RFC 9332) for one egress port. docs/fpga.md is its manual.
//
//   s_axis -> parser -> classifier -> admission -> queue C, queue L -> egress -> m_axis
//
// Frames are Ethernet without the FCS, the first byte in tdata[7:0]. The input is
// never stalled: what does not fit is dropped whole, and counted.
module pi2_core #(
    parameter int DATA_BITS = 512,  // 32, 64, 128, 256 or 512
    parameter int CLOCK_HZ = 250_000_000,

    // Each queue's room: powers of two. A frame takes whole beats.
    parameter int C_BYTES  = 262144,
    parameter int L_BYTES  = 65536,
    parameter int C_FRAMES = 2048,
    parameter int L_FRAMES = 512,

    parameter int COUNTER_BITS = 64,  // 32 to 64
    parameter bit ON_CHIP_PI = 1'b1,

    // CONTROL after reset. 0x13b runs DualPI2 with its defaults and no host at all.
    parameter logic [31:0] CONTROL_RESET = 32'h0
) (
    input logic aclk,
    input logic aresetn,  // synchronous; hold it low for four clocks

`ifdef PI2_MODEL
    // The Verilated model skips the clocks in which nothing but time would change.
    input  pi2_pkg::stride_t       model_stride,
    output pi2_pkg::stride_t       model_skippable,
    output logic                   model_waiting,
    output logic                   model_arrived,
    output logic                   model_in_l,
    output logic             [1:0] model_fate,
`endif

    input  logic [  DATA_BITS-1:0] s_axis_tdata,
    input  logic [DATA_BITS/8-1:0] s_axis_tkeep,
    input  logic                   s_axis_tlast,
    input  logic                   s_axis_tvalid,
    output logic                   s_axis_tready,

    output logic [  DATA_BITS-1:0] m_axis_tdata,
    output logic [DATA_BITS/8-1:0] m_axis_tkeep,
    output logic                   m_axis_tlast,
    output logic                   m_axis_tid,     // 0 from C, 1 from L
    output logic                   m_axis_tvalid,
    input  logic                   m_axis_tready,

    input  logic [11:0] s_axil_awaddr,
    input  logic        s_axil_awvalid,
    output logic        s_axil_awready,
    input  logic [31:0] s_axil_wdata,
    input  logic [ 3:0] s_axil_wstrb,    // ignored: every write is a whole word
    input  logic        s_axil_wvalid,
    output logic        s_axil_wready,
    output logic [ 1:0] s_axil_bresp,
    output logic        s_axil_bvalid,
    input  logic        s_axil_bready,
    input  logic [11:0] s_axil_araddr,
    input  logic        s_axil_arvalid,
    output logic        s_axil_arready,
    output logic [31:0] s_axil_rdata,
    output logic [ 1:0] s_axil_rresp,
    output logic        s_axil_rvalid,
    input  logic        s_axil_rready
);

  localparam int Bytes = DATA_BITS / 8;

  function automatic bit power_of_two_in(input int value, input int least, input int most);
    power_of_two_in = value >= least && value <= most && (value & (value - 1)) == 0;
  endfunction

  if (!power_of_two_in(DATA_BITS, 32, 512)) begin : g_bad_width
    $error("pi2_core: DATA_BITS must be 32, 64, 128, 256 or 512");
  end
  if (!power_of_two_in(C_BYTES, 2 * Bytes, 1 << 27) || !power_of_two_in(L_BYTES, 2 * Bytes, 1 << 27)) begin : g_bad_bytes
    $error("pi2_core: C_BYTES and L_BYTES must be powers of two, from two beats to 128 MiB");
  end
  if (!power_of_two_in(C_FRAMES, 2, 1 << 22) || !power_of_two_in(L_FRAMES, 2, 1 << 22)) begin : g_bad_frames
    $error("pi2_core: C_FRAMES and L_FRAMES must be powers of two, from 2 to 4194304");
  end
  if (COUNTER_BITS < 32 || COUNTER_BITS > 64) begin : g_bad_counters
    $error("pi2_core: COUNTER_BITS must be from 32 to 64");
  end
  if (CLOCK_HZ < 1_000_000 || CLOCK_HZ > 1_000_000_000) begin : g_bad_clock
    $error("pi2_core: CLOCK_HZ must be from 1 MHz to 1 GHz");
  end
  if (!ON_CHIP_PI && CONTROL_RESET[5:4] == 2'd3) begin : g_bad_control
    $error("pi2_core: CONTROL_RESET selects the on-chip PI, which ON_CHIP_PI leaves out");
  end

  logic clk_i, rst_ni;
  pi2_pkg::stride_t stride;
  pi2_pkg::time_t now;

  assign clk_i  = aclk;
  assign rst_ni = aresetn;

  pi2_time #(.CLOCK_HZ(CLOCK_HZ)) u_time (.clk_i, .rst_ni, .stride_i(stride), .now_o(now));

  // Settings.

  pi2_regs_pkg::classifier_settings_t classifier_settings;
  pi2_regs_pkg::admission_settings_t admission_settings;
  pi2_regs_pkg::probability_settings_t probability_settings;
  pi2_regs_pkg::ramp_settings_t ramp_settings;
  pi2_regs_pkg::pi_settings_t pi_settings;
  pi2_regs_pkg::step_settings_t step_settings;
  pi2_regs_pkg::link_settings_t link_settings;
  pi2_regs_pkg::random_settings_t random_settings;
  logic write, read, settings_written, sequence_written, seed_written, reseed;
  logic [11:2] read_address;
  logic [31:0] setting_word, readout_word;
  logic unused_byte_selects;

  assign s_axil_bresp = 2'b00;
  assign s_axil_rresp = 2'b00;
  assign unused_byte_selects = ^{s_axil_awaddr[1:0], s_axil_araddr[1:0], s_axil_wstrb};
  assign reseed = seed_written || !rst_ni;

  pi2_axil u_axil (
      .clk_i,
      .rst_ni,
      .awvalid_i(s_axil_awvalid),
      .awready_o(s_axil_awready),
      .wvalid_i(s_axil_wvalid),
      .wready_o(s_axil_wready),
      .bvalid_o(s_axil_bvalid),
      .bready_i(s_axil_bready),
      .arvalid_i(s_axil_arvalid),
      .arready_o(s_axil_arready),
      .araddr_i(s_axil_araddr[11:2]),
      .rvalid_o(s_axil_rvalid),
      .rready_i(s_axil_rready),
      .rdata_o(s_axil_rdata),
      .write_o(write),
      .read_address_o(read_address),
      .read_o(read),
      .read_data_i(setting_word | readout_word)
  );

  pi2_settings #(.CONTROL_RESET(CONTROL_RESET)) u_settings (
      .clk_i,
      .rst_ni,
      .write_i(write),
      .write_address_i(s_axil_awaddr[11:2]),
      .write_data_i(s_axil_wdata),
      .read_address_i(read_address),
      .read_data_o(setting_word),
      .classifier_o(classifier_settings),
      .admission_o(admission_settings),
      .probability_o(probability_settings),
      .ramp_o(ramp_settings),
      .pi_o(pi_settings),
      .step_o(step_settings),
      .link_o(link_settings),
      .random_o(random_settings),
      .sequence_written_o(sequence_written),
      .seed_written_o(seed_written),
      .written_o(settings_written)
  );

  // Ingress.

  logic parsed_valid, frame_ends, beat_valid, admit, mark, fallback;
  logic [DATA_BITS-1:0] beat;
  logic [1:0] fate, fits;
  logic [31:0] c_frames, l_frames, c_bytes, l_bytes, backlog_frames;
  pi2_pkg::parsed_t parsed;
  pi2_pkg::class_t classified;
  pi2_pkg::odds_t odds;
  pi2_pkg::frame_t frame;

  pi2_parser #(.DATA_BITS(DATA_BITS)) u_parser (
      .clk_i,
      .rst_ni,
      .valid_i(s_axis_tvalid && s_axis_tready),
      .data_i(s_axis_tdata),
      .keep_i(s_axis_tkeep),
      .last_i(s_axis_tlast),
      .parsed_valid_o(parsed_valid),
      .parsed_o(parsed),
      .beat_valid_o(beat_valid),
      .beat_o(beat)
  );

  pi2_classifier u_classifier (
      .clk_i,
      .rst_ni,
      .settings_i(classifier_settings),
      .valid_i(parsed_valid),
      .parsed_i(parsed),
      .valid_o(frame_ends),
      .class_o(classified)
  );

  assign backlog_frames = c_frames + l_frames;

  pi2_admission u_admission (
      .clk_i,
      .settings_i(admission_settings),
      .odds_i(odds),
      .fallback_i(fallback),
      .reseed_i(reseed),
      .seed_i(random_settings.seed),
      .draw_i(parsed_valid),
      .capable_i(classified.capable),
      .scalable_i(classified.scalable),
      .fits_i(fits[classified.to_l] && !classified.too_long),
      .backlog_frames_i(backlog_frames),
      .backlog_bytes_i(c_bytes + l_bytes),
      .ahead_bytes_i(classified.to_l ? l_bytes : c_bytes),
      .fate_o(fate),
      .mark_o(mark)
  );

  assign admit = fate == pi2_pkg::Admitted;
  assign frame.layout = classified.layout;
  assign frame.arrived = now;
  assign frame.mark = mark;
  assign frame.scalable = classified.scalable;

  // Queues. In the pairs, bit 0 is C and bit 1 is L.

  logic [1:0] head_valid, mid_frame, last_beat, read_beat;
  logic [DATA_BITS-1:0] c_beat, l_beat;
  pi2_pkg::frame_t c_head, l_head;
  pi2_pkg::time_t c_wait, l_wait;

  pi2_queue #(.DATA_BITS(DATA_BITS), .BEATS(C_BYTES / Bytes), .FRAMES(C_FRAMES)) u_c (
      .clk_i,
      .rst_ni,
      .now_i(now),
      .beat_valid_i(beat_valid),
      .beat_i(beat),
      .end_i(frame_ends),
      .fits_o(fits[0]),
      .admit_i(admit && !classified.to_l),
      .frame_i(frame),
      .head_valid_o(head_valid[0]),
      .head_o(c_head),
      .read_i(read_beat[0]),
      .mid_frame_o(mid_frame[0]),
      .last_o(last_beat[0]),
      .beat_o(c_beat),
      .frames_o(c_frames),
      .bytes_o(c_bytes),
      .wait_o(c_wait)
  );

  pi2_queue #(.DATA_BITS(DATA_BITS), .BEATS(L_BYTES / Bytes), .FRAMES(L_FRAMES)) u_l (
      .clk_i,
      .rst_ni,
      .now_i(now),
      .beat_valid_i(beat_valid),
      .beat_i(beat),
      .end_i(frame_ends),
      .fits_o(fits[1]),
      .admit_i(admit && classified.to_l),
      .frame_i(frame),
      .head_valid_o(head_valid[1]),
      .head_o(l_head),
      .read_i(read_beat[1]),
      .mid_frame_o(mid_frame[1]),
      .last_o(last_beat[1]),
      .beat_o(l_beat),
      .frames_o(l_frames),
      .bytes_o(l_bytes),
      .wait_o(l_wait)
  );

  // Egress.

  pi2_pkg::tally_t forwarded, marked;
  pi2_pkg::size_t forwarded_size;
  pi2_pkg::time_t sojourn;
  logic egress_busy;
  logic [40:0] shaper_balance;

  pi2_egress #(.DATA_BITS(DATA_BITS)) u_egress (
      .clk_i,
      .rst_ni,
      .stride_i(stride),
      .now_i(now),
      .link_i(link_settings),
      .step_i(step_settings),
      .settings_written_i(settings_written),
      .reseed_i(reseed),
      .seed_i(random_settings.seed),
      .head_valid_i(head_valid),
      .mid_frame_i(mid_frame),
      .last_i(last_beat),
      .read_o(read_beat),
      .c_head_i(c_head),
      .l_head_i(l_head),
      .c_beat_i(c_beat),
      .l_beat_i(l_beat),
      .l_frames_i(l_frames),
      .valid_o(m_axis_tvalid),
      .ready_i(m_axis_tready),
      .data_o(m_axis_tdata),
      .keep_o(m_axis_tkeep),
      .last_o(m_axis_tlast),
      .from_l_o(m_axis_tid),
      .forwarded_o(forwarded),
      .size_o(forwarded_size),
      .sojourn_o(sojourn),
      .marked_o(marked),
      .busy_o(egress_busy),
      .balance_o(shaper_balance)
  );

  // Probabilities.

  logic probability_busy, pi_running;
  pi2_pkg::time_t pi_due;

  pi2_probability #(.ON_CHIP_PI(ON_CHIP_PI)) u_probability (
      .clk_i,
      .rst_ni,
      .now_i(now),
      .settings_i(probability_settings),
      .ramp_i(ramp_settings),
      .pi_i(pi_settings),
      .settings_written_i(settings_written),
      .heartbeat_i(sequence_written),
      .arrival_i(frame_ends),
      .c_wait_i(c_wait),
      .l_wait_i(l_wait),
      .frames_i(backlog_frames[23:0]),
      .odds_o(odds),
      .fallback_o(fallback),
      .busy_o(probability_busy),
      .pi_running_o(pi_running),
      .pi_due_o(pi_due)
  );

  // Statistics.

  pi2_pkg::tally_t arrived_q;
  logic [1:0] fate_q;
  logic [COUNTER_BITS-1:0] event_packets, event_bytes, delay_sum, sent_bytes, delay_bin;

  always_ff @(posedge clk_i) begin
    arrived_q.valid <= rst_ni && frame_ends;
    arrived_q.in_l <= classified.to_l;
    arrived_q.length <= classified.layout.size + 14'(classified.layout.header);
    fate_q <= fate;
  end

  pi2_counters #(.BITS(COUNTER_BITS)) u_counters (
      .clk_i,
      .rst_ni,
      .arrived_i(arrived_q),
      .fate_i(fate_q),
      .fallback_i(fallback),
      .forwarded_i(forwarded),
      .forwarded_size_i(forwarded_size),
      .sojourn_i(sojourn),
      .marked_i(marked),
      .event_i(read_address[6:3]),
      .packets_o(event_packets),
      .bytes_o(event_bytes),
      .of_l_i(read_address[3]),
      .delay_sum_o(delay_sum),
      .sent_bytes_o(sent_bytes)
  );

  pi2_histogram #(.BITS(COUNTER_BITS)) u_histogram (
      .clk_i,
      .rst_ni,
      .ready_o(s_axis_tready),
      .valid_i(forwarded.valid),
      .in_l_i(forwarded.in_l),
      .sojourn_i(sojourn),
      .index_i(read_address[9:3]),
      .count_o(delay_bin)
  );

  pi2_readout #(
      .DATA_BITS(DATA_BITS),
      .CLOCK_HZ(CLOCK_HZ),
      .C_BYTES(C_BYTES),
      .L_BYTES(L_BYTES),
      .C_FRAMES(C_FRAMES),
      .L_FRAMES(L_FRAMES),
      .COUNTER_BITS(COUNTER_BITS),
      .ON_CHIP_PI(ON_CHIP_PI)
  ) u_readout (
      .clk_i,
      .address_i(read_address),
      .read_i(read),
      .data_o(readout_word),
      .now_i(now),
      .prob_i(odds.classic),
      .overload_i(odds.overload),
      .fallback_i(fallback),
      .c_frames_i(c_frames),
      .l_frames_i(l_frames),
      .c_bytes_i(c_bytes),
      .l_bytes_i(l_bytes),
      .c_wait_i(c_wait),
      .l_wait_i(l_wait),
      .event_packets_i(event_packets),
      .event_bytes_i(event_bytes),
      .delay_sum_i(delay_sum),
      .sent_bytes_i(sent_bytes),
      .delay_bin_i(delay_bin)
  );

`ifdef PI2_MODEL
  pi2_skip #(.CLOCK_HZ(CLOCK_HZ)) u_skip (
      .busy_i(egress_busy || probability_busy || !s_axis_tready),
      .shaper_balance_i(shaper_balance),
      .rate_i(link_settings.rate),
      .pi_running_i(pi_running),
      .until_pi_i(pi_due - now),
      .skippable_o(model_skippable)
  );

  assign stride = model_stride;
  assign model_waiting = backlog_frames != '0;
  assign model_arrived = arrived_q.valid;
  assign model_in_l = arrived_q.in_l;
  assign model_fate = fate_q;
`else
  logic unused_by_hardware;

  assign stride = 20'd1;
  assign unused_by_hardware = ^{egress_busy, probability_busy, shaper_balance, pi_running, pi_due};
`endif

endmodule
