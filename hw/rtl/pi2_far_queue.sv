// A packet queue that looks like pi2_queue, but keeps its frames in a memory behind AXI4.
//
//   entrance (pi2_queue) -> pi2_ring -> exit (pi2_queue)
//
// Only admitted frames reach the memory, each as its descriptor and then its beats. A frame
// is offered once it is whole in the exit, so the memory's stalls leave no gap in it.
// A full or slow memory fills the entrance, which then drops whole frames.
module pi2_far_queue #(
    parameter int DATA_BITS   = 512,
    parameter int BEATS       = 65536,  // in the memory
    parameter int NEAR_BEATS  = 256,    // in the entrance, and in the exit
    parameter int NEAR_FRAMES = 256
) (
    input logic       clk_i,
    input logic       rst_ni,
    input logic [7:0] overhead_i,

    input  logic                            beat_valid_i,
    input  logic            [DATA_BITS-1:0] beat_i,
    input  logic                            end_i,
    output logic                            fits_o,
    input  logic                            admit_i,
    input  pi2_pkg::frame_t                 frame_i,

    output logic                            head_valid_o,
    output pi2_pkg::frame_t                 head_o,
    output pi2_pkg::price_t                 price_o,
    input  logic                            read_i,
    output logic                            mid_frame_o,
    output logic                            last_o,
    output logic            [DATA_BITS-1:0] beat_o,

    output logic                     awvalid_o,
    input  logic                     awready_i,
    output logic [$clog2(BEATS)-1:0] awaddr_o,
    output logic [              7:0] awlen_o,
    output logic                     wvalid_o,
    input  logic                     wready_i,
    output logic [    DATA_BITS-1:0] wdata_o,
    output logic                     wlast_o,
    input  logic                     bvalid_i,
    output logic                     arvalid_o,
    input  logic                     arready_i,
    output logic [$clog2(BEATS)-1:0] araddr_o,
    output logic [              7:0] arlen_o,
    input  logic                     rvalid_i,
    input  logic [    DATA_BITS-1:0] rdata_i,

    output logic busy_o
);

  localparam int Bytes = DATA_BITS / 8;
  localparam logic [1:0] LabelWords = DATA_BITS == 32 ? 2'd2 : 2'd1;  // that a descriptor takes

  // Into the memory.

  logic waiting, mid_frame, room, label, read, push_q, label_q, unused_room, unused_last;
  logic [1:0] labelled_q;
  logic [63:0] descriptor;
  logic [DATA_BITS-1:0] beat, label_word_q;
  pi2_pkg::frame_t entering;
  pi2_pkg::price_t unused_price;

  pi2_queue #(.DATA_BITS(DATA_BITS), .BEATS(NEAR_BEATS), .FRAMES(NEAR_FRAMES)) u_entrance (
      .clk_i, .rst_ni, .overhead_i, .beat_valid_i, .beat_i, .end_i, .room_o(unused_room), .fits_o, .admit_i, .frame_i,
      .head_valid_o(waiting), .head_o(entering), .price_o(unused_price),
      .read_i(read), .mid_frame_o(mid_frame), .last_o(unused_last), .beat_o(beat)
  );

  assign label = room && waiting && !mid_frame && labelled_q != LabelWords;
  assign descriptor = 64'(entering);
  assign read = room && (mid_frame || labelled_q == LabelWords);

  always_ff @(posedge clk_i) begin
    labelled_q <= !rst_ni || read ? '0 : labelled_q + 2'(label);
    push_q <= rst_ni && (label || read);
    label_q <= label;
    label_word_q <= labelled_q[0] ? DATA_BITS'(descriptor[63:32]) : DATA_BITS'(descriptor);
  end

  logic word_valid, word_ready, ring_busy;
  logic [DATA_BITS-1:0] word;

  pi2_ring #(.DATA_BITS(DATA_BITS), .WORDS(BEATS)) u_ring (
      .clk_i, .rst_ni, .push_i(push_q), .data_i(label_q ? label_word_q : beat), .room_o(room),
      .valid_o(word_valid), .ready_i(word_ready), .data_o(word),
      .awvalid_o, .awready_i, .awaddr_o, .awlen_o, .wvalid_o, .wready_i, .wdata_o, .wlast_o, .bvalid_i,
      .arvalid_o, .arready_i, .araddr_o, .arlen_o, .rvalid_i, .rdata_i, .busy_o(ring_busy)
  );

  // Out of it.

  logic exit_room, labelling, store, whole, unused_fits;
  logic [1:0] heard_q;
  logic [14:0] reach_q;  // bytes of the frame, to the end of this word
  logic [$bits(frame_i)-1:0] leaving_q;
  pi2_pkg::frame_t leaving;

  assign leaving = leaving_q;
  assign labelling = heard_q != LabelWords;
  assign word_ready = labelling || exit_room;
  assign store = word_valid && !labelling && exit_room;
  assign whole = store && !(reach_q < 15'(leaving.layout.length));

  always_ff @(posedge clk_i) begin
    heard_q <= !rst_ni || whole ? '0 : heard_q + 2'(word_valid && labelling);
    if (labelling) reach_q <= 15'(Bytes);
    else if (store) reach_q <= reach_q + 15'(Bytes);
    if (labelling) leaving_q <= $bits(frame_i)'(heard_q[0] ? {word[31:0], leaving_q[31:0]} : 64'(word));
  end

  pi2_queue #(.DATA_BITS(DATA_BITS), .BEATS(NEAR_BEATS), .FRAMES(NEAR_FRAMES)) u_exit (
      .clk_i, .rst_ni, .overhead_i, .beat_valid_i(store), .beat_i(word), .end_i(whole),
      .room_o(exit_room), .fits_o(unused_fits), .admit_i(1'b1), .frame_i(leaving),
      .head_valid_o, .head_o, .price_o, .read_i, .mid_frame_o, .last_o, .beat_o
  );

  assign busy_o = label || read || ring_busy;

endmodule
