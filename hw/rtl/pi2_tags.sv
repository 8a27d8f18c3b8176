// Keeps each frame's tag on chip, in a FIFO beside its queue, so that no fault of C's memory
// can lose one. In the pairs, bit 0 is C and bit 1 is L.
module pi2_tags #(
    parameter int BITS     = 16,
    parameter int C_FRAMES = 2048,
    parameter int L_FRAMES = 512
) (
    input logic clk_i,
    input logic rst_ni,

    input  logic [BITS-1:0] tag_i,    // of the frame that is being judged
    input  logic            end_i,
    input  logic [     1:0] came_i,
    output logic            c_room_o,

    input  logic [     1:0] went_i,
    output logic [BITS-1:0] c_head_o,
    output logic [BITS-1:0] l_head_o,

    output logic            refused_o,  // neither queue took the frame
    output logic [BITS-1:0] refused_tag_o
);

  logic [$clog2(C_FRAMES):0] c_count;
  logic [$clog2(L_FRAMES):0] unused_l_count;
  logic [1:0] unused_valid;

  // A tag reaches the head a clock before its frame does.
  pi2_fifo #(.BITS(BITS), .WORDS(C_FRAMES)) u_c (
      .clk_i, .rst_ni, .push_i(came_i[0]), .data_i(tag_i),
      .valid_o(unused_valid[0]), .ready_i(went_i[0]), .data_o(c_head_o), .count_o(c_count)
  );

  pi2_fifo #(.BITS(BITS), .WORDS(L_FRAMES)) u_l (
      .clk_i, .rst_ni, .push_i(came_i[1]), .data_i(tag_i),
      .valid_o(unused_valid[1]), .ready_i(went_i[1]), .data_o(l_head_o), .count_o(unused_l_count)
  );

  assign c_room_o = c_count != ($clog2(C_FRAMES) + 1)'(C_FRAMES);

  always_ff @(posedge clk_i) {refused_o, refused_tag_o} <= {rst_ni && end_i && came_i == '0, tag_i};

endmodule
