// Stores and forwards frames. It drops, whole, those that are bad or find no room.
module pi2_relay #(
    parameter int BITS  = 34,
    parameter int WORDS = 1024  // a power of two
) (
    input logic clk_i,
    input logic rst_ni,

    input logic            valid_i,
    input logic [BITS-1:0] data_i,
    input logic            last_i,
    input logic            bad_i,   // with the last word

    output logic            valid_o,
    input  logic            ready_i,
    output logic [BITS-1:0] data_o,
    output logic            last_o,

    output logic dropped_o  // a good frame has found no room
);

  localparam int AddressBits = $clog2(WORDS);

  // Whole frames lie from read_q to tail_q, and the one that is arriving from there to write_q.
  (* no_rw_check *) logic [BITS:0] words[WORDS];
  logic [AddressBits-1:0] read_q, tail_q, write_q, write_next;
  logic spilled_q, spills, fetch;

  assign write_next = write_q + 1'b1;
  assign spills = spilled_q || write_next == read_q;
  assign dropped_o = valid_i && last_i && !bad_i && spills;
  assign fetch = read_q != tail_q && (ready_i || !valid_o);

  always_ff @(posedge clk_i) begin
    if (valid_i) words[write_q] <= {last_i, data_i};
    if (fetch) {last_o, data_o} <= words[read_q];
  end

  always_ff @(posedge clk_i) begin
    if (valid_i) begin
      spilled_q <= spills && !last_i;
      write_q <= spills || bad_i ? tail_q : write_next;
      if (last_i && !spills && !bad_i) tail_q <= write_next;
    end
    if (fetch) read_q <= read_q + 1'b1;
    valid_o <= fetch || (valid_o && !ready_i);
    if (!rst_ni) {read_q, tail_q, write_q, spilled_q, valid_o} <= '0;
  end

endmodule
