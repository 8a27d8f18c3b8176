// Turns the words that pi2_packer wrote back into frames, trusting none of them.
//
// Every frame that went in comes out, in order, so that backlogs and tags stay right. One that
// the memory harmed comes out with `damaged` set, and the guard discards it.
//
// After a damaged descriptor, the search for the next good one moves a word at a time. That
// descriptor's totals tell how many frames and bytes were passed over, and a damaged frame of
// one beat replaces each. The packer pauses during a search. If the ring runs empty, the
// packer's own totals are used.
module pi2_unpacker #(
    parameter int DATA_BITS  = 512,
    parameter int WORDS      = 1,     // of a descriptor
    parameter int COUNT_BITS = 16,
    parameter int SUM_BITS   = 23,
    parameter int LONGEST    = 16384  // bytes of a frame
) (
    input logic        clk_i,
    input logic        rst_ni,
    input logic [31:0] origin_i,

    input  logic                 valid_i,
    output logic                 ready_o,
    input  logic [DATA_BITS-1:0] data_i,

    output logic                  searching_o,
    input  logic                  drained_i,    // the packer has paused, and all its words have been taken
    input  logic [COUNT_BITS-1:0] frames_i,     // the packer's totals
    input  logic [  SUM_BITS-1:0] bytes_i,

    // To a pi2_queue, whose beat is data_i.
    input  logic            room_i,
    output logic            store_o,
    output logic            end_o,
    output pi2_pkg::frame_t frame_o,
    output logic            busy_o
);

  localparam int Bytes = DATA_BITS / 8;
  localparam int FrameBits = $bits(frame_o) - 1;
  localparam int BodyBits = FrameBits + 32 + COUNT_BITS + SUM_BITS;

  localparam logic [1:0] Collect = 2'd0;  // shift words into the window
  localparam logic [1:0] Check = 2'd1;  // is the window a descriptor, and of the next frame?
  localparam logic [1:0] Act = 2'd2;  // if so, pass on its beats
  localparam logic [1:0] Replace = 2'd3;  // stand in for one lost frame

  // The window, read as a descriptor.

  logic [WORDS*DATA_BITS-1:0] window_q;
  logic [31:0] position_q, check, stored_crc;  // position_q is that of the window's first word
  logic [27:0] stored_check;
  logic [COUNT_BITS-1:0] stored_frames;
  logic [SUM_BITS-1:0] stored_bytes;
  logic unused_bits;
  pi2_pkg::frame_t stored;

  pi2_crc #(.BITS(BodyBits)) u_check (.crc_i(position_q), .data_i(window_q[BodyBits-1:0]), .crc_o(check));

  assign {stored_check, stored_bytes, stored_frames, stored_crc} = window_q[BodyBits+27:FrameBits];
  assign stored = {1'b0, window_q[FrameBits-1:0]};
  assign unused_bits = ^{check[31:28], stored};

  // What has come out, and what is missing.

  logic [COUNT_BITS-1:0] frames_q, missing_q, inside_q, frames_due;
  logic [SUM_BITS-1:0] bytes_q, missing_bytes_q;
  logic [31:0] crc_q, crc_d;
  logic [14:0] reach_q;  // bytes of the frame, to the end of this word
  logic [2:0] collected_q;
  logic [1:0] state_q;
  logic drained_q, sound_q, in_step_q, replaced_q, carrying, carry, replace, ends;
  pi2_pkg::size_t size_q;

  pi2_crc #(.BITS(DATA_BITS)) u_crc (.crc_i(crc_q), .data_i, .crc_o(crc_d));

  assign frames_due = drained_q ? frames_i : stored_frames;
  assign carrying = state_q == Act && sound_q && in_step_q;
  assign carry = carrying && valid_i && room_i;
  assign replace = state_q == Replace && room_i;
  assign ends = replace || (carry && !(reach_q < 15'(stored.layout.length)));
  assign ready_o = state_q == Collect || (carrying && room_i);
  assign store_o = carry || replace;
  assign busy_o = state_q == Check;

  // A replacement has no header, so its length is its size.
  assign frame_o = replaced_q ? {1'b1, size_q, {(FrameBits - 14) {1'b0}}} : {crc_q != stored_crc, window_q[FrameBits-1:0]};

  always_ff @(posedge clk_i) begin
    {end_o, replaced_q} <= {ends, replace};
    if (valid_i && ready_o) position_q <= position_q + 32'd1;
    if (carry) {crc_q, reach_q} <= {crc_d, reach_q + 15'(Bytes)};
    if (ends) {frames_q, bytes_q} <= {frames_q + 1'b1, bytes_q + SUM_BITS'(size_q)};

    case (state_q)
      Collect:
      if (valid_i) begin
        window_q <= (WORDS * DATA_BITS)'({data_i, window_q} >> DATA_BITS);
        if (collected_q == 3'(WORDS - 1)) state_q <= Check;
        else collected_q <= collected_q + 3'd1;
      end else if (drained_i) begin
        {state_q, drained_q} <= {Check, 1'b1};
      end

      Check: begin
        sound_q <= !drained_q && check[27:0] == stored_check && 32'(stored.layout.length) <= LONGEST;
        in_step_q <= frames_due == frames_q;
        missing_q <= frames_due - frames_q;
        missing_bytes_q <= (drained_q ? bytes_i : stored_bytes) - bytes_q;
        inside_q <= frames_i - frames_q;
        size_q <= stored.layout.length - 14'(stored.layout.header);
        {state_q, crc_q, reach_q} <= {Act, 32'hffff_ffff, 15'(Bytes)};
      end

      Act:
      if (carrying || (drained_q && in_step_q)) begin
        {searching_o, drained_q, collected_q} <= '0;
        if (ends || drained_q) state_q <= Collect;
      end else if (drained_q || (sound_q && missing_q < inside_q)) begin
        // How the missing bytes were shared is unknown. Only their sum matters.
        size_q <= missing_bytes_q[SUM_BITS-1:14] != '0 ? 14'h3fff : missing_bytes_q[13:0];
        {state_q, searching_o} <= {Replace, drained_q};
      end else begin
        {state_q, searching_o} <= {Collect, 1'b1};
      end

      default: if (replace) state_q <= Check;
    endcase

    if (!rst_ni) {state_q, collected_q, searching_o, drained_q, end_o, frames_q, bytes_q} <= '0;
    if (!rst_ni) position_q <= origin_i - 32'(WORDS);
  end

endmodule
