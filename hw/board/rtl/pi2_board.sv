// A bump in the wire, for any FPGA: DualPI2 from port 0 to port 1, and a plain way back.
//
//   port 0 -> receiver -> pi2_engine -> transmitter -> port 1
//                         |        |
//                      SDRAM (C)   serial line (registers)
//   port 0 <- transmitter <- relay <- receiver <- port 1
module pi2_board #(
    parameter int RATE_KBPS = 400_000,
    parameter int OVERHEAD  = 38,
    parameter int TARGET_US = 15000,
    parameter int STEP_US   = 500,
    parameter int BAUD      = 0,    // 0 follows the host
    parameter int TEST_ROWS = 8192  // of the SDRAM, to test after reset; fewer only to shorten a simulation
) (
    input logic clk_i,   // 62.5 MHz
    input logic rst_ni,  // asynchronous

    // RGMII behind its DDR registers, with port 0 in the low half of each.
    input  logic [ 1:0] rx_clk_i,
    input  logic [ 1:0] rx_valid_i,
    input  logic [ 1:0] rx_error_i,
    input  logic [15:0] rx_byte_i,
    input  logic        tx_clk_i,
    output logic [ 3:0] tx_clock_o,  // two halves of tx_clk_i for each port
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
  if (BAUD != 0 && (BAUD < 9600 || BAUD > 6_000_000)) begin : g_bad_baud
    $error("pi2_board: BAUD must be 0, or from 9600 to 6000000");
  end

  // The SDRAM starts first, then its test, then the core, and the ports once the core takes frames.
  logic sdram_rst_n, test_rst_n, core_rst_n, core_ready, ports_rst_n;

  pi2_release u_release (.clk_i, .rst_ni, .rst_no(sdram_rst_n));

  always_ff @(posedge clk_i) ports_rst_n <= core_rst_n && core_ready;

  // Streams, by the port that they come from or go to.
  logic [1:0] in_valid, in_last, in_bad, out_valid, out_ready, out_last;
  logic [3:0] in_top, out_top, out_keep;
  logic [63:0] in_data, out_data;
  logic [7:0] links;

  for (genvar p = 0; p < 2; p++) begin : g_port
    logic rx_step, rx_valid, rx_error, tx_step, tx_valid;
    logic [7:0] rx_byte, tx_byte;

    pi2_rgmii_in u_in (
        .clk_i(rx_clk_i[p]), .rst_ni(ports_rst_n), .valid_i(rx_valid_i[p]), .error_i(rx_error_i[p]), .byte_i(rx_byte_i[8*p+:8]),
        .status_o(links[4*p+:4]), .step_o(rx_step), .valid_o(rx_valid), .error_o(rx_error), .byte_o(rx_byte)
    );

    pi2_receiver u_receiver (
        .rst_ni(ports_rst_n),
        .phy_clk_i(rx_clk_i[p]), .phy_step_i(rx_step), .phy_valid_i(rx_valid), .phy_error_i(rx_error), .phy_byte_i(rx_byte),
        .clk_i, .valid_o(in_valid[p]), .data_o(in_data[32*p+:32]), .top_o(in_top[2*p+:2]), .last_o(in_last[p]), .bad_o(in_bad[p])
    );

    pi2_transmitter u_transmitter (
        .rst_ni(ports_rst_n), .clk_i,
        .valid_i(out_valid[p]), .ready_o(out_ready[p]), .data_i(out_data[32*p+:32]), .top_i(out_top[2*p+:2]), .last_i(out_last[p]),
        .phy_clk_i(tx_clk_i), .phy_step_i(tx_step), .phy_valid_o(tx_valid), .phy_byte_o(tx_byte)
    );

    // A link that is slower than the shaper stalls the core's output, so the queue still builds in the core.
    pi2_rgmii_out u_out (
        .clk_i(tx_clk_i), .status_i(links[4*p+:3]), .step_o(tx_step), .valid_i(tx_valid), .byte_i(tx_byte),
        .clock_o(tx_clock_o[2*p+:2]), .valid_o(tx_valid_o[p]), .byte_o(tx_byte_o[8*p+:8])
    );
  end

  logic relay_dropped;

  pi2_relay u_relay (
      .clk_i, .rst_ni(core_rst_n),
      .valid_i(in_valid[1]), .data_i({in_top[3:2], in_data[63:32]}), .last_i(in_last[1]), .bad_i(in_bad[1]),
      .valid_o(out_valid[0]), .ready_i(out_ready[0]), .data_o({out_top[1:0], out_data[31:0]}), .last_o(out_last[0]),
      .dropped_o(relay_dropped)
  );

  logic [11:0] register;
  logic [31:0] register_wdata, register_rdata, status_word;
  logic register_wvalid, register_wready, register_bvalid, register_arvalid, register_arready, register_rvalid;

  pi2_serial #(.PERIOD(BAUD > 0 ? (8 * 62_500_000 + BAUD / 2) / BAUD : 0)) u_serial (
      .clk_i, .rst_ni(core_rst_n), .rx_i(serial_i), .tx_o(serial_o), .address_o(register),
      .wvalid_o(register_wvalid), .wready_i(register_wready), .wdata_o(register_wdata), .bvalid_i(register_bvalid),
      .arvalid_o(register_arvalid), .arready_i(register_arready), .rvalid_i(register_rvalid), .rdata_i(register_rdata | status_word)
  );

  logic [31:0] awaddr, araddr, wdata, rdata;
  logic [7:0] awlen, arlen;
  logic awvalid, awready, wvalid, wready, bvalid, arvalid, arready, rvalid, unused_bits;
  logic [27:0] unused;

  // The test has the SDRAM while the core is in reset. The core starts whatever the result.
  logic testing, test_write, test_read;
  logic [20:0] test_address;
  logic [22:0] bad_words;
  logic [31:0] test_wdata, bad_bits;

  assign testing = !core_rst_n;

  pi2_memory_test #(.ROWS(TEST_ROWS)) u_memory_test (
      .clk_i, .rst_ni(test_rst_n), .write_o(test_write), .read_o(test_read), .granted_i(arready), .address_o(test_address),
      .wready_i(wready), .wdata_o(test_wdata), .rvalid_i(rvalid), .rdata_i(rdata),
      .done_o(core_rst_n), .bad_words_o(bad_words), .bad_bits_o(bad_bits)
  );

  pi2_status u_status (
      .clk_i, .rst_ni(core_rst_n), .address_i(register), .word_o(status_word), .links_i(links),
      .ended_i(in_valid & in_last), .bad_i(in_bad), .dropped_i(relay_dropped), .bad_words_i(bad_words), .bad_bits_i(bad_bits)
  );

  pi2_sdram u_sdram (
      .clk_i, .rst_ni(sdram_rst_n), .ready_o(test_rst_n),
      .awvalid_i(testing ? test_write : awvalid), .awready_o(awready),
      .awaddr_i(testing ? test_address : awaddr[22:2]), .awlen_i(testing ? 8'hff : awlen),
      .wvalid_i(testing || wvalid), .wready_o(wready), .wdata_i(testing ? test_wdata : wdata), .bvalid_o(bvalid),
      .arvalid_i(testing ? test_read : arvalid), .arready_o(arready),
      .araddr_i(testing ? test_address : araddr[22:2]), .arlen_i(testing ? 8'hff : arlen), .rvalid_o(rvalid), .rdata_o(rdata),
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
      .s_axis_tag(1'b0), .m_axis_tag(unused[23]), .refused_valid(unused[24]), .refused_tag(unused[25]),
      .discarded_valid(unused[26]), .discarded_tag(unused[27]),

      .s_axil_awvalid(register_wvalid), .s_axil_awready(unused[1]), .s_axil_awaddr(register),
      .s_axil_wvalid(register_wvalid), .s_axil_wready(register_wready), .s_axil_wdata(register_wdata), .s_axil_wstrb(4'hf),
      .s_axil_bvalid(register_bvalid), .s_axil_bready(1'b1), .s_axil_bresp(unused[3:2]),
      .s_axil_arvalid(register_arvalid), .s_axil_arready(register_arready), .s_axil_araddr(register),
      .s_axil_rvalid(register_rvalid), .s_axil_rready(1'b1), .s_axil_rdata(register_rdata), .s_axil_rresp(unused[5:4]),

      .m_axi_awvalid(awvalid), .m_axi_awready(awready), .m_axi_awaddr(awaddr), .m_axi_awlen(awlen),
      .m_axi_awsize(unused[8:6]), .m_axi_awburst(unused[10:9]),
      .m_axi_wvalid(wvalid), .m_axi_wready(wready), .m_axi_wdata(wdata), .m_axi_wstrb(unused[14:11]), .m_axi_wlast(unused[15]),
      .m_axi_bresp(2'b00), .m_axi_bvalid(bvalid), .m_axi_bready(unused[16]),
      .m_axi_arvalid(arvalid), .m_axi_arready(arready), .m_axi_araddr(araddr), .m_axi_arlen(arlen),
      .m_axi_arsize(unused[19:17]), .m_axi_arburst(unused[21:20]),
      .m_axi_rresp(2'b00), .m_axi_rvalid(rvalid), .m_axi_rready(unused[22]), .m_axi_rdata(rdata)
  );

endmodule
