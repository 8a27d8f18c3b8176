// Drives one AXI4 address channel round a ring of words, in bursts that follow a limit.
// No burst crosses a multiple of BURST words.
module pi2_bursts #(
    parameter int BITS   = 21,  // of a pointer: one more than an address has
    parameter int BURST  = 32,  // a power of two
    parameter int WINDOW = 256  // no burst ends further than this past floor_i
) (
    input logic clk_i,
    input logic rst_ni,

    input logic [BITS-1:0] limit_i,
    input logic [BITS-1:0] floor_i,
    input logic            growing_i,  // the limit is moving, so a whole burst is worth the wait
    input logic            allow_i,

    output logic            valid_o,
    input  logic            ready_i,
    output logic [BITS-1:0] at_o,
    output logic [     7:0] len_o,   // words, less one
    output logic            new_o    // on a burst's first clock
);

  localparam int LowBits = $clog2(BURST);

  // Each burst takes a clock to measure, one to decide, and at least one to offer.
  logic [BITS-1:0] gap_q, used_q;
  logic [LowBits-1:0] len_q;
  logic measured_q, whole, go;

  assign whole = gap_q > {{(BITS - LowBits) {1'b0}}, ~at_o[LowBits-1:0]};
  assign go = measured_q && !valid_o && allow_i && used_q <= BITS'(WINDOW - BURST) && (whole || (gap_q != '0 && !growing_i));
  assign len_o = 8'(len_q);

  always_ff @(posedge clk_i) begin
    gap_q <= limit_i - at_o;
    used_q <= at_o - floor_i;
    measured_q <= !valid_o;
    new_o <= go;
    valid_o <= go || (valid_o && !ready_i);
    if (!valid_o) len_q <= whole ? ~at_o[LowBits-1:0] : gap_q[LowBits-1:0] - 1'b1;
    if (valid_o && ready_i) at_o <= at_o + BITS'(len_q) + 1'b1;
    if (!rst_ni) {measured_q, new_o, valid_o, at_o} <= '0;
  end

endmodule
