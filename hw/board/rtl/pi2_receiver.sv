// The receiving half of a MAC: from a PHY's bytes to words on another clock, without
// preamble and FCS. Nothing can stall it, so clk_i must be above 31.25 MHz.
module pi2_receiver (
    input logic rst_ni,  // asynchronous

    input logic       phy_clk_i,
    input logic       phy_step_i,   // enables every register on that clock
    input logic       phy_valid_i,
    input logic       phy_error_i,
    input logic [7:0] phy_byte_i,

    input  logic        clk_i,
    output logic        valid_o,
    output logic [31:0] data_o,
    output logic [ 1:0] top_o,   // the highest byte in use, which is 3 but in a last word
    output logic        last_o,
    output logic        bad_o    // with the last word: a wrong FCS, symbol or length
);

  // With the FCS. The longest is the envelope frame of IEEE 802.3.
  localparam logic [10:0] Shortest = 11'd64;
  localparam logic [10:0] Longest = 11'd2000;
  localparam logic [31:0] Residue = 32'hdebb_20e3;

  logic phy_rst_n, valid_q, error_q, preamble_q, delimiter_q, armed_q, in_frame_q;
  logic [7:0] byte_q;

  pi2_release u_release (.clk_i(phy_clk_i), .rst_ni, .rst_no(phy_rst_n));

  // A delimiter counts only after silence and preamble, so no payload can pass for a frame.
  always_ff @(posedge phy_clk_i) begin
    if (phy_step_i) begin
      {valid_q, error_q, byte_q} <= {phy_valid_i, phy_error_i, phy_byte_i};
      {preamble_q, delimiter_q} <= {phy_byte_i == 8'h55, phy_byte_i == 8'hd5};
      armed_q <= !valid_q || (armed_q && preamble_q && !error_q);
      in_frame_q <= valid_q && (in_frame_q || (armed_q && delimiter_q && !error_q));
    end
    if (!phy_rst_n) {armed_q, in_frame_q} <= '0;
  end

  // The FCS is removed by running a word behind: held_q is pushed only once the next word is
  // full and another byte follows. When the frame ends, held_q is its last word of data, and
  // has as many bytes in use as filling_q.

  logic [31:0] crc_q, crc_d, filling_q, held_q, word_q;
  logic [10:0] count_q;
  logic [3:0] right_q;
  logic [1:0] top_q;
  logic filling_valid_q, held_valid_q, short_q, longest_q, spoilt_q, push_q, last_q, flawed_q, word_starts, unused_room;

  pi2_crc u_crc (.crc_i(crc_q), .data_i(byte_q), .crc_o(crc_d));

  assign word_starts = count_q[1:0] == '0;

  always_ff @(posedge phy_clk_i) if (phy_step_i) begin
    for (int i = 0; i < 4; i++) if (count_q[1:0] == 2'(i)) filling_q[8*i+:8] <= byte_q;
    if (word_starts) {held_q, held_valid_q, filling_valid_q} <= {filling_q, filling_valid_q, 1'b1};
    crc_q <= crc_d;
    count_q <= count_q + 11'd1;
    short_q <= short_q && count_q[5:0] != 6'(Shortest - 11'd1);
    longest_q <= count_q == Longest - 11'd1;
    spoilt_q <= spoilt_q || error_q || longest_q;
    if (!in_frame_q) {crc_q, short_q, count_q, longest_q, spoilt_q, filling_valid_q, held_valid_q} <= {{33{1'b1}}, 15'd0};

    push_q <= in_frame_q && held_valid_q && (word_starts || !valid_q);
    {word_q, last_q, flawed_q} <= {held_q, !valid_q, short_q || spoilt_q};
    top_q <= count_q[1:0] - 2'd1;
    for (int i = 0; i < 4; i++) right_q[i] <= crc_q[8*i+:8] == Residue[8*i+:8];
  end

  pi2_crossing #(.BITS(36)) u_crossing (
      .rst_ni, .write_clk_i(phy_clk_i), .push_i(push_q && phy_step_i), .room_o(unused_room),
      .data_i({last_q && (flawed_q || right_q != '1), last_q, top_q, word_q}),
      .read_clk_i(clk_i), .valid_o, .ready_i(1'b1), .data_o({bad_o, last_o, top_o, data_o})
  );

endmodule
