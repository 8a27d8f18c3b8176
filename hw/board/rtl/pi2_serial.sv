// The core's registers over a serial line. All fields are little-endian.
//
//   request: 0x80, header (2 bytes), value (4), CRC-32 of these two (4)
//   answer:  header, the aligned pair of words that holds the register (8), CRC-32 of these (4)
//
// The header has the register's offset / 4 in bits 9:0, the host's own tag in 14:10, and 1 in
// bit 15 to write the value first. A request with a wrong CRC does nothing and has no answer.
module pi2_serial #(
    parameter int PERIOD = 0  // as pi2_uart has it
) (
    input logic clk_i,
    input logic rst_ni,

    input  logic rx_i,
    output logic tx_o,

    // AXI4-Lite. The core takes address and data together. Responses are never stalled.
    output logic [11:0] address_o,
    output logic        wvalid_o,
    input  logic        wready_i,
    output logic [31:0] wdata_o,
    input  logic        bvalid_i,
    output logic        arvalid_o,
    input  logic        arready_i,
    input  logic        rvalid_i,
    input  logic [31:0] rdata_i
);

  localparam logic [2:0] Ignore = 3'd0, Listen = 3'd1, Store = 3'd2, ReadLow = 3'd3, ReadHigh = 3'd4, Answer = 3'd5;
  localparam logic [6:0] MessageBits = 7'd80;  // of a request with its CRC, and of an answer without
  localparam logic [31:0] Residue = 32'hdebb_20e3;

  logic [2:0] state_q;
  logic [6:0] count_q;
  logic [79:0] message_q;
  logic [31:0] crc_q, crc_d;
  logic starts, heard, said, bit_heard, in_crc;

  pi2_uart #(.PERIOD(PERIOD)) u_uart (
      .clk_i, .rst_ni, .rx_i, .tx_o, .starts_o(starts), .heard_o(heard), .bit_o(bit_heard),
      .answer_i(state_q == Answer), .said_o(said), .bit_i(in_crc ? !crc_q[0] : message_q[0])
  );

  // Fed its own lowest bit, the CRC only shifts.
  pi2_crc #(.BITS(1)) u_crc (
      .crc_i(crc_q), .data_i(state_q == Listen ? bit_heard : in_crc ? crc_q[0] : message_q[0]), .crc_o(crc_d)
  );

  assign in_crc = count_q >= MessageBits;
  assign address_o = {message_q[9:1], state_q == Store ? message_q[0] : state_q == ReadHigh, 2'b00};
  assign wdata_o = message_q[47:16];

  always_ff @(posedge clk_i) begin
    if (wready_i) wvalid_o <= 1'b0;
    if (arready_i) arvalid_o <= 1'b0;
    if (state_q == Listen ? heard : said) {message_q, crc_q, count_q} <= {bit_heard, message_q[79:1], crc_d, count_q + 7'd1};

    case (state_q)
      Listen:
      if (in_crc) begin
        if (crc_q != Residue) state_q <= Ignore;
        else if (message_q[15]) {state_q, wvalid_o} <= {Store, 1'b1};
        else {state_q, arvalid_o} <= {ReadLow, 1'b1};
      end
      Store: if (bvalid_i) {state_q, arvalid_o} <= {ReadLow, 1'b1};
      ReadLow: if (rvalid_i) {state_q, arvalid_o, message_q[47:16]} <= {ReadHigh, 1'b1, rdata_i};
      ReadHigh: if (rvalid_i) {state_q, message_q[79:48], crc_q, count_q} <= {Answer, rdata_i, 32'hffff_ffff, 7'd0};
      Answer: if (count_q == MessageBits + 7'd32) state_q <= Ignore;
      default: ;
    endcase

    if (starts) {state_q, crc_q, count_q} <= {Listen, 32'hffff_ffff, 7'd0};
    if (!rst_ni) {state_q, wvalid_o, arvalid_o} <= {Ignore, 2'b00};
  end

endmodule
