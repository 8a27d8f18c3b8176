// A half-duplex serial line, 8N1, that answers at the speed at which it is spoken to.
//
// A message starts with the byte 0x80, which holds the line low for eight bits: that is
// timed. A bit may last from 8 to 8191 clocks. A message ends with its answer, or with 31 bits
// of silence.
module pi2_uart #(
    parameter int PERIOD = 0  // of a bit in eighths of a clock, to use in place of the measured one
) (
    input logic clk_i,
    input logic rst_ni,

    input  logic rx_i,
    output logic tx_o,

    output logic starts_o,  // a message
    output logic heard_o,   // bit_o is its next bit
    output logic bit_o,
    input  logic answer_i,  // from the message's end until whole bytes have been said
    output logic said_o,    // bit_i has been taken
    input  logic bit_i
);

  localparam logic [2:0] Hunt = 3'd0, Measure = 3'd1, Pause = 3'd2, Hear = 3'd3, Say = 3'd4;

  logic [2:0] state_q, line_q;
  logic [15:0] period_q;  // of a bit, in eighths of a clock
  logic [15:0] phase_q;  // until the next tick, likewise
  logic [4:0] slot_q;  // 0 is the start bit and 9 the stop bit
  logic falls, tick, in_data;

  assign bit_o = line_q[1];
  assign falls = line_q[2] && !line_q[1];
  assign tick = phase_q < 16'd8;
  assign in_data = slot_q != 5'd0 && slot_q != 5'd9;
  assign starts_o = state_q == Measure;
  assign heard_o = state_q == Hear && tick && in_data;
  assign said_o = state_q == Say && tick && in_data;

  always_ff @(posedge clk_i) begin
    line_q <= {line_q[1:0], rx_i};
    phase_q <= phase_q + (tick ? period_q : 16'd0) - 16'd8;
    if (tick) slot_q <= slot_q + 5'd1;

    case (state_q)
      Measure: begin
        {phase_q, slot_q} <= '0;
        if (bit_o) {state_q, period_q} <= {period_q < 16'd32 ? Hunt : Pause, PERIOD != 0 ? 16'(PERIOD) : period_q};
        else if (period_q == '1) state_q <= Hunt;
        else period_q <= period_q + 16'd1;
      end
      Pause: begin
        if (answer_i) {state_q, slot_q} <= {Say, 5'd0};
        else if (falls) {state_q, slot_q, phase_q} <= {Hear, 5'd0, (period_q >> 1) - 16'd4};
        else if (slot_q == '1) state_q <= Hunt;
      end
      Hear: if (tick && slot_q == 5'd9) {state_q, slot_q} <= {Pause, 5'd0};
      Say:
      if (tick) begin
        tx_o <= in_data ? bit_i : slot_q != 5'd0;
        if (slot_q == 5'd9) {state_q, slot_q} <= {answer_i ? Say : Hunt, 5'd0};
      end
      default: {state_q, period_q} <= {falls ? Measure : Hunt, 16'd1};
    endcase

    if (!rst_ni) {state_q, tx_o} <= {Hunt, 1'b1};
  end

endmodule
