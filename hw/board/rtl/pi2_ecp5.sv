// pi2_board on a Lattice ECP5 with a 25 MHz clock and two RGMII PHYs. Every device primitive
// of the design is here.
module pi2_ecp5 #(
    parameter int RATE_KBPS = 400_000,
    parameter int OVERHEAD  = 38,
    parameter int TARGET_US = 15000,
    parameter int STEP_US   = 500,
    parameter int BAUD      = 0,
    parameter int TEST_ROWS = 8192,

    // The defaults suit a PHY that delays both of its clocks by 2 ns. The received data is then
    // delayed only to match the clock's way through the FPGA.
    parameter int RX_DELAY_PS = 2000,  // of the data from a PHY
    parameter int TX_DELAY_PS = 0      // of the clock to a PHY
) (
    input logic clk25,

    // Port 0 is in the low half of each.
    input  logic [1:0] rx_clk,
    input  logic [1:0] rx_ctl,
    input  logic [7:0] rx_data,
    output logic [1:0] tx_clk,
    output logic [1:0] tx_ctl,
    output logic [7:0] tx_data,

    output logic        sdram_clk,
    output logic [ 2:0] sdram_command,  // RAS#, CAS#, WE#
    output logic [ 1:0] sdram_bank,
    output logic [10:0] sdram_address,
    inout  wire  [31:0] sdram_data,

    input  logic serial_rx,
    output logic serial_tx
);

  // A pad delays by up to 127 steps of 25 ps.
  if (RX_DELAY_PS < 0 || RX_DELAY_PS > 3175 || TX_DELAY_PS < 0 || TX_DELAY_PS > 3175) begin : g_bad_delay
    $error("pi2_ecp5: RX_DELAY_PS and TX_DELAY_PS must be from 0 to 3175");
  end

  logic clk125, clk62, locked;

  // The oscillator runs at 625 MHz.
  (* ICP_CURRENT = "12", LPF_RESISTOR = "8", MFG_ENABLE_FILTEROPAMP = "1", MFG_GMCREF_SEL = "2" *)
  EHXPLLL #(
      .CLKI_DIV(1), .CLKFB_DIV(5), .FEEDBK_PATH("CLKOP"), .INT_LOCK_STICKY("DISABLED"),
      .CLKOP_ENABLE("ENABLED"), .CLKOP_DIV(5), .CLKOP_CPHASE(2), .CLKOS_ENABLE("ENABLED"), .CLKOS_DIV(10), .CLKOS_CPHASE(2)
  ) u_pll (
      .CLKI(clk25), .CLKFB(clk125), .RST(1'b0), .STDBY(1'b0), .CLKOP(clk125), .CLKOS(clk62), .LOCK(locked)
  );

  logic [1:0] rx_valid, rx_second, tx_valid;
  logic [3:0] tx_clock;
  logic [15:0] rx_byte, tx_byte;

  for (genvar p = 0; p < 2; p++) begin : g_port
    logic [4:0] rx, rx_late, rx_rising, rx_falling;

    assign rx = {rx_ctl[p], rx_data[4*p+:4]};
    assign {rx_valid[p], rx_byte[8*p+:4], rx_second[p], rx_byte[8*p+4+:4]} = {rx_rising, rx_falling};

    for (genvar i = 0; i < 5; i++) begin : g_in
      DELAYG #(.DEL_MODE("USER_DEFINED"), .DEL_VALUE(RX_DELAY_PS / 25)) u_delay (.A(rx[i]), .Z(rx_late[i]));
      IDDRX1F u_pin (.SCLK(rx_clk[p]), .RST(1'b0), .D(rx_late[i]), .Q0(rx_rising[i]), .Q1(rx_falling[i]));
    end

    // Clock, control and data. All pass a delay, so that its fixed part adds no skew.
    logic [5:0] tx_rising, tx_falling, tx_early, tx;

    assign tx_rising = {tx_clock[2*p], tx_valid[p], tx_byte[8*p+:4]};
    assign tx_falling = {tx_clock[2*p+1], tx_valid[p], tx_byte[8*p+4+:4]};
    assign {tx_clk[p], tx_ctl[p], tx_data[4*p+:4]} = tx;

    for (genvar i = 0; i < 6; i++) begin : g_out
      ODDRX1F u_pin (.SCLK(clk125), .RST(1'b0), .D0(tx_rising[i]), .D1(tx_falling[i]), .Q(tx_early[i]));
      DELAYG #(.DEL_MODE("USER_DEFINED"), .DEL_VALUE(i == 5 ? TX_DELAY_PS / 25 : 0)) u_delay (.A(tx_early[i]), .Z(tx[i]));
    end
  end

  // The SDRAM's registers lie in the pads, so its timing does not depend on the routing.

  logic [47:0] to_sdram, at_pins;
  logic [31:0] from_pins, from_sdram;
  logic drive;

  ODDRX1F u_sdram_clk (.SCLK(clk62), .RST(1'b0), .D0(1'b0), .D1(1'b1), .Q(sdram_clk));

  assign {sdram_command, sdram_bank, sdram_address} = at_pins[47:32];

  // They start high, which is no command.
  for (genvar i = 0; i < 48; i++) begin : g_sdram_out
    (* syn_useioff, ioff_dir = "output" *)
    TRELLIS_FF #(.REGSET("SET")) u_pin (.CLK(clk62), .LSR(1'b0), .DI(to_sdram[i]), .Q(at_pins[i]));
  end

  for (genvar i = 0; i < 32; i++) begin : g_sdram_in
    BB u_pad (.B(sdram_data[i]), .T(!drive), .I(at_pins[i]), .O(from_pins[i]));
    (* syn_useioff, ioff_dir = "input" *)
    TRELLIS_FF #(.REGSET("SET"), .CLKMUX("INV")) u_pin (.CLK(clk62), .LSR(1'b0), .DI(from_pins[i]), .Q(from_sdram[i]));
  end

  pi2_board #(
      .RATE_KBPS(RATE_KBPS), .OVERHEAD(OVERHEAD), .TARGET_US(TARGET_US), .STEP_US(STEP_US),
      .BAUD(BAUD), .TEST_ROWS(TEST_ROWS)
  ) u_board (
      .clk_i(clk62), .rst_ni(locked),
      .rx_clk_i(rx_clk), .rx_valid_i(rx_valid), .rx_error_i(rx_valid ^ rx_second), .rx_byte_i(rx_byte),
      .tx_clk_i(clk125), .tx_clock_o(tx_clock), .tx_valid_o(tx_valid), .tx_byte_o(tx_byte),
      .sdram_command_o(to_sdram[47:45]), .sdram_bank_o(to_sdram[44:43]), .sdram_address_o(to_sdram[42:32]),
      .sdram_data_o(to_sdram[31:0]), .sdram_drive_o(drive), .sdram_data_i(from_sdram),
      .serial_i(serial_rx), .serial_o(serial_tx)
  );

endmodule
