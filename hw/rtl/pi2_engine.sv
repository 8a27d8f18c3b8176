// The whole core. pi2_core wraps it, and explains the parameters that the two share. Only
// this module has a flag for bad frames, a tag for each frame, and the option of C in a memory.
//
//   s_axis -> ingress -> queue C, queue L -> egress -> m_axis
module pi2_engine #(
    parameter int DATA_BITS = 512,
    parameter int CLOCK_HZ = 250_000_000,
    parameter int C_BYTES = 262144,
    parameter int L_BYTES = 65536,
    parameter int C_FRAMES = 2048,
    parameter int L_FRAMES = 512,
    parameter int COUNTER_BITS = 64,
    parameter bit ON_CHIP_PI = 1'b1,
    parameter logic [31:0] CONTROL_RESET = 32'h0,
    parameter int RATE_KBPS = 0,
    parameter int OVERHEAD = 0,
    parameter int TARGET_US = 15000,
    parameter int STEP_US = 1000,

    // Keeps C in C_BYTES of the memory behind m_axi, from C_BASE. C_FRAMES then limits only its
    // tags. C also has two buffers of C_NEAR_BYTES on chip, and drops a frame that is longer.
    parameter bit C_IN_MEMORY = 1'b0,
    parameter C_BASE = 32'h0,  // of any width
    parameter int C_NEAR_BYTES = 16384,
    parameter int ADDRESS_BITS = 32,
    parameter int MAX_BURST = 32,  // beats

    // Of a value that travels with each frame. With 0, the tag ports have one bit and are idle.
    parameter int TAG_BITS = 0,
    localparam int TagBits = TAG_BITS > 0 ? TAG_BITS : 1
) (
    input logic aclk,
    input logic aresetn,  // synchronous

`ifdef PI2_MODEL
    // The Verilated model skips the clocks in which nothing but time would change.
    input  pi2_pkg::stride_t       model_stride,
    output pi2_pkg::stride_t       model_skippable,
    output logic                   model_waiting,
    output logic                   model_arrived,
    output logic                   model_in_l,
    output logic             [1:0] model_fate,
    output logic                   model_forwarded,
    output logic                   model_discarded,
    output logic                   model_from_l,
`endif

    input  logic [  DATA_BITS-1:0] s_axis_tdata,
    input  logic [DATA_BITS/8-1:0] s_axis_tkeep,
    input  logic                   s_axis_tlast,
    input  logic                   s_axis_tuser,   // on any beat: drop this frame
    input  logic [    TagBits-1:0] s_axis_tag,     // read on the last beat
    input  logic                   s_axis_tvalid,
    output logic                   s_axis_tready,

    output logic [  DATA_BITS-1:0] m_axis_tdata,
    output logic [DATA_BITS/8-1:0] m_axis_tkeep,
    output logic                   m_axis_tlast,
    output logic                   m_axis_tid,     // 0 from C, 1 from L
    output logic [    TagBits-1:0] m_axis_tag,     // on every beat
    output logic                   m_axis_tvalid,
    input  logic                   m_axis_tready,

    // The tags of dropped frames, for one clock: on arrival, and from the head of a queue.
    output logic               refused_valid,
    output logic [TagBits-1:0] refused_tag,
    output logic               discarded_valid,
    output logic [TagBits-1:0] discarded_tag,

    input  logic [11:0] s_axil_awaddr,
    input  logic        s_axil_awvalid,
    output logic        s_axil_awready,
    input  logic [31:0] s_axil_wdata,
    input  logic [ 3:0] s_axil_wstrb,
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
    input  logic        s_axil_rready,

    output logic [ADDRESS_BITS-1:0] m_axi_awaddr,
    output logic [            7:0] m_axi_awlen,
    output logic [            2:0] m_axi_awsize,
    output logic [            1:0] m_axi_awburst,
    output logic                   m_axi_awvalid,
    input  logic                   m_axi_awready,
    output logic [  DATA_BITS-1:0] m_axi_wdata,
    output logic [DATA_BITS/8-1:0] m_axi_wstrb,
    output logic                   m_axi_wlast,
    output logic                   m_axi_wvalid,
    input  logic                   m_axi_wready,
    input  logic [            1:0] m_axi_bresp,
    input  logic                   m_axi_bvalid,
    output logic                   m_axi_bready,
    output logic [ADDRESS_BITS-1:0] m_axi_araddr,
    output logic [            7:0] m_axi_arlen,
    output logic [            2:0] m_axi_arsize,
    output logic [            1:0] m_axi_arburst,
    output logic                   m_axi_arvalid,
    input  logic                   m_axi_arready,
    input  logic [  DATA_BITS-1:0] m_axi_rdata,
    input  logic [            1:0] m_axi_rresp,
    input  logic                   m_axi_rvalid,
    output logic                   m_axi_rready
);

  localparam int Bytes = DATA_BITS / 8;
  localparam int NearFrames = C_NEAR_BYTES / 64;
  localparam int CFrames = C_IN_MEMORY ? C_BYTES / Bytes / 2 : C_FRAMES;
  localparam logic [63:0] CBase = 64'($unsigned(C_BASE));

  pi2_checks #(
      .DATA_BITS(DATA_BITS), .CLOCK_HZ(CLOCK_HZ),
      .C_BYTES(C_BYTES), .L_BYTES(L_BYTES), .C_FRAMES(C_FRAMES), .L_FRAMES(L_FRAMES),
      .COUNTER_BITS(COUNTER_BITS), .ON_CHIP_PI(ON_CHIP_PI), .CONTROL_RESET(CONTROL_RESET),
      .RATE_KBPS(RATE_KBPS), .OVERHEAD(OVERHEAD), .TARGET_US(TARGET_US), .STEP_US(STEP_US),
      .C_IN_MEMORY(C_IN_MEMORY), .C_BASE(CBase), .C_NEAR_BYTES(C_NEAR_BYTES),
      .ADDRESS_BITS(ADDRESS_BITS), .MAX_BURST(MAX_BURST), .TAG_BITS(TAG_BITS)
  ) u_checks ();

  logic clk_i, rst_ni;
  pi2_pkg::stride_t stride;
  pi2_pkg::time_t now;

  assign clk_i  = aclk;
  assign rst_ni = aresetn;

  pi2_time #(.CLOCK_HZ(CLOCK_HZ)) u_time (.clk_i, .rst_ni, .stride_i(stride), .now_o(now));

  // Settings.

  pi2_regs_pkg::classifier_settings_t classifier_settings;
  pi2_regs_pkg::admission_settings_t admission_settings;
  pi2_regs_pkg::guard_settings_t guard_settings;
  pi2_regs_pkg::probability_settings_t probability_settings;
  pi2_regs_pkg::ramp_settings_t ramp_settings;
  pi2_regs_pkg::pi_settings_t pi_settings;
  pi2_regs_pkg::step_settings_t step_settings;
  pi2_regs_pkg::link_settings_t link_settings;
  pi2_regs_pkg::random_settings_t random_settings;
  logic write, read, settings_written, sequence_written, seed_written, reseed;
  logic [11:2] address;
  logic [31:0] setting_word, readout_word, written_word;
  logic unused_byte_selects;

  assign s_axil_bresp = 2'b00;
  assign s_axil_rresp = 2'b00;
  assign unused_byte_selects = ^{s_axil_awaddr[1:0], s_axil_araddr[1:0]};
  assign reseed = seed_written || !rst_ni;

  pi2_axil u_axil (
      .clk_i, .rst_ni,
      .awvalid_i(s_axil_awvalid), .awready_o(s_axil_awready), .awaddr_i(s_axil_awaddr[11:2]),
      .wvalid_i(s_axil_wvalid), .wready_o(s_axil_wready), .wdata_i(s_axil_wdata), .wstrb_i(s_axil_wstrb),
      .bvalid_o(s_axil_bvalid), .bready_i(s_axil_bready),
      .arvalid_i(s_axil_arvalid), .arready_o(s_axil_arready), .araddr_i(s_axil_araddr[11:2]),
      .rvalid_o(s_axil_rvalid), .rready_i(s_axil_rready), .rdata_o(s_axil_rdata),
      .address_o(address), .word_i(setting_word | readout_word), .read_o(read), .write_o(write), .word_o(written_word)
  );

  // With no host, the guard and SLOW_LINK get the values that a controller would give them.
  // hw/onchip.go does the same for a core that is already built.
  localparam int GuardUs = CONTROL_RESET[5:4] == 2'd3 ? TARGET_US : 0;
  localparam bit SlowLink = GuardUs != 0 && RATE_KBPS != 0 && 64'(RATE_KBPS) * 64'(TARGET_US) < 64'(5 * 1500 * 8000);

  // LIMIT must not act before the AQM, so it holds nine targets of the shortest packets, of 46
  // bytes. With no shaper, the rate is that of the stream.
  localparam logic [63:0] Kbps = RATE_KBPS != 0 ? 64'(RATE_KBPS) : 64'(CLOCK_HZ) * 64'(DATA_BITS) / 64'd1000;
  localparam logic [63:0] Packets = Kbps * 64'(9 * GuardUs) / 64'(46 * 8000);
  localparam logic [31:0] Limit = Packets < 64'd10000 ? 32'd10000 : Packets > 64'hff_ffff ? 32'hff_ffff : 32'(Packets);

  // A discarded frame must still be read from C's memory, which a flood would overtax. So
  // there the guard drops arrivals, by levels in bytes. The usual one is two thirds of the head's,
  // so that C stays under that while L takes a third of the link.
  function automatic logic [31:0] guard_level(input int half_targets);
    logic [63:0] bytes;
    bytes = (64'(RATE_KBPS) * 64'(GuardUs) * 64'(half_targets) + 64'd15999) / 64'd16000;
    guard_level = !C_IN_MEMORY ? 32'd0 : bytes > 64'hfff_ffff ? 32'hfff_ffff : bytes[31:0];
  endfunction

  pi2_settings #(
      .CONTROL_RESET(CONTROL_RESET), .LIMIT_RESET(Limit), .SLOW_LINK_RESET(32'(SlowLink)),
      .RATE_RESET(32'(((64'(RATE_KBPS) * 64'd125 << 25) + 64'(CLOCK_HZ) / 64'd2) / 64'(CLOCK_HZ))),
      .OVERHEAD_RESET(OVERHEAD), .STEP_THRESH_RESET(STEP_US), .PI_TARGET_RESET(TARGET_US),
      .DISCARD_RESET(32'(GuardUs != 0)), .GUARD_OVERLOAD_RESET(GuardUs != 0 ? 32'ha6_6666 : 32'h0),  // 0.65
      .GUARD_BYTES_RESET(guard_level(12)), .GUARD_OVERLOAD_BYTES_RESET(guard_level(3)), .GUARD_FALLBACK_BYTES_RESET(guard_level(6)),
      .NOTED_DELAY_RESET(9 * GuardUs), .NOTED_OVERLOAD_DELAY_RESET(3 * GuardUs / 2), .NOTED_FALLBACK_DELAY_RESET(3 * GuardUs)
  ) u_settings (
      .clk_i,
      .rst_ni,
      .write_i(write),
      .write_address_i(address),
      .write_data_i(written_word),
      .read_address_i(address),
      .read_data_o(setting_word),
      .classifier_o(classifier_settings),
      .admission_o(admission_settings),
      .guard_o(guard_settings),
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

  // Ingress. In the pairs, bit 0 is C and bit 1 is L.

  logic frame_ends, beat_valid, fallback, overload, bad;
  logic [DATA_BITS-1:0] beat;
  logic [1:0] admit, fits, went, fate;
  logic [31:0] c_frames, l_frames, c_bytes, l_bytes;
  logic [23:0] frames;
  pi2_pkg::odds_t odds;
  pi2_pkg::frame_t frame;
  pi2_pkg::size_t size;
  pi2_pkg::tally_t arrived;
  logic [TagBits-1:0] tag;

  pi2_ingress #(.DATA_BITS(DATA_BITS), .TAG_BITS(TagBits)) u_ingress (
      .clk_i, .rst_ni, .now_i(now), .classifier_i(classifier_settings), .admission_i(admission_settings),
      .odds_i(odds), .fallback_i(fallback), .reseed_i(reseed), .seed_i(random_settings.seed),
      .valid_i(s_axis_tvalid), .ready_i(s_axis_tready), .data_i(s_axis_tdata), .keep_i(s_axis_tkeep),
      .last_i(s_axis_tlast), .bad_i(s_axis_tuser), .tag_i(s_axis_tag), .tag_o(tag),
      .beat_valid_o(beat_valid), .beat_o(beat), .end_o(frame_ends), .admit_o(admit), .frame_o(frame), .size_o(size),
      .fits_i(fits), .c_bytes_i(c_bytes), .l_bytes_i(l_bytes), .left_i(went != '0), .frames_o(frames),
      .arrived_o(arrived), .fate_o(fate), .bad_o(bad), .overload_o(overload)
  );

  // Queues.

  logic [1:0] head_valid, mid_frame, last_beat, read_beat;
  logic [DATA_BITS-1:0] c_beat, l_beat;
  logic [1:0] memory_errors, came, taken;
  logic memory_busy, c_damaged, c_tag_room, unused_l_room;
  pi2_pkg::frame_t c_head, l_head;
  pi2_pkg::price_t c_price, l_price;
  pi2_pkg::time_t c_wait, l_wait;

  assign came = admit & fits;
  assign taken = read_beat & ~mid_frame;
  assign c_damaged = C_IN_MEMORY && head_valid[0] && c_head.damaged;
  assign {m_axi_awsize, m_axi_arsize} = {2{3'($clog2(Bytes))}};
  assign {m_axi_awburst, m_axi_arburst} = {2{2'b01}};  // INCR
  assign {m_axi_wstrb, m_axi_bready, m_axi_rready} = {(Bytes + 2) {1'b1}};

  if (C_IN_MEMORY) begin : g_far
    logic [$clog2(C_BYTES/Bytes)-1:0] write_at, read_at;
    logic near_room, write_error, read_error;

    // SLVERR or DECERR. An `if` reads a port that is left open as OKAY, also in a four-state simulator.
    always_comb begin
      {write_error, read_error} = '0;
      if (m_axi_bvalid && m_axi_bresp >= 2'b10) write_error = 1'b1;
      if (m_axi_rvalid && m_axi_rresp >= 2'b10) read_error = 1'b1;
    end

    always_ff @(posedge clk_i) memory_errors <= 2'(write_error) + 2'(read_error);

    pi2_far_queue #(
        .DATA_BITS(DATA_BITS), .BEATS(C_BYTES / Bytes), .NEAR_BEATS(C_NEAR_BYTES / Bytes), .NEAR_FRAMES(NearFrames),
        .BURST(MAX_BURST)
    ) u_c (
        .clk_i, .rst_ni, .overhead_i(link_settings.overhead),
        .beat_valid_i(beat_valid), .beat_i(beat), .end_i(frame_ends), .fits_o(near_room), .admit_i(came[0]), .frame_i(frame),
        .head_valid_o(head_valid[0]), .head_o(c_head), .price_o(c_price),
        .read_i(read_beat[0]), .mid_frame_o(mid_frame[0]), .last_o(last_beat[0]), .beat_o(c_beat),
        .awvalid_o(m_axi_awvalid), .awready_i(m_axi_awready), .awaddr_o(write_at), .awlen_o(m_axi_awlen),
        .wvalid_o(m_axi_wvalid), .wready_i(m_axi_wready), .wdata_o(m_axi_wdata), .wlast_o(m_axi_wlast), .bvalid_i(m_axi_bvalid),
        .arvalid_o(m_axi_arvalid), .arready_i(m_axi_arready), .araddr_o(read_at), .arlen_o(m_axi_arlen),
        .rvalid_i(m_axi_rvalid), .rerror_i(read_error), .rdata_i(m_axi_rdata), .busy_o(memory_busy)
    );

    assign fits[0] = near_room && c_tag_room;
    assign m_axi_awaddr = ADDRESS_BITS'(CBase) | ADDRESS_BITS'(write_at) << $clog2(Bytes);
    assign m_axi_araddr = ADDRESS_BITS'(CBase) | ADDRESS_BITS'(read_at) << $clog2(Bytes);
  end else begin : g_near
    logic unused_room, unused_memory;

    pi2_queue #(.DATA_BITS(DATA_BITS), .BEATS(C_BYTES / Bytes), .FRAMES(C_FRAMES)) u_c (
        .clk_i, .rst_ni, .overhead_i(link_settings.overhead), .room_o(unused_room),
        .beat_valid_i(beat_valid), .beat_i(beat), .end_i(frame_ends), .fits_o(fits[0]), .admit_i(admit[0]), .frame_i(frame),
        .head_valid_o(head_valid[0]), .head_o(c_head), .price_o(c_price),
        .read_i(read_beat[0]), .mid_frame_o(mid_frame[0]), .last_o(last_beat[0]), .beat_o(c_beat)
    );

    assign {m_axi_awvalid, m_axi_awaddr, m_axi_awlen, m_axi_wvalid, m_axi_wlast, m_axi_wdata} = '0;
    assign {m_axi_arvalid, m_axi_araddr, m_axi_arlen, memory_busy, memory_errors} = '0;
    assign unused_memory = ^{m_axi_awready, m_axi_wready, m_axi_bvalid, m_axi_bresp, m_axi_arready, m_axi_rvalid, m_axi_rresp,
                             m_axi_rdata, c_tag_room};
  end

  pi2_queue #(.DATA_BITS(DATA_BITS), .BEATS(L_BYTES / Bytes), .FRAMES(L_FRAMES)) u_l (
      .clk_i, .rst_ni, .overhead_i(link_settings.overhead), .room_o(unused_l_room),
      .beat_valid_i(beat_valid), .beat_i(beat), .end_i(frame_ends), .fits_o(fits[1]), .admit_i(admit[1]), .frame_i(frame),
      .head_valid_o(head_valid[1]), .head_o(l_head), .price_o(l_price),
      .read_i(read_beat[1]), .mid_frame_o(mid_frame[1]), .last_o(last_beat[1]), .beat_o(l_beat)
  );

  // In memory, C also has frames in its buffers on chip, so its counts get a bit more.
  pi2_backlog #(
      .FRAMES(C_IN_MEMORY ? 2 * (CFrames + NearFrames) : C_FRAMES), .BYTES(C_IN_MEMORY ? 2 * (C_BYTES + C_NEAR_BYTES) : C_BYTES)
  ) u_c_backlog (
      .clk_i, .rst_ni, .now_i(now), .came_i(came[0]), .came_size_i(size), .went_i(taken[0]),
      .head_valid_i(head_valid[0] && !c_damaged), .head_size_i(c_price.size), .head_arrived_i(c_head.arrived),
      .frames_o(c_frames), .bytes_o(c_bytes), .went_o(went[0]), .wait_o(c_wait)
  );

  pi2_backlog #(.FRAMES(L_FRAMES), .BYTES(L_BYTES)) u_l_backlog (
      .clk_i, .rst_ni, .now_i(now), .came_i(came[1]), .came_size_i(size), .went_i(taken[1]),
      .head_valid_i(head_valid[1]), .head_size_i(l_price.size), .head_arrived_i(l_head.arrived),
      .frames_o(l_frames), .bytes_o(l_bytes), .went_o(went[1]), .wait_o(l_wait)
  );

  logic [TagBits-1:0] c_tag, l_tag;

  if (TAG_BITS > 0) begin : g_tags
    pi2_tags #(.BITS(TagBits), .C_FRAMES(C_FRAMES), .L_FRAMES(L_FRAMES)) u_tags (
        .clk_i, .rst_ni, .tag_i(tag), .end_i(frame_ends), .came_i(came), .c_room_o(c_tag_room),
        .went_i(taken), .c_head_o(c_tag), .l_head_o(l_tag), .refused_o(refused_valid), .refused_tag_o(refused_tag)
    );
  end else begin : g_no_tags
    logic unused_tag;

    assign unused_tag = ^tag;
    assign {c_tag, l_tag, refused_valid, refused_tag} = '0;
    assign c_tag_room = 1'b1;
  end

  // Egress.

  logic hold, discarded, discarded_damaged, discarded_capable;
  logic [1:0] discard;

  // While arrivals are dropped by their levels in bytes, the head keeps its highest level.
  logic by_bytes_q;
  always_ff @(posedge clk_i) by_bytes_q <= C_IN_MEMORY && admission_settings.guard_bytes != '0;

  pi2_guard u_guard (
      .clk_i, .rst_ni, .settings_i(guard_settings), .overload_i(overload && !by_bytes_q), .fallback_i(fallback && !by_bytes_q),
      .c_wait_i(c_wait), .l_wait_i(l_wait), .several_i({l_frames > 32'd2, c_frames > 32'd2}),
      .head_valid_i(head_valid), .read_i(read_beat), .damaged_i(c_damaged), .hold_o(hold), .discard_o(discard)
  );

  assign discarded_valid = TAG_BITS > 0 && discarded;

  pi2_pkg::tally_t forwarded, marked;
  pi2_pkg::size_t forwarded_size;
  pi2_pkg::time_t sojourn;
  logic egress_busy;
  logic [40:0] shaper_balance;

  pi2_egress #(.DATA_BITS(DATA_BITS), .TAG_BITS(TagBits)) u_egress (
      .clk_i,
      .rst_ni,
      .stride_i(stride),
      .now_i(now),
      .classic_share_i(link_settings.classic_share),
      .rate_i(link_settings.rate),
      .step_i(step_settings),
      .settings_written_i(settings_written),
      .reseed_i(reseed),
      .seed_i(random_settings.seed),
      .head_valid_i(head_valid & {1'b1, !c_damaged}),
      .mid_frame_i(mid_frame),
      .last_i(last_beat),
      .read_o(read_beat),
      .c_head_i(c_head),
      .l_head_i(l_head),
      .c_price_i(c_price),
      .l_price_i(l_price),
      .c_beat_i(c_beat),
      .l_beat_i(l_beat),
      .c_tag_i(c_tag),
      .l_tag_i(l_tag),
      .l_frames_i(l_frames),
      .hold_i(hold),
      .discard_i(discard),
      .valid_o(m_axis_tvalid),
      .ready_i(m_axis_tready),
      .data_o(m_axis_tdata),
      .keep_o(m_axis_tkeep),
      .last_o(m_axis_tlast),
      .from_l_o(m_axis_tid),
      .tag_o(m_axis_tag),
      .forwarded_o(forwarded),
      .discarded_o(discarded),
      .damaged_o(discarded_damaged),
      .judged_tag_o(discarded_tag),
      .capable_o(discarded_capable),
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
      .arrival_i(arrived.valid),
      .c_wait_i(c_wait),
      .l_wait_i(l_wait),
      .frames_i(frames),
      .odds_o(odds),
      .fallback_o(fallback),
      .busy_o(probability_busy),
      .pi_running_o(pi_running),
      .pi_due_o(pi_due)
  );

  // Statistics.

  logic [COUNTER_BITS-1:0] event_packets, event_bytes, delay_sum, sent_bytes, discards, delay_bin;
  logic [31:0] bad_frames, damaged_frames, memory_error_count;

  pi2_counters #(.BITS(COUNTER_BITS)) u_counters (
      .clk_i,
      .rst_ni,
      .arrived_i(arrived),
      .fate_i(fate),
      .fallback_i(fallback),
      .forwarded_i(forwarded),
      .discarded_i(discarded),
      .capable_i(discarded_capable),
      .forwarded_size_i(forwarded_size),
      .sojourn_i(sojourn),
      .marked_i(marked),
      .bad_i(bad),
      .damaged_i(discarded && discarded_damaged),
      .memory_errors_i(memory_errors),
      .bad_frames_o(bad_frames),
      .damaged_frames_o(damaged_frames),
      .memory_errors_o(memory_error_count),
      .event_i(address[6:3]),
      .packets_o(event_packets),
      .bytes_o(event_bytes),
      .of_l_i(address[3]),
      .delay_sum_o(delay_sum),
      .sent_bytes_o(sent_bytes),
      .discards_o(discards)
  );

  pi2_histogram #(.BITS(COUNTER_BITS)) u_histogram (
      .clk_i,
      .rst_ni,
      .ready_o(s_axis_tready),
      .valid_i(forwarded.valid),
      .in_l_i(forwarded.in_l),
      .sojourn_i(sojourn),
      .index_i(address[9:3]),
      .count_o(delay_bin)
  );

  pi2_readout #(
      .DATA_BITS(DATA_BITS),
      .CLOCK_HZ(CLOCK_HZ),
      .C_BYTES(C_BYTES),
      .L_BYTES(L_BYTES),
      .C_FRAMES(TAG_BITS > 0 && C_FRAMES < CFrames ? C_FRAMES : CFrames),
      .L_FRAMES(L_FRAMES),
      .COUNTER_BITS(COUNTER_BITS),
      .ON_CHIP_PI(ON_CHIP_PI),
      .C_IN_MEMORY(C_IN_MEMORY)
  ) u_readout (
      .clk_i,
      .address_i(address),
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
      .bad_frames_i(bad_frames),
      .damaged_frames_i(damaged_frames),
      .memory_errors_i(memory_error_count),
      .event_packets_i(event_packets),
      .event_bytes_i(event_bytes),
      .delay_sum_i(delay_sum),
      .sent_bytes_i(sent_bytes),
      .discards_i(discards),
      .delay_bin_i(delay_bin)
  );

`ifdef PI2_MODEL
  pi2_skip #(.CLOCK_HZ(CLOCK_HZ)) u_skip (
      .busy_i(egress_busy || memory_busy || probability_busy || !s_axis_tready),
      .shaper_balance_i(shaper_balance),
      .rate_i(link_settings.rate),
      .pi_running_i(pi_running),
      .until_pi_i(pi_due - now),
      .skippable_o(model_skippable)
  );

  assign stride = model_stride;
  assign model_waiting = frames != '0;
  assign model_arrived = arrived.valid || bad;
  assign model_in_l = arrived.in_l;
  assign model_fate = fate;
  assign model_forwarded = forwarded.valid;
  assign model_discarded = discarded;
  assign model_from_l = forwarded.in_l;
`else
  logic unused_by_hardware;

  assign stride = 20'd1;
  assign unused_by_hardware = ^{egress_busy, memory_busy, probability_busy, shaper_balance, pi_running, pi_due};
`endif

endmodule
