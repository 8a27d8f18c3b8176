// The card's FPGA with its pins brought out to bench.cpp, which plays the rest of the card.
module pi2_bench #(
    parameter int BAUD      = 0,
    parameter int TEST_ROWS = 2
) (
    input logic pll125,
    input logic pll62,
    input logic pll_locked,

    input  logic       rx0_clk,
    input  logic       rx1_clk,
    input  logic [4:0] rx0,  // control, data
    input  logic [4:0] rx1,
    output logic [1:0] tx_clk,
    output logic [1:0] tx_ctl,
    output logic [7:0] tx_data,

    output logic        sdram_clk,
    output logic [ 2:0] sdram_command,
    output logic [ 1:0] sdram_bank,
    output logic [10:0] sdram_address,
    output logic [31:0] sdram_bus,
    output logic        fpga_drives,
    input  logic [31:0] sdram_says,

    input  logic serial_rx,
    output logic serial_tx
);

  wire [31:0] sdram_data;

  assign fpga_drives = !u_fpga.g_sdram_in[0].u_pad.T;
  assign sdram_data = fpga_drives ? 'z : sdram_says;
  assign sdram_bus = sdram_data;

  pi2_ecp5 #(.BAUD(BAUD), .TEST_ROWS(TEST_ROWS)) u_fpga (
      .clk25(1'b0), .rx_clk({rx1_clk, rx0_clk}), .rx_ctl({rx1[4], rx0[4]}), .rx_data({rx1[3:0], rx0[3:0]}), .tx_clk, .tx_ctl, .tx_data,
      .sdram_clk, .sdram_command, .sdram_bank, .sdram_address, .sdram_data, .serial_rx, .serial_tx
  );

endmodule
