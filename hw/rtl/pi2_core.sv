// DualPI2 (RFC 9332) for one egress port. docs/fpga.md is its manual.
//
// It is pi2_engine with both queues on chip, for a source that sends no bad frames.
//
// Frames are Ethernet without the FCS, the first byte in tdata[7:0]. The input is
// never stalled: what does not fit is dropped whole, and counted.
module pi2_core #(
    parameter int DATA_BITS = 512,  // 32, 64, 128, 256 or 512
    parameter int CLOCK_HZ = 250_000_000,

    // Each queue's room: powers of two. A frame takes whole beats.
    parameter int C_BYTES  = 262144,
    parameter int L_BYTES  = 65536,
    parameter int C_FRAMES = 2048,
    parameter int L_FRAMES = 512,

    parameter int COUNTER_BITS = 64,  // 32 to 64
    parameter bit ON_CHIP_PI = 1'b1,

    // CONTROL after reset. 0x13b runs DualPI2 with its defaults and no host at all.
    parameter logic [31:0] CONTROL_RESET = 32'h0,

    // The link and the AQM after reset. With a rate, the buffers are checked against the two delays.
    parameter int RATE_KBPS = 0,  // 0 leaves the pace to m_axis_tready
    parameter int OVERHEAD  = 0,
    parameter int TARGET_US = 15000,
    parameter int STEP_US   = 1000
) (
    input logic aclk,
    input logic aresetn,  // synchronous; hold it low for four clocks

    input  logic [  DATA_BITS-1:0] s_axis_tdata,
    input  logic [DATA_BITS/8-1:0] s_axis_tkeep,
    input  logic                   s_axis_tlast,
    input  logic                   s_axis_tvalid,
    output logic                   s_axis_tready,

    output logic [  DATA_BITS-1:0] m_axis_tdata,
    output logic [DATA_BITS/8-1:0] m_axis_tkeep,
    output logic                   m_axis_tlast,
    output logic                   m_axis_tid,     // 0 from C, 1 from L
    output logic                   m_axis_tvalid,
    input  logic                   m_axis_tready,

    input  logic [11:0] s_axil_awaddr,
    input  logic        s_axil_awvalid,
    output logic        s_axil_awready,
    input  logic [31:0] s_axil_wdata,
    input  logic [ 3:0] s_axil_wstrb,
    input  logic        s_axil_wvalid,
    output logic        s_axil_wready,
    output logic [ 1:0] s_axil_bresp,
    output logic        s_axil_bvalid,
    input  logic        s_axil_bready,
    input  logic [11:0] s_axil_araddr,
    input  logic        s_axil_arvalid,
    output logic        s_axil_arready,
    output logic [31:0] s_axil_rdata,
    output logic [ 1:0] s_axil_rresp,
    output logic        s_axil_rvalid,
    input  logic        s_axil_rready
);

  logic [31:0] unused_awaddr, unused_araddr;
  logic [7:0] unused_awlen, unused_arlen;
  logic [2:0] unused_awsize, unused_arsize;
  logic [1:0] unused_awburst, unused_arburst;
  logic [DATA_BITS-1:0] unused_wdata;
  logic [DATA_BITS/8-1:0] unused_wstrb;
  logic unused_awvalid, unused_wlast, unused_wvalid, unused_bready, unused_arvalid, unused_rready;
  logic [4:0] unused_tags;

  pi2_engine #(
      .DATA_BITS(DATA_BITS), .CLOCK_HZ(CLOCK_HZ),
      .C_BYTES(C_BYTES), .L_BYTES(L_BYTES), .C_FRAMES(C_FRAMES), .L_FRAMES(L_FRAMES),
      .COUNTER_BITS(COUNTER_BITS), .ON_CHIP_PI(ON_CHIP_PI), .CONTROL_RESET(CONTROL_RESET),
      .RATE_KBPS(RATE_KBPS), .OVERHEAD(OVERHEAD), .TARGET_US(TARGET_US), .STEP_US(STEP_US)
  ) u_engine (
      .aclk, .aresetn,
      .s_axis_tdata, .s_axis_tkeep, .s_axis_tlast, .s_axis_tuser(1'b0), .s_axis_tvalid, .s_axis_tready,
      .m_axis_tdata, .m_axis_tkeep, .m_axis_tlast, .m_axis_tid, .m_axis_tvalid, .m_axis_tready,
      .s_axis_tag(1'b0), .m_axis_tag(unused_tags[0]), .refused_valid(unused_tags[1]), .refused_tag(unused_tags[2]),
      .discarded_valid(unused_tags[3]), .discarded_tag(unused_tags[4]),
      .s_axil_awaddr, .s_axil_awvalid, .s_axil_awready, .s_axil_wdata, .s_axil_wstrb, .s_axil_wvalid, .s_axil_wready,
      .s_axil_bresp, .s_axil_bvalid, .s_axil_bready,
      .s_axil_araddr, .s_axil_arvalid, .s_axil_arready, .s_axil_rdata, .s_axil_rresp, .s_axil_rvalid, .s_axil_rready,
      .m_axi_awaddr(unused_awaddr), .m_axi_awlen(unused_awlen), .m_axi_awsize(unused_awsize), .m_axi_awburst(unused_awburst),
      .m_axi_awvalid(unused_awvalid), .m_axi_awready(1'b0),
      .m_axi_wdata(unused_wdata), .m_axi_wstrb(unused_wstrb), .m_axi_wlast(unused_wlast), .m_axi_wvalid(unused_wvalid),
      .m_axi_wready(1'b0), .m_axi_bresp(2'b00), .m_axi_bvalid(1'b0), .m_axi_bready(unused_bready),
      .m_axi_araddr(unused_araddr), .m_axi_arlen(unused_arlen), .m_axi_arsize(unused_arsize), .m_axi_arburst(unused_arburst),
      .m_axi_arvalid(unused_arvalid), .m_axi_arready(1'b0),
      .m_axi_rdata({DATA_BITS{1'b0}}), .m_axi_rresp(2'b00), .m_axi_rvalid(1'b0), .m_axi_rready(unused_rready)
  );

endmodule
