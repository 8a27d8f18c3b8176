// A FIFO of words in a memory behind AXI4.
//
// A word is read only once its write has been answered, and a burst is asked for only
// when all its data, or room for it, is at hand. So the manager never stalls the bus.
module pi2_ring #(
    parameter int DATA_BITS = 512,
    parameter int WORDS     = 65536,  // in the memory; these three are powers of two
    parameter int BURST     = 32,
    parameter int NEAR      = 256     // on chip, each way; reads cover this many clocks of latency
) (
    input logic clk_i,
    input logic rst_ni,

    input  logic                 push_i,  // only if room_o is high, or was a clock ago
    input  logic [DATA_BITS-1:0] data_i,
    output logic                 room_o,

    output logic                 valid_o,
    input  logic                 ready_i,
    output logic [DATA_BITS-1:0] data_o,

    // Addresses count words.
    output logic                     awvalid_o,
    input  logic                     awready_i,
    output logic [$clog2(WORDS)-1:0] awaddr_o,
    output logic [              7:0] awlen_o,
    output logic                     wvalid_o,
    input  logic                     wready_i,
    output logic [    DATA_BITS-1:0] wdata_o,
    output logic                     wlast_o,
    input  logic                     bvalid_i,
    output logic                     arvalid_o,
    input  logic                     arready_i,
    output logic [$clog2(WORDS)-1:0] araddr_o,
    output logic [              7:0] arlen_o,
    input  logic                     rvalid_i,
    input  logic [    DATA_BITS-1:0] rdata_i,

    output logic empty_o,  // every word that was pushed has been taken
    output logic busy_o
);

  localparam int Bits = $clog2(WORDS) + 1;
  localparam int NearBits = $clog2(NEAR) + 1;

  // Pointers, oldest first: past the words that have been taken from data_o, asked for by a
  // read, stored by an answered write, addressed by a write, and pushed.
  logic [Bits-1:0] taken_q, asked, stored_q, addressed, pushed_q;

  // Writing.

  logic [NearBits-1:0] staged, landed;
  logic [7:0] left_q;  // words of the burst after the one on offer
  logic [3:0] open_q, owed_q;  // writes without an answer: all, and those before mark_q
  logic [Bits-1:0] mark_q;
  logic staged_valid, sending_q, new_write, new_read, unused_new_read;

  pi2_fifo #(.BITS(DATA_BITS), .WORDS(NEAR)) u_staging (
      .clk_i, .rst_ni, .push_i, .data_i,
      .valid_o(staged_valid), .ready_i(sending_q && wready_i), .data_o(wdata_o), .count_o(staged)
  );

  pi2_bursts #(.BITS(Bits), .BURST(BURST), .WINDOW(WORDS)) u_writes (
      .clk_i, .rst_ni, .limit_i(pushed_q), .floor_i(taken_q), .growing_i(push_i), .allow_i(!sending_q && !open_q[3]),
      .valid_o(awvalid_o), .ready_i(awready_i), .at_o(addressed), .len_o(awlen_o), .new_o(new_write)
  );

  assign awaddr_o = addressed[Bits-2:0];
  assign wvalid_o = sending_q && staged_valid;
  assign wlast_o = left_q == '0;

  always_ff @(posedge clk_i) begin
    room_o <= staged < NearBits'(NEAR - 3);
    if (push_i) pushed_q <= pushed_q + 1'b1;

    if (new_write) {sending_q, left_q} <= {1'b1, awlen_o};
    else if (wvalid_o && wready_i) {sending_q, left_q} <= {!wlast_o, left_q - 8'd1};

    // mark_q is an earlier value of `addressed`. Answers come in order, so once all the writes
    // that were open then have theirs, every word before it is stored.
    open_q <= open_q + 4'(awvalid_o && awready_i) - 4'(bvalid_i);
    owed_q <= (owed_q == '0 ? open_q : owed_q) - 4'(bvalid_i);
    if (owed_q == '0) {stored_q, mark_q} <= {mark_q, addressed};

    if (valid_o && ready_i) taken_q <= taken_q + 1'b1;
    if (!rst_ni) {room_o, pushed_q, sending_q, open_q, owed_q, stored_q, mark_q, taken_q} <= '0;
  end

  // Reading.

  pi2_bursts #(.BITS(Bits), .BURST(BURST), .WINDOW(NEAR)) u_reads (
      .clk_i, .rst_ni, .limit_i(stored_q), .floor_i(taken_q), .growing_i(1'b0), .allow_i(1'b1),
      .valid_o(arvalid_o), .ready_i(arready_i), .at_o(asked), .len_o(arlen_o), .new_o(new_read)
  );

  pi2_fifo #(.BITS(DATA_BITS), .WORDS(NEAR)) u_landing (
      .clk_i, .rst_ni, .push_i(rvalid_i), .data_i(rdata_i), .valid_o, .ready_i, .data_o, .count_o(landed)
  );

  assign araddr_o = asked[Bits-2:0];
  assign empty_o = pushed_q == taken_q;
  assign unused_new_read = new_read;

  // The model must not skip clocks while any of these holds.
  assign busy_o = push_i || awvalid_o || open_q != '0 || arvalid_o || (valid_o && ready_i)
      || NearBits'(asked - taken_q) != landed + NearBits'(valid_o);

`ifdef FORMAL
  `include "pi2_ring.svh"
`endif

endmodule
