// The AQM after the queues, one beat a clock:
//
//   choose   the scheduler picks a queue when the shaper allows, and a beat is read
//   fetched  the RAM answers; the sojourn is known, and with it the step's verdict
//   marking  CE and the checksum are written
//   output   a skid buffer drives the stream
module pi2_egress #(
    parameter int DATA_BITS = 512
) (
    input logic             clk_i,
    input logic             rst_ni,
    input pi2_pkg::stride_t stride_i,
    input pi2_pkg::time_t   now_i,

    input pi2_regs_pkg::link_settings_t link_i,
    input pi2_regs_pkg::step_settings_t step_i,
    input logic                         settings_written_i,
    input logic                         reseed_i,
    input logic [31:0]                  seed_i,

    // Bit 0 is C and bit 1 is L.
    input  logic            [          1:0] head_valid_i,
    input  logic            [          1:0] mid_frame_i,
    input  logic            [          1:0] last_i,
    output logic            [          1:0] read_o,
    input  pi2_pkg::frame_t                 c_head_i,
    input  pi2_pkg::frame_t                 l_head_i,
    input  logic            [DATA_BITS-1:0] c_beat_i,
    input  logic            [DATA_BITS-1:0] l_beat_i,
    input  logic            [         31:0] l_frames_i,

    output logic                   valid_o,
    input  logic                   ready_i,
    output logic [  DATA_BITS-1:0] data_o,
    output logic [DATA_BITS/8-1:0] keep_o,
    output logic                   last_o,
    output logic                   from_l_o,

    output pi2_pkg::tally_t        forwarded_o,
    output pi2_pkg::size_t         size_o,       // these two go with forwarded_o
    output pi2_pkg::time_t         sojourn_o,
    output pi2_pkg::tally_t        marked_o,
    output logic                   busy_o,
    output logic            [40:0] balance_o
);

  localparam int Bytes = DATA_BITS / 8;

  logic advance;  // all stages move together

  // Choose.

  logic link_free, choose_l, start;
  pi2_pkg::frame_t head;

  assign start  = advance && mid_frame_i == '0 && head_valid_i != '0 && link_free;
  assign head   = choose_l ? l_head_i : c_head_i;
  assign read_o = start ? {choose_l, !choose_l} : advance ? mid_frame_i : '0;

  pi2_scheduler u_scheduler (
      .clk_i,
      .rst_ni,
      .classic_share_i(link_i.classic_share),
      .c_waiting_i(head_valid_i[0]),
      .l_waiting_i(head_valid_i[1]),
      .c_size_i(c_head_i.layout.size),
      .l_size_i(l_head_i.layout.size),
      .choose_l_o(choose_l),
      .sent_i(start)
  );

  pi2_shaper u_shaper (
      .clk_i,
      .rst_ni,
      .stride_i,
      .rate_i(link_i.rate),
      .overhead_i(link_i.overhead),
      .free_o(link_free),
      .sent_i(start),
      .size_i(head.layout.size),
      .balance_o
  );

  // Fetched.

  logic fetched_valid_q, fetched_first_q, fetched_last_q, fetched_l_q;
  logic fetched_mark_q, fetched_stepped_q;
  pi2_pkg::layout_t fetched_layout_q;
  logic [31:0] frames_left_q;
  logic step_applies, step_mark;

  always_ff @(posedge clk_i) begin
    if (advance) begin
      fetched_valid_q <= read_o != '0;
      fetched_first_q <= start;
      fetched_last_q  <= (read_o & last_i) != '0;
    end
    if (start) begin
      fetched_l_q <= choose_l;
      fetched_layout_q <= head.layout;
      fetched_mark_q <= head.mark;
      fetched_stepped_q <= head.scalable && choose_l;
      sojourn_o <= now_i - head.arrived;
      frames_left_q <= l_frames_i - 32'd1;
    end
    if (!rst_ni) begin
      fetched_valid_q <= 1'b0;
      fetched_first_q <= 1'b0;
    end
  end

  assign forwarded_o.valid = advance && fetched_first_q;
  assign forwarded_o.in_l = fetched_l_q;
  assign forwarded_o.length = fetched_layout_q.size + 14'(fetched_layout_q.header);
  assign size_o = fetched_layout_q.size;
  assign step_applies = forwarded_o.valid && fetched_stepped_q;

  pi2_step u_step (
      .clk_i,
      .settings_i(step_i),
      .settings_written_i,
      .reseed_i,
      .seed_i,
      .valid_i(step_applies),
      .sojourn_i(sojourn_o),
      .frames_left_i(frames_left_q),
      .mark_o(step_mark)
  );

  // Marking.

  logic marking_valid_q, marking_last_q, marking_l_q, marking_mark_q, marking_ipv6_q, marked;
  logic [1:0] marking_vlans_q;
  pi2_pkg::size_t marking_length_q;
  logic [$clog2(Bytes)-1:0] last_beat_bytes;  // 0 for a full beat
  logic [DATA_BITS-1:0] marking_data_q, data;
  logic [Bytes-1:0] keep;

  always_ff @(posedge clk_i) begin
    if (advance) begin
      marking_valid_q <= fetched_valid_q;
      marking_last_q  <= fetched_last_q;
      marking_data_q  <= fetched_l_q ? l_beat_i : c_beat_i;
    end
    if (forwarded_o.valid) begin
      marking_l_q <= fetched_l_q;
      marking_length_q <= forwarded_o.length;
      marking_ipv6_q <= fetched_layout_q.ipv6;
      marking_vlans_q <= {fetched_layout_q.header == 5'd22, fetched_layout_q.header == 5'd18};
      marking_mark_q <= fetched_mark_q || (step_applies && step_mark);
    end
    if (!rst_ni) marking_valid_q <= 1'b0;
  end

  pi2_marker #(.DATA_BITS(DATA_BITS)) u_marker (
      .clk_i,
      .rst_ni,
      .beat_i(advance && marking_valid_q),
      .last_i(marking_last_q),
      .data_i(marking_data_q),
      .mark_i(marking_mark_q),
      .ipv6_i(marking_ipv6_q),
      .vlans_i(marking_vlans_q),
      .data_o(data),
      .marked_o(marked)
  );

  assign last_beat_bytes = marking_length_q[$clog2(Bytes)-1:0];
  assign keep = marking_last_q && last_beat_bytes != '0 ? ~({Bytes{1'b1}} << last_beat_bytes) : {Bytes{1'b1}};

  always_ff @(posedge clk_i) begin
    marked_o.valid <= rst_ni && marked;
    marked_o.in_l <= marking_l_q;
    marked_o.length <= marking_length_q;
  end

  // Output.

  pi2_skid #(.BITS(DATA_BITS + Bytes + 2)) u_output (
      .clk_i,
      .rst_ni,
      .valid_i(marking_valid_q),
      .ready_o(advance),
      .data_i ({marking_l_q, marking_last_q, keep, data}),
      .valid_o,
      .ready_i,
      .data_o ({from_l_o, last_o, keep_o, data_o})
  );

  assign busy_o = advance && (read_o != '0 || fetched_valid_q || marking_valid_q);

endmodule
