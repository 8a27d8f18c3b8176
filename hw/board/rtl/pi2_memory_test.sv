// Tests the SDRAM after reset, in bursts of one row. It writes every word and reads them all
// back, and then does the same with each bit inverted. No two nearby addresses get the same
// word, so a broken address line shows too. The whole SDRAM takes 140 ms.
module pi2_memory_test #(
    parameter int ROWS = 8192
) (
    input logic clk_i,
    input logic rst_ni,

    output logic        write_o,    // asks for a burst of 256 words; write data is always valid
    output logic        read_o,
    input  logic        granted_i,
    output logic [20:0] address_o,
    input  logic        wready_i,
    output logic [31:0] wdata_o,
    input  logic        rvalid_i,
    input  logic [31:0] rdata_i,

    output logic        done_o,
    output logic [22:0] bad_words_o,  // in both passes together
    output logic [31:0] bad_bits_o    // the data lines that were ever wrong
);

  logic [31:0] wrong_q;
  logic inverted_q, reading_q, asking_q, moves, last;

  assign wdata_o = {~address_o[10:0], address_o} ^ {32{^address_o ^ inverted_q}};
  assign {write_o, read_o} = asking_q ? {!reading_q, reading_q} : '0;
  assign moves = !done_o && (reading_q ? rvalid_i : wready_i);
  assign last = address_o == 21'(256 * ROWS - 1);

  always_ff @(posedge clk_i) begin
    if (granted_i) asking_q <= 1'b0;
    if (moves) begin
      address_o <= last ? '0 : address_o + 21'd1;
      asking_q  <= address_o[7:0] == '1;
      if (last) {done_o, inverted_q, reading_q} <= {1'b0, inverted_q, reading_q} + 3'd1;
    end

    wrong_q <= moves && reading_q ? rdata_i ^ wdata_o : '0;
    bad_bits_o <= bad_bits_o | wrong_q;
    bad_words_o <= bad_words_o + 23'(wrong_q != '0);

    if (!rst_ni) {done_o, inverted_q, reading_q, address_o, wrong_q, bad_bits_o, bad_words_o} <= '0;
    if (!rst_ni) asking_q <= 1'b1;
  end

endmodule
