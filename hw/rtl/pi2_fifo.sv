// A FIFO in inferred RAM, whose writer must see to it that there is room.
module pi2_fifo #(
    parameter int BITS  = 32,
    parameter int WORDS = 256  // a power of two
) (
    input logic clk_i,
    input logic rst_ni,

    input logic            push_i,
    input logic [BITS-1:0] data_i,

    output logic                   valid_o,
    input  logic                   ready_i,
    output logic [       BITS-1:0] data_o,
    output logic [$clog2(WORDS):0] count_o   // in the RAM, and so without data_o
);

  localparam int AddressBits = $clog2(WORDS);

  (* no_rw_check *) logic [BITS-1:0] words[WORDS];
  logic [AddressBits:0] write_q, read_q;
  logic fetch;

  assign count_o = write_q - read_q;
  assign fetch = write_q != read_q && (ready_i || !valid_o);

  always_ff @(posedge clk_i) begin
    if (push_i) words[write_q[AddressBits-1:0]] <= data_i;
    if (fetch) data_o <= words[read_q[AddressBits-1:0]];
  end

  always_ff @(posedge clk_i) begin
    if (push_i) write_q <= write_q + 1'b1;
    if (fetch) read_q <= read_q + 1'b1;
    valid_o <= fetch || (valid_o && !ready_i);
    if (!rst_ni) {write_q, read_q, valid_o} <= '0;
  end

endmodule
