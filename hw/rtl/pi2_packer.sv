// Turns a queue's frames into words for a memory: each frame's descriptor, then its beats.
// pi2_unpacker reads them back. A descriptor holds, from its lowest bit:
//
//   the frame_t, without its `damaged` bit
//   the CRC-32 of the frame's beats
//   the number of frames before this one, and the sum of their sizes
//   28 bits of the CRC-32 of all that
//
// The last CRC starts from the descriptor's position in the stream of words. So what an
// earlier lap of the ring left in the memory does not pass for a descriptor.
module pi2_packer #(
    parameter int DATA_BITS  = 512,
    parameter int WORDS      = 1,   // of a descriptor
    parameter int COUNT_BITS = 16,
    parameter int SUM_BITS   = 23
) (
    input logic        clk_i,
    input logic        rst_ni,
    input logic [31:0] origin_i,  // the first word's position, read during reset

    // The head of the queue.
    input  logic                            head_valid_i,
    input  pi2_pkg::frame_t                 head_i,
    input  pi2_pkg::size_t                  size_i,
    input  logic            [         31:0] crc_i,
    output logic                            read_o,
    input  logic                            mid_frame_i,
    input  logic            [DATA_BITS-1:0] beat_i,

    input  logic                 room_i,
    output logic                 push_o,
    output logic [DATA_BITS-1:0] data_o,

    input  logic                  pause_i,   // begin no further frame
    output logic                  paused_o,
    output logic [COUNT_BITS-1:0] frames_o,  // since reset, modulo their widths
    output logic [  SUM_BITS-1:0] bytes_o,
    output logic                  busy_o
);

  localparam int FrameBits = $bits(head_i) - 1;
  localparam int BodyBits = FrameBits + 32 + COUNT_BITS + SUM_BITS;

  logic [31:0] position_q, check;
  logic [BodyBits-1:0] body;
  logic [WORDS*DATA_BITS-1:0] descriptor;
  logic [DATA_BITS-1:0] word, word_q;
  logic [2:0] described_q;  // words of the head's descriptor that have been pushed
  logic between_frames, describe, describing_q, unused_bits;

  pi2_crc #(.BITS(BodyBits)) u_check (.crc_i(position_q), .data_i(body), .crc_o(check));

  assign body = {bytes_o, frames_o, crc_i, head_i[FrameBits-1:0]};
  assign descriptor = (WORDS * DATA_BITS)'({check[27:0], body});
  assign unused_bits = ^{check[31:28], head_i[FrameBits]};

  always_comb begin
    word = descriptor[DATA_BITS-1:0];
    for (int i = 1; i < WORDS; i++) if (described_q == 3'(i)) word = descriptor[DATA_BITS*i+:DATA_BITS];
  end

  assign between_frames = !mid_frame_i && described_q == '0;
  assign describe = room_i && head_valid_i && !mid_frame_i && described_q != 3'(WORDS) && !(pause_i && between_frames);
  assign read_o = room_i && (mid_frame_i || described_q == 3'(WORDS));
  assign data_o = describing_q ? word_q : beat_i;
  assign paused_o = pause_i && between_frames && !push_o;
  assign busy_o = describe || read_o;

  always_ff @(posedge clk_i) begin
    described_q <= read_o ? '0 : described_q + 3'(describe);
    {push_o, describing_q, word_q} <= {describe || read_o, describe, word};
    if (read_o) position_q <= position_q + (mid_frame_i ? 32'd1 : 32'(WORDS + 1));
    if (read_o && !mid_frame_i) {frames_o, bytes_o} <= {frames_o + 1'b1, bytes_o + SUM_BITS'(size_i)};
    if (!rst_ni) {described_q, push_o, frames_o, bytes_o} <= '0;
    if (!rst_ni) position_q <= origin_i;
  end

endmodule
