// An AXI4-Lite subordinate that serves one request at a time, reads and writes in turn.
//
// A write first looks its word up, as a read does, to keep the bytes that WSTRB leaves out.
// Every response is OKAY: on most hosts an error response stops the kernel.
module pi2_axil (
    input logic clk_i,
    input logic rst_ni,

    input  logic        awvalid_i,
    output logic        awready_o,
    input  logic [11:2] awaddr_i,
    input  logic        wvalid_i,
    output logic        wready_o,
    input  logic [31:0] wdata_i,
    input  logic [ 3:0] wstrb_i,
    output logic        bvalid_o,
    input  logic        bready_i,

    input  logic        arvalid_i,
    output logic        arready_o,
    input  logic [11:2] araddr_i,
    output logic        rvalid_o,
    input  logic        rready_i,
    output logic [31:0] rdata_o,

    output logic [11:2] address_o,
    input  logic [31:0] word_i,     // three clocks after the address
    output logic        read_o,     // a read takes word_i on this clock
    output logic        write_o,
    output logic [31:0] word_o
);

  logic [3:0] step_q;  // one bit for each clock of the look-up
  logic writing_q, idle, may_write, may_read, write;

  // Address and data are accepted together, once both are there, as the protocol allows.
  assign wready_o = awready_o;
  assign idle = step_q == '0 && !awready_o;
  assign may_write = awvalid_i && wvalid_i && !bvalid_o;
  assign may_read = arvalid_i && !rvalid_o;
  assign write = may_write && !(may_read && writing_q);
  assign arready_o = step_q[0] && !writing_q;
  assign read_o = step_q[3] && !writing_q;

  always_ff @(posedge clk_i) begin
    step_q <= {step_q[2:0], idle && (may_write || may_read)};
    if (idle) {writing_q, address_o} <= {write, write ? awaddr_i : araddr_i};

    for (int i = 0; i < 4; i++) word_o[8*i+:8] <= wstrb_i[i] ? wdata_i[8*i+:8] : word_i[8*i+:8];
    awready_o <= step_q[3] && writing_q;
    write_o <= step_q[3] && writing_q && wstrb_i != '0;
    bvalid_o <= awready_o || (bvalid_o && !bready_i);

    if (read_o) rdata_o <= word_i;
    rvalid_o <= read_o || (rvalid_o && !rready_i);

    if (!rst_ni) {step_q, awready_o, write_o, bvalid_o, rvalid_o} <= '0;
  end

`ifdef FORMAL
  `include "pi2_axil.svh"
`endif

endmodule
