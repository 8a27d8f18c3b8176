// Makes a PHY's transmit clock for the speed of its link, and paces the transmitter to match.
// With no link it runs at 1000 Mb/s, so a PHY that gives no status still works at that speed.
//
// At 10 and 100 Mb/s a nibble lasts five phases, of 80 or 8 ns. The clock rises after the first
// and falls in the middle of the fourth, so the nibble is steady on both edges.
module pi2_rgmii_out (
    input logic       clk_i,     // 125 MHz
    input logic [2:0] status_i,  // from pi2_rgmii_in, on another clock

    output logic       step_o,   // the transmitter moves on by a byte
    input  logic       valid_i,
    input  logic [7:0] byte_i,

    // For DDR outputs: the low half of each is for the first half of the clock.
    output logic [1:0] clock_o,
    output logic       valid_o,
    output logic [7:0] byte_o
);

  // The bits of a new status may arrive a clock apart. No frame is carried across such a change anyway.
  logic [2:0] caught_q, status_q;
  logic slow_q, slowest_q;

  always_ff @(posedge clk_i) begin
    {status_q, caught_q} <= {caught_q, status_i};
    {slow_q, slowest_q} <= {status_q[0] && !status_q[2], !status_q[1]};
  end

  // These counters need no reset.
  logic [3:0] tenth_q;
  logic [2:0] phase_q;
  logic next_phase_q, high_q;

  always_ff @(posedge clk_i) begin
    tenth_q <= tenth_q >= 4'd9 ? '0 : tenth_q + 4'd1;
    next_phase_q <= !slowest_q || tenth_q == 4'd8;
    if (next_phase_q) {high_q, phase_q} <= phase_q[2] ? {!high_q, 3'd0} : {high_q, phase_q + 3'd1};
    step_o <= !slow_q || (next_phase_q && high_q && phase_q == 3'd3);

    if (!slow_q) clock_o <= 2'b01;
    else if (phase_q == 3'd3) clock_o <= slowest_q ? {2{tenth_q < 4'd5}} : 2'b01;
    else clock_o <= {2{phase_q == 3'd1 || phase_q == 3'd2}};
    valid_o <= valid_i;
    byte_o  <= !slow_q ? byte_i : {2{high_q ? byte_i[7:4] : byte_i[3:0]}};
  end

endmodule
