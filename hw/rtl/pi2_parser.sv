// Measures each frame and finds its IP header, behind up to two VLAN tags.
//
// The result follows the frame's last beat by two clocks. The beats are passed on
// three clocks late, in step with the classifier's result.
module pi2_parser #(
    parameter int DATA_BITS = 512
) (
    input logic clk_i,
    input logic rst_ni,

    input logic                   valid_i,
    input logic [  DATA_BITS-1:0] data_i,
    input logic [DATA_BITS/8-1:0] keep_i,
    input logic                   last_i,

    output logic             parsed_valid_o,
    output pi2_pkg::parsed_t parsed_o,

    output logic                 beat_valid_o,
    output logic [DATA_BITS-1:0] beat_o
);

  localparam int Bytes = DATA_BITS / 8;

  // All that matters lies in bytes 12 to 27, from the first EtherType to the
  // payload length of an IPv6 header behind two tags.
  localparam int FirstByte = 12;
  localparam int HeaderBytes = 16;

  localparam logic [15:0] TypeIpv4 = 16'h0800;
  localparam logic [15:0] TypeIpv6 = 16'h86dd;
  localparam logic [15:0] TypeVlan = 16'h8100;
  localparam logic [15:0] TypeQinq = 16'h88a8;
  localparam logic [15:0] TypeQinqOld = 16'h9100;

  // First clock: count bytes and catch the header as it passes.

  logic [6:0] beat_bytes;
  logic [14:0] offset_q;  // of this beat in its frame; sticks at 16384
  logic [14:0] length_q;
  logic [8*HeaderBytes-1:0] header_q;  // network order
  logic ended_q;

  // Only a last beat can be short. It can also be empty.
  always_comb begin
    beat_bytes = '0;
    for (int i = 0; i < Bytes; i++) begin
      if (keep_i[i] || !last_i) beat_bytes = 7'(i + 1);
    end
  end

  always_ff @(posedge clk_i) begin
    if (!rst_ni || (valid_i && last_i)) offset_q <= '0;
    else if (valid_i && !offset_q[14]) offset_q <= offset_q + 15'(Bytes);

    length_q <= offset_q + 15'(beat_bytes);
    ended_q  <= rst_ni && valid_i && last_i;
  end

  for (genvar i = 0; i < HeaderBytes; i++) begin : g_catch
    localparam int Lane = (FirstByte + i) % Bytes;
    always_ff @(posedge clk_i) begin
      if (offset_q == 15'(FirstByte + i - Lane)) header_q[8*(HeaderBytes-1-i)+:8] <= data_i[8*Lane+:8];
    end
  end

  // Second clock: skip the tags. A short frame leaves bytes of an earlier one in
  // header_q, so nothing is believed that lies past the length.

  pi2_pkg::size_t length;
  logic [15:0] outer_type, inner_type;
  logic one_tag, two_tags;
  logic [4:0] link_bytes;
  logic [63:0] untagged;  // the EtherType that counts, and what follows it

  assign length = length_q[14] ? 14'h3fff : length_q[13:0];
  assign outer_type = header_q[127:112];
  assign inner_type = header_q[95:80];
  assign one_tag = length >= 14'd18
      && (outer_type == TypeVlan || outer_type == TypeQinq || outer_type == TypeQinqOld);
  assign two_tags = one_tag && length >= 14'd22 && inner_type == TypeVlan;
  assign link_bytes = two_tags ? 5'd22 : one_tag ? 5'd18 : length < 14'd14 ? length[4:0] : 5'd14;
  assign untagged = two_tags ? header_q[63:0] : one_tag ? header_q[95:32] : header_q[127:64];

  always_ff @(posedge clk_i) begin
    parsed_valid_o <= rst_ni && ended_q;
    if (ended_q) begin
      parsed_o.layout.size <= length - 14'(link_bytes);
      parsed_o.layout.header <= link_bytes;
      parsed_o.layout.ipv6 <= untagged[63:48] == TypeIpv6;
      parsed_o.ipv4 <= untagged[63:48] == TypeIpv4;
      parsed_o.too_long <= length_q[14];
      parsed_o.ip <= untagged[47:0];
    end
  end

  // The beats wait meanwhile.

  logic [2:0] filled_q;
  logic [DATA_BITS-1:0] first_q, second_q;

  always_ff @(posedge clk_i) begin
    filled_q <= rst_ni ? {filled_q[1:0], valid_i && beat_bytes != '0} : '0;
    first_q  <= data_i;
    second_q <= first_q;
    beat_o   <= second_q;
  end

  assign beat_valid_o = filled_q[2];

endmodule
