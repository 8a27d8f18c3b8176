// An AXI4-Lite subordinate that takes one write and one read at a time.
//
// Every response is OKAY: on most hosts an error response stops the kernel.
module pi2_axil (
    input logic clk_i,
    input logic rst_ni,

    input  logic awvalid_i,
    output logic awready_o,
    input  logic wvalid_i,
    output logic wready_o,
    output logic bvalid_o,
    input  logic bready_i,

    input  logic        arvalid_i,
    output logic        arready_o,
    input  logic [11:2] araddr_i,
    output logic        rvalid_o,
    input  logic        rready_i,
    output logic [31:0] rdata_o,

    output logic write_o,  // AWADDR and WDATA are taken from the bus on this clock

    output logic [11:2] read_address_o,  // steady from a clock before read_o
    output logic        read_o,          // read_data_i is taken on this clock
    input  logic [31:0] read_data_i
);

  // Address and data are accepted together, once both are there, as the protocol allows.
  // A write never lands on the clock in which a read looks into a RAM.
  assign awready_o = write_o;
  assign wready_o  = write_o;

  always_ff @(posedge clk_i) begin
    write_o  <= rst_ni && awvalid_i && wvalid_i && !write_o && !bvalid_o && !(arvalid_i && arready_o);
    bvalid_o <= rst_ni && (write_o || (bvalid_o && !bready_i));
  end

  logic addressed_q;

  assign arready_o = !addressed_q && !read_o && !rvalid_o;

  always_ff @(posedge clk_i) begin
    if (arready_o) read_address_o <= araddr_i;
    if (read_o) rdata_o <= read_data_i;
    addressed_q <= rst_ni && arvalid_i && arready_o;
    read_o <= rst_ni && addressed_q;
    rvalid_o <= rst_ni && (read_o || (rvalid_o && !rready_i));
  end

`ifdef FORMAL
  `include "pi2_axil.svh"
`endif

endmodule
