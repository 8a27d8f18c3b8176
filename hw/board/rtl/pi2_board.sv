// A gigabit bump in the wire, for any FPGA: DualPI2 from port 0 to port 1, and a plain way back.
//
//   port 0 -> receiver -> pi2_engine -> transmitter -> port 1
//                         |        |
//                      SDRAM (C)   serial line (registers)
//   port 0 <- transmitter <- relay <- receiver <- port 1
module pi2_board #(
    parameter int RATE_KBPS = 400_000,
    parameter int OVERHEAD  = 38,
    parameter int TARGET_US = 15000,
    parameter int STEP_US   = 500
) (
    input logic clk_i,   // 62.5 MHz
    input logic rst_ni,  // asynchronous

    // GMII, with port 0 in the low half of each.
    input  logic [ 1:0] rx_clk_i,
    input  logic [ 1:0] rx_valid_i,
    input  logic [ 1:0] rx_error_i,
    input  logic [15:0] rx_byte_i,
    input  logic        tx_clk_i,
    output logic [ 1:0] tx_valid_o,
    output logic [15:0] tx_byte_o,

    // As pi2_sdram has them.
    output logic [ 2:0] sdram_command_o,
    output logic [ 1:0] sdram_bank_o,
    output logic [10:0] sdram_address_o,
    output logic [31:0] sdram_data_o,
    output logic        sdram_drive_o,
    input  logic [31:0] sdram_data_i,

    input  logic serial_i,
    output logic serial_o
);

  // Not far above this, the SDRAM cannot take in a gigabit while it feeds the output.
  if (RATE_KBPS < 1 || RATE_KBPS > 600_000) begin : g_bad_rate
    $error("pi2_board: RATE_KBPS must be above 0, and at most 600000");
  end

  // The SDRAM starts first, then the core, and the ports once the core takes frames.
  logic sdram_rst_n, core_rst_n, core_ready, ports_rst_n;

  pi2_release u_release (.clk_i, .rst_ni, .rst_no(sdram_rst_n));

  always_ff @(posedge clk_i) ports_rst_n <= core_rst_n && core_ready;

  // Streams, by the port that they come from or go to.
  logic [1:0] in_valid, in_last, in_bad, out_valid, out_ready, out_last;
  logic [3:0] in_top, out_top, out_keep;
  logic [63:0] in_data, out_data;

  for (genvar p = 0; p < 2; p++) begin : g_port
    pi2_receiver u_receiver (
        .rst_ni(ports_rst_n),
        .phy_clk_i(rx_clk_i[p]), .phy_valid_i(rx_valid_i[p]), .phy_error_i(rx_error_i[p]), .phy_byte_i(rx_byte_i[8*p+:8]),
        .clk_i, .valid_o(in_valid[p]), .data_o(in_data[32*p+:32]), .top_o(in_top[2*p+:2]), .last_o(in_last[p]), .bad_o(in_bad[p])
    );

    pi2_transmitter u_transmitter (
        .rst_ni(ports_rst_n), .clk_i,
        .valid_i(out_valid[p]), .ready_o(out_ready[p]), .data_i(out_data[32*p+:32]), .top_i(out_top[2*p+:2]), .last_i(out_last[p]),
        .phy_clk_i(tx_clk_i), .phy_valid_o(tx_valid_o[p]), .phy_byte_o(tx_byte_o[8*p+:8])
    );
  end

  pi2_relay u_relay (
      .clk_i, .rst_ni(core_rst_n),
      .valid_i(in_valid[1]), .data_i({in_top[3:2], in_data[63:32]}), .last_i(in_last[1]), .bad_i(in_bad[1]),
      .valid_o(out_valid[0]), .ready_i(out_ready[0]), .data_o({out_top[1:0], out_data[31:0]}), .last_o(out_last[0])
  );

  logic [11:0] register;
  logic [31:0] register_wdata, register_rdata;
  logic register_wvalid, register_wready, register_bvalid, register_arvalid, register_arready, register_rvalid;

  pi2_serial u_serial (
      .clk_i, .rst_ni(core_rst_n), .rx_i(serial_i), .tx_o(serial_o), .address_o(register),
      .wvalid_o(register_wvalid), .wready_i(register_wready), .wdata_o(register_wdata), .bvalid_i(register_bvalid),
      .arvalid_o(register_arvalid), .arready_i(register_arready), .rvalid_i(register_rvalid), .rdata_i(register_rdata)
  );

  logic [31:0] awaddr, araddr, wdata, rdata;
  logic [7:0] awlen, arlen;
  logic awvalid, awready, wvalid, wready, bvalid, arvalid, arready, rvalid, unused_bits;
  logic [22:0] unused;

  pi2_sdram u_sdram (
      .clk_i, .rst_ni(sdram_rst_n), .ready_o(core_rst_n),
      .awvalid_i(awvalid), .awready_o(awready), .awaddr_i(awaddr[22:2]), .awlen_i(awlen),
      .wvalid_i(wvalid), .wready_o(wready), .wdata_i(wdata), .bvalid_o(bvalid),
      .arvalid_i(arvalid), .arready_o(arready), .araddr_i(araddr[22:2]), .arlen_i(arlen), .rvalid_o(rvalid), .rdata_o(rdata),
      .command_o(sdram_command_o), .bank_o(sdram_bank_o), .address_o(sdram_address_o),
      .data_o(sdram_data_o), .drive_o(sdram_drive_o), .data_i(sdram_data_i)
  );

  assign out_top[3:2] = {out_keep[2], out_keep[3] || (out_keep[1] && !out_keep[2])};
  assign unused_bits = ^{awaddr[31:23], awaddr[1:0], araddr[31:23], araddr[1:0], out_keep[0]};

  // Counters of 48 bits leave the agent a minute between its reads of them all.
  pi2_engine #(
      .DATA_BITS(32), .CLOCK_HZ(62_500_000), .COUNTER_BITS(48), .L_BYTES(65536), .L_FRAMES(1024),
      .C_IN_MEMORY(1'b1), .C_BYTES(8 << 20), .C_NEAR_BYTES(4096),
      .CONTROL_RESET(32'h13b), .RATE_KBPS(RATE_KBPS), .OVERHEAD(OVERHEAD), .TARGET_US(TARGET_US), .STEP_US(STEP_US)
  ) u_engine (
      .aclk(clk_i), .aresetn(core_rst_n),

      .s_axis_tvalid(in_valid[0]), .s_axis_tready(core_ready), .s_axis_tdata(in_data[31:0]),
      .s_axis_tkeep(4'hf >> ~in_top[1:0]), .s_axis_tlast(in_last[0]), .s_axis_tuser(in_bad[0]),
      .m_axis_tvalid(out_valid[1]), .m_axis_tready(out_ready[1]), .m_axis_tdata(out_data[63:32]),
      .m_axis_tkeep(out_keep), .m_axis_tlast(out_last[1]), .m_axis_tid(unused[0]),

      .s_axil_awvalid(register_wvalid), .s_axil_awready(unused[1]), .s_axil_awaddr(register),
      .s_axil_wvalid(register_wvalid), .s_axil_wready(register_wready), .s_axil_wdata(register_wdata), .s_axil_wstrb(4'hf),
      .s_axil_bvalid(register_bvalid), .s_axil_bready(1'b1), .s_axil_bresp(unused[3:2]),
      .s_axil_arvalid(register_arvalid), .s_axil_arready(register_arready), .s_axil_araddr(register),
      .s_axil_rvalid(register_rvalid), .s_axil_rready(1'b1), .s_axil_rdata(register_rdata), .s_axil_rresp(unused[5:4]),

      .m_axi_awvalid(awvalid), .m_axi_awready(awready), .m_axi_awaddr(awaddr), .m_axi_awlen(awlen),
      .m_axi_awsize(unused[8:6]), .m_axi_awburst(unused[10:9]),
      .m_axi_wvalid(wvalid), .m_axi_wready(wready), .m_axi_wdata(wdata), .m_axi_wstrb(unused[14:11]), .m_axi_wlast(unused[15]),
      .m_axi_bvalid(bvalid), .m_axi_bready(unused[16]),
      .m_axi_arvalid(arvalid), .m_axi_arready(arready), .m_axi_araddr(araddr), .m_axi_arlen(arlen),
      .m_axi_arsize(unused[19:17]), .m_axi_arburst(unused[21:20]),
      .m_axi_rvalid(rvalid), .m_axi_rready(unused[22]), .m_axi_rdata(rdata)
  );

endmodule
