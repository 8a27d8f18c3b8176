// The AQM after the queues, one beat a clock:
//
//   choose   the scheduler picks a queue when the shaper allows, and a beat is read
//   fetched  the RAM answers
//   judged   the sojourn is known, and with it the step's verdict
//   marking  two clocks, in which CE and the checksum are written
//   output   a skid buffer drives the stream
//
// A frame that the guard discards is read like any other, and goes no further than `fetched`.
// Neither the shaper nor the scheduler is charged for it.
module pi2_egress #(
    parameter int DATA_BITS = 512,
    parameter int TAG_BITS  = 1
) (
    input logic             clk_i,
    input logic             rst_ni,
    input pi2_pkg::stride_t stride_i,
    input pi2_pkg::time_t   now_i,

    input logic [ 7:0]                  classic_share_i,
    input logic [31:0]                  rate_i,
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
    input  pi2_pkg::price_t                 c_price_i,
    input  pi2_pkg::price_t                 l_price_i,
    input  logic            [DATA_BITS-1:0] c_beat_i,
    input  logic            [DATA_BITS-1:0] l_beat_i,
    input  logic            [ TAG_BITS-1:0] c_tag_i,
    input  logic            [ TAG_BITS-1:0] l_tag_i,
    input  logic            [         31:0] l_frames_i,  // a clock late
    input  logic                            hold_i,      // these two come from pi2_guard
    input  logic            [          1:0] discard_i,

    output logic                   valid_o,
    input  logic                   ready_i,
    output logic [  DATA_BITS-1:0] data_o,
    output logic [DATA_BITS/8-1:0] keep_o,
    output logic                   last_o,
    output logic                   from_l_o,
    output logic [   TAG_BITS-1:0] tag_o,

    output pi2_pkg::tally_t        forwarded_o,
    output logic                   discarded_o,  // in place of forwarded_o.valid
    output logic                   damaged_o,    // with discarded_o
    output logic [   TAG_BITS-1:0] judged_tag_o,  // these four go with either
    output logic                   capable_o,
    output pi2_pkg::size_t         size_o,
    output pi2_pkg::time_t         sojourn_o,
    output pi2_pkg::tally_t        marked_o,
    output logic                   busy_o,
    output logic            [40:0] balance_o
);

  localparam int Bytes = DATA_BITS / 8;

  logic advance;  // all stages move together

  // Choose.

  logic link_free, choose_l, start, take_l;

  assign start  = advance && mid_frame_i == '0 && head_valid_i != '0 && link_free && !hold_i;
  assign read_o = start ? {choose_l, !choose_l} : !advance ? '0 : mid_frame_i != '0 ? mid_frame_i : discard_i;
  assign take_l = hold_i ? discard_i[1] : choose_l;

  pi2_scheduler u_scheduler (
      .clk_i,
      .rst_ni,
      .classic_share_i,
      .c_waiting_i(head_valid_i[0]),
      .l_waiting_i(head_valid_i[1]),
      .c_size_i(c_price_i.size),
      .l_size_i(l_price_i.size),
      .choose_l_o(choose_l),
      .sent_i(start)
  );

  pi2_shaper u_shaper (
      .clk_i,
      .rst_ni,
      .stride_i,
      .rate_i,
      .free_o(link_free),
      .sent_i(start),
      .charge_i(choose_l ? l_price_i.charge : c_price_i.charge),
      .balance_o
  );

  // Fetched. Between frames the registers follow the head, whether or not it starts.

  logic fetched_valid_q, fetched_first_q, fetched_last_q, fetched_l_q, discarding_q;
  pi2_pkg::frame_t fetched_q;
  pi2_pkg::size_t fetched_size_q;
  pi2_pkg::time_t started_q;
  logic [TAG_BITS-1:0] fetched_tag_q, picking_tag_q, marking_tag_q;

  always_ff @(posedge clk_i) begin
    if (advance) begin
      fetched_valid_q <= read_o != '0;
      fetched_first_q <= start || (mid_frame_i == '0 && discard_i != '0);
      fetched_last_q  <= (read_o & last_i) != '0;
    end
    if (advance && mid_frame_i == '0) begin
      discarding_q <= hold_i;
      fetched_l_q <= take_l;
      fetched_q <= take_l ? l_head_i : c_head_i;
      fetched_size_q <= take_l ? l_price_i.size : c_price_i.size;
      fetched_tag_q <= take_l ? l_tag_i : c_tag_i;
      started_q <= now_i;
    end
    if (!rst_ni) {fetched_valid_q, fetched_first_q} <= '0;
  end

  // Judged.

  logic judged_valid_q, judged_first_q, judged_last_q, judged_mark_q, judged_stepped_q, counted_q, step_mark;
  logic judged_ipv6_q;
  logic [2:0] shift_q;
  logic [31:0] frames_left_q;
  logic [DATA_BITS-1:0] judged_data_q;

  always_ff @(posedge clk_i) begin
    counted_q <= !start;
    forwarded_o.valid <= rst_ni && advance && fetched_first_q && !discarding_q;
    discarded_o <= rst_ni && advance && fetched_first_q && discarding_q;
    if (advance) begin
      {judged_valid_q, judged_first_q} <= discarding_q ? '0 : {fetched_valid_q, fetched_first_q};
      judged_last_q <= fetched_last_q;
      judged_data_q <= fetched_l_q ? l_beat_i : c_beat_i;
    end
    if (advance && fetched_first_q) begin
      {judged_ipv6_q, judged_mark_q} <= {fetched_q.layout.ipv6, fetched_q.mark};
      shift_q <= 3'((fetched_q.layout.header - 5'd14) >> 2);
      judged_stepped_q <= fetched_q.scalable && fetched_l_q;
      forwarded_o.in_l <= fetched_l_q;
      forwarded_o.length <= fetched_q.layout.length;
      {damaged_o, capable_o, judged_tag_o} <= {fetched_q.damaged, fetched_q.capable, fetched_tag_q};
      size_o <= fetched_size_q;
      sojourn_o <= started_q - fetched_q.arrived;
      frames_left_q <= l_frames_i - 32'(!counted_q);
    end
    if (!rst_ni) {judged_valid_q, judged_first_q} <= '0;
  end

  pi2_step u_step (
      .clk_i,
      .settings_i(step_i),
      .settings_written_i,
      .reseed_i,
      .seed_i,
      .valid_i(advance && judged_first_q && judged_stepped_q),
      .sojourn_i(sojourn_o),
      .frames_left_i(frames_left_q),
      .mark_o(step_mark)
  );

  // Marking.

  logic mark_q, picking_valid_q, picking_last_q, picking_l_q, marking_valid, marking_last, marking_l_q, marked;
  pi2_pkg::size_t picking_length_q, marking_length_q;
  logic [$clog2(Bytes)-1:0] last_beat_bytes;  // 0 for a full beat
  logic [DATA_BITS-1:0] data;
  logic [Bytes-1:0] keep_q;

  assign last_beat_bytes = picking_length_q[$clog2(Bytes)-1:0];

  always_ff @(posedge clk_i) begin
    if (advance) begin
      if (judged_first_q) mark_q <= judged_mark_q || (judged_stepped_q && step_mark);
      {picking_valid_q, picking_last_q} <= {judged_valid_q, judged_last_q};
      {picking_l_q, picking_length_q, picking_tag_q} <= {forwarded_o.in_l, forwarded_o.length, judged_tag_o};
      {marking_l_q, marking_length_q, marking_tag_q} <= {picking_l_q, picking_length_q, picking_tag_q};
      keep_q <= picking_last_q && last_beat_bytes != '0 ? ~({Bytes{1'b1}} << last_beat_bytes) : {Bytes{1'b1}};
    end
    marked_o.valid <= rst_ni && advance && marked;
    marked_o.in_l <= marking_l_q;
    marked_o.length <= marking_length_q;
    if (!rst_ni) picking_valid_q <= 1'b0;
  end

  pi2_marker #(.DATA_BITS(DATA_BITS)) u_marker (
      .clk_i,
      .rst_ni,
      .advance_i(advance),
      .valid_i(judged_valid_q),
      .last_i(judged_last_q),
      .data_i(judged_data_q),
      .ipv6_i(judged_ipv6_q),
      .shift_i(shift_q),
      .mark_i(mark_q),
      .valid_o(marking_valid),
      .last_o(marking_last),
      .data_o(data),
      .marked_o(marked)
  );

  // Output.

  pi2_skid #(.BITS(TAG_BITS + DATA_BITS + Bytes + 2)) u_output (
      .clk_i,
      .rst_ni,
      .valid_i(marking_valid),
      .ready_o(advance),
      .data_i ({marking_tag_q, marking_l_q, marking_last, keep_q, data}),
      .valid_o,
      .ready_i,
      .data_o ({tag_o, from_l_o, last_o, keep_o, data_o})
  );

  assign busy_o = advance && (hold_i || read_o != '0 || fetched_valid_q || judged_valid_q || picking_valid_q || marking_valid);

endmodule
