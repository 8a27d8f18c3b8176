// The board's own registers, at addresses where the core reads as 0. hw/board.go reads them.
//
//   0x080         1, to say that these exist
//   0x084         good frames that found no room on the way back
//   0x088, 0x08c  the memory test's wrong words, and the data bits that were wrong
//   0x090, 0x094  each port's status, as pi2_rgmii_in has it
//   0x098, 0x09c  good frames received by each port
//   0x0a0, 0x0a4  bad ones
module pi2_status (
    input logic clk_i,
    input logic rst_ni,

    input  logic [11:0] address_i,
    output logic [31:0] word_o,     // a clock later

    // Port 0 is in the low half of each.
    input logic [ 7:0] links_i,  // on the PHYs' clocks
    input logic [ 1:0] ended_i,  // a frame has been received
    input logic [ 1:0] bad_i,
    input logic        dropped_i,
    input logic [22:0] bad_words_i,
    input logic [31:0] bad_bits_i
);

  logic [7:0] caught_q, links_q;
  logic [31:0] dropped_q;
  logic [63:0] good_q, bad_q;

  always_ff @(posedge clk_i) begin
    {links_q, caught_q} <= {caught_q, links_i};
    if (dropped_i) dropped_q <= dropped_q + 32'd1;
    for (int p = 0; p < 2; p++) begin
      if (ended_i[p] && !bad_i[p]) good_q[32*p+:32] <= good_q[32*p+:32] + 32'd1;
      if (ended_i[p] && bad_i[p]) bad_q[32*p+:32] <= bad_q[32*p+:32] + 32'd1;
    end
    if (!rst_ni) {dropped_q, good_q, bad_q} <= '0;

    case (address_i)
      12'h080: word_o <= 32'd1;
      12'h084: word_o <= dropped_q;
      12'h088: word_o <= 32'(bad_words_i);
      12'h08c: word_o <= bad_bits_i;
      12'h090: word_o <= 32'(links_q[3:0]);
      12'h094: word_o <= 32'(links_q[7:4]);
      12'h098: word_o <= good_q[31:0];
      12'h09c: word_o <= good_q[63:32];
      12'h0a0: word_o <= bad_q[31:0];
      12'h0a4: word_o <= bad_q[63:32];
      default: word_o <= '0;
    endcase
  end

endmodule
