// What the bench needs of the ECP5's primitives: their logic, without their delays.
/* verilator lint_off DECLFILENAME */
/* verilator lint_off UNUSEDPARAM */
/* verilator lint_off UNUSEDSIGNAL */

// The bench makes the clocks, which must be those that the dividers give.
module EHXPLLL #(
    parameter int CLKI_DIV = 1, CLKFB_DIV = 1, CLKOP_DIV = 8, CLKOS_DIV = 8, CLKOP_CPHASE = 0, CLKOS_CPHASE = 0,
    parameter string FEEDBK_PATH = "CLKOP", INT_LOCK_STICKY = "ENABLED", CLKOP_ENABLE = "ENABLED", CLKOS_ENABLE = "DISABLED"
) (
    input  logic CLKI, CLKFB, RST, STDBY,
    output logic CLKOP, CLKOS, LOCK
);
  localparam int OscillatorKhz = 25_000 / CLKI_DIV * CLKFB_DIV * CLKOP_DIV;

  if (OscillatorKhz < 400_000 || OscillatorKhz > 800_000 || OscillatorKhz != 125_000 * CLKOP_DIV || OscillatorKhz != 62_500 * CLKOS_DIV)
  begin : g_bad_dividers
    $error("the PLL must make 125 and 62.5 MHz, from an oscillator of 400 to 800 MHz");
  end

  assign CLKOP = pi2_bench.pll125;
  assign CLKOS = pi2_bench.pll62;
  assign LOCK  = pi2_bench.pll_locked;
endmodule

module DELAYG #(parameter string DEL_MODE = "USER_DEFINED", parameter int DEL_VALUE = 0) (input logic A, output logic Z);
  assign Z = A;
endmodule

module IDDRX1F (input logic SCLK, RST, D, output logic Q0, Q1);
  logic rising, falling;
  always_ff @(negedge SCLK) falling <= D;
  always_ff @(posedge SCLK) {rising, Q0, Q1} <= {D, rising, falling};
endmodule

module ODDRX1F (input logic SCLK, RST, D0, D1, output logic Q);
  logic high, low;
  always_ff @(posedge SCLK) {high, low} <= {D0, D1};
  assign Q = SCLK ? high : low;
endmodule

module TRELLIS_FF #(parameter string REGSET = "RESET", CLKMUX = "CLK") (input logic CLK, LSR, DI, output logic Q);
  logic state = REGSET == "SET";
  if (CLKMUX == "INV") begin : g_falling
    always_ff @(negedge CLK) state <= DI;
  end else begin : g_rising
    always_ff @(posedge CLK) state <= DI;
  end
  assign Q = state;
endmodule

module BB (inout wire B, input logic T, I, output logic O);
  assign B = T ? 1'bz : I;
  assign O = B;
endmodule
