// From the input stream to a verdict on each frame, which comes with its last beat.
module pi2_ingress #(
    parameter int DATA_BITS = 512,
    parameter int TAG_BITS  = 1
) (
    input logic           clk_i,
    input logic           rst_ni,
    input pi2_pkg::time_t now_i,

    input pi2_regs_pkg::classifier_settings_t classifier_i,
    input pi2_regs_pkg::admission_settings_t  admission_i,
    input pi2_pkg::odds_t                     odds_i,
    input logic                               fallback_i,
    input logic                               reseed_i,
    input logic [31:0]                        seed_i,

    input logic                   valid_i,
    input logic                   ready_i,
    input logic [  DATA_BITS-1:0] data_i,
    input logic [DATA_BITS/8-1:0] keep_i,
    input logic                   last_i,
    input logic                   bad_i,
    input logic [   TAG_BITS-1:0] tag_i,

    // The queues. In the pairs, bit 0 is C and bit 1 is L.
    output logic                            beat_valid_o,
    output logic            [DATA_BITS-1:0] beat_o,
    output logic                            end_o,
    output logic            [          1:0] admit_o,
    output pi2_pkg::frame_t                 frame_o,
    output pi2_pkg::size_t                  size_o,
    output logic            [ TAG_BITS-1:0] tag_o,
    input  logic            [          1:0] fits_i,
    input  logic            [         31:0] c_bytes_i,
    input  logic            [         31:0] l_bytes_i,
    input  logic                            left_i,
    output logic            [         23:0] frames_o,

    // A clock after the verdict. A bad frame sets bad_o and not arrived_o.
    output pi2_pkg::tally_t       arrived_o,
    output logic            [1:0] fate_o,
    output logic                  bad_o,

    output logic overload_o  // p' has reached GUARD_OVERLOAD
);

  localparam int Clocks = 6;  // of parser, classifier and admission

  logic parsed_valid, due, classified_valid, mark;
  logic [1:0] fate;
  pi2_pkg::parsed_t parsed;
  pi2_pkg::class_t classified, judged;

  pi2_parser #(.DATA_BITS(DATA_BITS)) u_parser (
      .clk_i, .rst_ni, .valid_i, .ready_i, .data_i, .keep_i, .last_i, .bad_i, .valid_o(parsed_valid), .parsed_o(parsed)
  );

  pi2_classifier u_classifier (
      .clk_i, .rst_ni, .settings_i(classifier_i), .valid_i(parsed_valid), .parsed_i(parsed),
      .due_o(due), .valid_o(classified_valid), .class_o(classified)
  );

  pi2_admission u_admission (
      .clk_i, .rst_ni, .settings_i(admission_i), .odds_i, .fallback_i, .reseed_i, .seed_i,
      .draw_i(due), .valid_i(classified_valid), .class_i(classified), .c_bytes_i, .l_bytes_i, .fits_i, .left_i,
      .valid_o(end_o), .class_o(judged), .admit_o, .fate_o(fate), .mark_o(mark), .frames_o, .overload_o
  );

  logic unused_by_the_queues;

  assign frame_o.damaged = 1'b0;
  assign frame_o.layout = judged.layout;
  assign frame_o.arrived = now_i;
  assign frame_o.mark = mark;
  assign frame_o.capable = judged.capable;
  assign frame_o.scalable = judged.scalable;
  assign size_o = judged.size;
  assign unused_by_the_queues = judged.too_long;

  always_ff @(posedge clk_i) begin
    arrived_o.valid <= rst_ni && end_o && !judged.bad;
    arrived_o.in_l <= judged.to_l;
    arrived_o.length <= judged.layout.length;
    fate_o <= fate;
    bad_o <= rst_ni && end_o && judged.bad;
  end

  // The beats and the tag are delayed until the verdict is ready.

  logic [Clocks-1:0] filled_q;
  (* mem2reg *) logic [TAG_BITS+DATA_BITS-1:0] beats_q[Clocks];

  always_ff @(posedge clk_i) begin
    filled_q <= rst_ni ? {filled_q[Clocks-2:0], valid_i && ready_i && (keep_i[0] || !last_i)} : '0;
    beats_q[0] <= {tag_i, data_i};
    for (int i = 1; i < Clocks; i++) beats_q[i] <= beats_q[i-1];
  end

  assign beat_valid_o = filled_q[Clocks-1];
  assign {tag_o, beat_o} = beats_q[Clocks-1];

endmodule
