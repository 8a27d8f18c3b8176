// A packet queue that looks like pi2_queue, but keeps its frames in a memory behind AXI4.
//
//   entrance (pi2_queue) -> pi2_packer -> pi2_ring -> pi2_unpacker -> exit (pi2_queue)
//
// Only admitted frames reach the memory. A frame is offered once it is whole in the exit and
// its CRC has been checked, so the memory's stalls leave no gap in it. A full or slow memory
// fills the entrance, which then drops whole frames.
module pi2_far_queue #(
    parameter int DATA_BITS   = 512,
    parameter int BEATS       = 65536,  // in the memory
    parameter int NEAR_BEATS  = 256,    // in the entrance, and in the exit
    parameter int NEAR_FRAMES = 256,
    parameter int BURST       = 32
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
    input  logic                     rerror_i,
    input  logic [    DATA_BITS-1:0] rdata_i,

    output logic busy_o
);

  localparam int Bytes = DATA_BITS / 8;

  // A descriptor's totals are wide enough for all that the ring can hold. pi2_packer has its layout.
  localparam int CountBits = $clog2(BEATS);
  localparam int SumBits = BEATS * Bytes < 16384 ? 15 : $clog2(BEATS * Bytes) + 1;
  localparam int DescriptorBits = $bits(frame_i) - 1 + 32 + CountBits + SumBits + 28;
  localparam int DescriptorWords = (DescriptorBits + DATA_BITS - 1) / DATA_BITS;

  // Positions start from the number of resets, so that no descriptor from before a reset is valid after it.
  logic [7:0] resets_q = '0;
  logic running_q = 1'b0;

  always_ff @(posedge clk_i) {running_q, resets_q} <= {rst_ni, resets_q + 8'(running_q && !rst_ni)};

  // The entrance. The CRC of each frame's beats waits in a FIFO beside it.

  logic waiting, read, mid_frame, ended_q, admitted_q, crc_valid, unused_room, unused_last;
  logic [31:0] crc_q, crc_d, crc_start, head_crc;
  logic [$clog2(NEAR_FRAMES):0] unused_count;
  logic [DATA_BITS-1:0] beat;
  pi2_pkg::frame_t entering;
  pi2_pkg::price_t price;
  logic [14:0] unused_charge;

  pi2_queue #(.DATA_BITS(DATA_BITS), .BEATS(NEAR_BEATS), .FRAMES(NEAR_FRAMES)) u_entrance (
      .clk_i, .rst_ni, .overhead_i, .beat_valid_i, .beat_i, .end_i, .room_o(unused_room), .fits_o, .admit_i, .frame_i,
      .head_valid_o(waiting), .head_o(entering), .price_o(price),
      .read_i(read), .mid_frame_o(mid_frame), .last_o(unused_last), .beat_o(beat)
  );

  pi2_crc #(.BITS(DATA_BITS)) u_crc (.crc_i(crc_start), .data_i(beat_i), .crc_o(crc_d));

  assign crc_start = ended_q ? '1 : crc_q;
  assign unused_charge = price.charge;

  always_ff @(posedge clk_i) begin
    crc_q <= beat_valid_i ? crc_d : crc_start;
    ended_q <= end_i || !rst_ni;
    admitted_q <= rst_ni && end_i && admit_i && fits_o;
  end

  pi2_fifo #(.BITS(32), .WORDS(NEAR_FRAMES)) u_crcs (
      .clk_i, .rst_ni, .push_i(admitted_q), .data_i(crc_q),
      .valid_o(crc_valid), .ready_i(read && !mid_frame), .data_o(head_crc), .count_o(unused_count)
  );

  // Through the memory.

  logic room, push, searching, paused, empty, word_valid, word_ready, packer_busy, ring_busy, unpacker_busy;
  logic [CountBits-1:0] frames;
  logic [SumBits-1:0] bytes;
  logic [DATA_BITS-1:0] pushed, rdata, word;

  pi2_packer #(.DATA_BITS(DATA_BITS), .WORDS(DescriptorWords), .COUNT_BITS(CountBits), .SUM_BITS(SumBits)) u_packer (
      .clk_i, .rst_ni, .origin_i(32'(resets_q)),
      .head_valid_i(waiting && crc_valid), .head_i(entering), .size_i(price.size), .crc_i(head_crc),
      .read_o(read), .mid_frame_i(mid_frame), .beat_i(beat), .room_i(room), .push_o(push), .data_o(pushed),
      .pause_i(searching), .paused_o(paused), .frames_o(frames), .bytes_o(bytes), .busy_o(packer_busy)
  );

  // A word that comes with an error response gets a wrong bit, so that its CRC fails.
  // A failed write leaves old data behind, which fails it too.
  assign rdata = {rdata_i[DATA_BITS-1:1], rdata_i[0] ^ rerror_i};

  pi2_ring #(.DATA_BITS(DATA_BITS), .WORDS(BEATS), .BURST(BURST)) u_ring (
      .clk_i, .rst_ni, .push_i(push), .data_i(pushed), .room_o(room),
      .valid_o(word_valid), .ready_i(word_ready), .data_o(word),
      .awvalid_o, .awready_i, .awaddr_o, .awlen_o, .wvalid_o, .wready_i, .wdata_o, .wlast_o, .bvalid_i,
      .arvalid_o, .arready_i, .araddr_o, .arlen_o, .rvalid_i, .rdata_i(rdata), .empty_o(empty), .busy_o(ring_busy)
  );

  logic exit_room, store, whole, unused_fits;
  pi2_pkg::frame_t leaving;

  pi2_unpacker #(
      .DATA_BITS(DATA_BITS), .WORDS(DescriptorWords), .COUNT_BITS(CountBits), .SUM_BITS(SumBits), .LONGEST(NEAR_BEATS * Bytes)
  ) u_unpacker (
      .clk_i, .rst_ni, .origin_i(32'(resets_q)), .valid_i(word_valid), .ready_o(word_ready), .data_i(word),
      .searching_o(searching), .drained_i(paused && empty), .frames_i(frames), .bytes_i(bytes),
      .room_i(exit_room), .store_o(store), .end_o(whole), .frame_o(leaving), .busy_o(unpacker_busy)
  );

  pi2_queue #(.DATA_BITS(DATA_BITS), .BEATS(NEAR_BEATS), .FRAMES(NEAR_FRAMES)) u_exit (
      .clk_i, .rst_ni, .overhead_i, .beat_valid_i(store), .beat_i(word), .end_i(whole),
      .room_o(exit_room), .fits_o(unused_fits), .admit_i(1'b1), .frame_i(leaving),
      .head_valid_o, .head_o, .price_o, .read_i, .mid_frame_o, .last_o, .beat_o
  );

  assign busy_o = packer_busy || ring_busy || unpacker_busy;

endmodule
