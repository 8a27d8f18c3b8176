// A stream register with room for one more beat, so that neither valid nor ready
// passes through it combinationally and no clock is lost.
module pi2_skid #(
    parameter int BITS = 8
) (
    input logic clk_i,
    input logic rst_ni,

    input  logic            valid_i,
    output logic            ready_o,
    input  logic [BITS-1:0] data_i,

    output logic            valid_o,
    input  logic            ready_i,
    output logic [BITS-1:0] data_o
);

  logic spare_valid_q, move;
  logic [BITS-1:0] spare_q;

  assign ready_o = !spare_valid_q;
  assign move = ready_i || !valid_o;

  always_ff @(posedge clk_i) begin
    if (ready_o) spare_q <= data_i;
    if (move) data_o <= spare_valid_q ? spare_q : data_i;

    if (!rst_ni) begin
      valid_o <= 1'b0;
      spare_valid_q <= 1'b0;
    end else begin
      if (move) valid_o <= spare_valid_q || valid_i;
      spare_valid_q <= !move && (spare_valid_q || valid_i);
    end
  end

`ifdef FORMAL
  `include "pi2_skid.svh"
`endif

endmodule
