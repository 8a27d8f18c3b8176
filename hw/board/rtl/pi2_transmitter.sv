// The sending half of a MAC: from words on another clock to a PHY's bytes, with
// preamble, FCS and gap. A frame starts with its first word, so the rest must follow without
// a pause, and clk_i must be above 31.25 MHz. It does not pad.
module pi2_transmitter (
    input logic rst_ni,  // asynchronous; a frame that it cuts has no FCS

    input  logic        clk_i,
    input  logic        valid_i,
    output logic        ready_o,
    input  logic [31:0] data_i,
    input  logic [ 1:0] top_i,    // the highest byte in use, which is 3 but in a last word
    input  logic        last_i,

    input  logic       phy_clk_i,
    input  logic       phy_step_i,   // enables every register on that clock
    output logic       phy_valid_o,
    output logic [7:0] phy_byte_o
);

  logic phy_rst_n, offered, load_q;
  logic [34:0] offer;

  pi2_release u_release (.clk_i(phy_clk_i), .rst_ni, .rst_no(phy_rst_n));

  pi2_crossing #(.BITS(35)) u_crossing (
      .rst_ni, .write_clk_i(clk_i), .push_i(valid_i && ready_o), .data_i({last_i, top_i, data_i}), .room_o(ready_o),
      .read_clk_i(phy_clk_i), .valid_o(offered), .ready_i(load_q && phy_step_i), .data_o(offer)
  );

  // The state is one-hot, with a bit for each byte: of the preamble in lead_q, of the present word
  // in lane_q, and of the FCS and the gap in tail_q. The gap's twelfth byte is spent in idle_q.

  logic [7:0] lead_q;
  logic [3:0] lane_q;
  logic [14:0] tail_q;
  logic [31:0] word_q;
  logic [1:0] top_q;
  logic idle_q, last_q, ends;

  assign ends = last_q && lane_q[top_q];

  always_ff @(posedge phy_clk_i) if (phy_step_i) begin
    idle_q <= tail_q[14] || (idle_q && !offered);
    lead_q <= {lead_q[6:0], idle_q && offered};
    load_q <= lead_q[6] || (lane_q[2] && !last_q);
    lane_q <= {ends ? 3'd0 : lane_q[2:0], load_q};
    tail_q <= {tail_q[13:0], ends};
    if (load_q) {last_q, top_q, word_q} <= offer;
    else word_q <= word_q >> 8;
    if (!phy_rst_n) {idle_q, lead_q, load_q, lane_q, tail_q} <= {1'b1, 28'd0};
  end

  logic [31:0] crc_q, crc_d;
  logic [7:0] byte_q;
  logic leading_q, carrying_q, checking_q;

  pi2_crc u_crc (.crc_i(crc_q), .data_i(byte_q), .crc_o(crc_d));

  always_ff @(posedge phy_clk_i) if (phy_step_i) begin
    {leading_q, carrying_q, checking_q} <= {lead_q != '0, lane_q != '0, tail_q[3:0] != '0};
    byte_q <= lane_q != '0 ? word_q[7:0] : {lead_q[7], 7'h55};
    crc_q <= leading_q ? '1 : checking_q ? crc_q >> 8 : crc_d;
    phy_valid_o <= phy_rst_n && (leading_q || carrying_q || checking_q);
    phy_byte_o <= checking_q ? ~crc_q[7:0] : byte_q;
  end

endmodule
