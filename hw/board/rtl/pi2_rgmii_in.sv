// Follows a PHY's in-band status, and delivers its bytes at any speed. At 10 and 100 Mb/s,
// RGMII brings one nibble a clock, the low one first.
module pi2_rgmii_in (
    input logic clk_i,   // the PHY's
    input logic rst_ni,  // asynchronous

    input logic       valid_i,
    input logic       error_i,
    input logic [7:0] byte_i,   // the nibble of the rising edge in 3:0

    // Bit 0: the link is up. Bits 2:1: 10, 100 or 1000 Mb/s, as 0, 1 or 2. Bit 3: full duplex.
    output logic [3:0] status_o,

    output logic       step_o,   // the next three are to be taken on this clock
    output logic       valid_o,
    output logic       error_o,
    output logic [7:0] byte_o
);

  logic rst_n, idle, idle_q, steady_q, slow_q, error_q, preamble_q, high_q;
  logic [3:0] nibble_q, seen_q;

  pi2_release u_release (.clk_i, .rst_ni, .rst_no(rst_n));

  // The data lines carry the status between frames. It counts once two clocks agree on it.
  assign idle = !valid_i && !error_i;

  always_ff @(posedge clk_i or negedge rst_n) begin
    if (!rst_n) begin
      {status_o, idle_q, steady_q} <= '0;
    end else begin
      {idle_q, steady_q} <= {idle, idle && idle_q && byte_i[3:0] == nibble_q};
      if (steady_q) status_o <= seen_q;
    end
  end

  // A preamble may have an odd number of nibbles. So each of them is passed on as a whole
  // byte, and pairs start after the delimiter.
  always_ff @(posedge clk_i) begin
    slow_q <= status_o[0] && !status_o[2];
    {seen_q, nibble_q, error_q} <= {nibble_q, byte_i[3:0], error_i};
    preamble_q <= !valid_i || (preamble_q && byte_i[3:0] == 4'h5);
    high_q <= valid_i && !preamble_q && !high_q;

    step_o <= !slow_q || !valid_i || preamble_q || high_q;
    valid_o <= valid_i;
    error_o <= error_i || (slow_q && high_q && error_q);
    byte_o <= slow_q ? {byte_i[3:0], preamble_q ? 4'h5 : nibble_q} : byte_i;
  end

endmodule
