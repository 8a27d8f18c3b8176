// Measures each frame and finds its IP header, behind up to two VLAN tags and a PPPoE
// session header. The result follows the frame's last beat by three clocks.
module pi2_parser #(
    parameter int DATA_BITS = 512
) (
    input logic clk_i,
    input logic rst_ni,

    input logic                   valid_i,
    input logic                   ready_i,
    input logic [  DATA_BITS-1:0] data_i,
    input logic [DATA_BITS/8-1:0] keep_i,
    input logic                   last_i,
    input logic                   bad_i,

    output logic             valid_o,
    output pi2_pkg::parsed_t parsed_o
);

  localparam int Bytes = DATA_BITS / 8;

  // All that matters lies in bytes 12 to 35, from the first EtherType to the
  // payload length of an IPv6 header behind two tags and PPPoE.
  localparam int FirstByte = 12;
  localparam int HeaderBytes = 24;

  localparam logic [15:0] TypeIpv4 = 16'h0800;
  localparam logic [15:0] TypeIpv6 = 16'h86dd;
  localparam logic [15:0] TypeVlan = 16'h8100;
  localparam logic [15:0] TypeQinq = 16'h88a8;
  localparam logic [15:0] TypeQinqOld = 16'h9100;
  localparam logic [15:0] TypePppoe = 16'h8864;
  localparam logic [15:0] PppoeData = 16'h1100;  // RFC 2516 6: version, type and code
  localparam logic [15:0] PppIpv4 = 16'h0021;
  localparam logic [15:0] PppIpv6 = 16'h0057;

  // A reset can cut a frame. A source that still offers a beat as the reset ends was
  // not reset itself, so what comes next is the rest of that frame. Of a silent source
  // that is not known, and what comes next is doubtful.

  logic beat, bad_q, doubtful_q;
  logic mid_frame_q = 1'b0;

  assign beat = valid_i && ready_i;

  always_ff @(posedge clk_i) begin
    if (beat) mid_frame_q <= !last_i;
    if (!rst_ni) {bad_q, doubtful_q} <= {mid_frame_q && valid_i, mid_frame_q};
    else if (beat) {bad_q, doubtful_q} <= last_i ? 2'b00 : {bad_q || bad_i, doubtful_q};
  end

  // First clock: count bytes and catch the header as it passes.

  logic unused_lanes;
  logic [Bytes:0] kept;
  logic [6:0] last_bytes, last_bytes_q;
  logic [14:0] offset_q, last_offset_q;  // of a beat in its frame; sticks at 16384
  logic [8*HeaderBytes-1:0] header_q;  // network order
  logic [1:0] ended_q, was_bad_q, was_doubtful_q;

  assign unused_lanes = ^data_i;

  // Only a last beat can be short. It can also be empty.
  assign kept = {1'b0, keep_i};
  always_comb begin
    last_bytes = '0;
    for (int i = 0; i < Bytes; i++) last_bytes = last_bytes | (7'(i + 1) & {7{kept[i] && !kept[i+1]}});
  end

  always_ff @(posedge clk_i) begin
    if (!rst_ni || (beat && last_i)) offset_q <= '0;
    else if (beat && !offset_q[14]) offset_q <= offset_q + 15'(Bytes);

    last_offset_q <= offset_q;
    last_bytes_q <= last_bytes;
    {valid_o, ended_q} <= rst_ni ? {ended_q, beat && last_i} : '0;
    was_bad_q <= {was_bad_q[0], bad_q || bad_i};
    was_doubtful_q <= {was_doubtful_q[0], doubtful_q};
  end

  for (genvar i = 0; i < HeaderBytes; i++) begin : g_catch
    localparam int Lane = (FirstByte + i) % Bytes;
    always_ff @(posedge clk_i) begin
      if (offset_q == 15'(FirstByte + i - Lane)) header_q[8*(HeaderBytes-1-i)+:8] <= data_i[8*Lane+:8];
    end
  end

  // Second clock: skip the tags.

  logic [14:0] length_q;
  logic [15:0] outer_type, type_q, kind_q, protocol_q;
  logic [31:0] plain_q;  // with kind_q, the six bytes after the EtherType
  logic [47:0] tunnelled_q;
  logic one_tag, two_tags, one_tag_q, two_tags_q;

  assign outer_type = header_q[191:176];
  assign one_tag = outer_type == TypeVlan || outer_type == TypeQinq || outer_type == TypeQinqOld;
  assign two_tags = one_tag && header_q[159:144] == TypeVlan;

  always_ff @(posedge clk_i) begin
    if (ended_q[0]) begin
      length_q <= last_offset_q + 15'(last_bytes_q);
      {one_tag_q, two_tags_q} <= {one_tag, two_tags};
      {type_q, kind_q, plain_q, protocol_q, tunnelled_q} <=
          two_tags ? header_q[127:0] : one_tag ? header_q[159:32] : header_q[191:64];
    end
  end

  // Third clock: skip PPPoE. A short frame leaves bytes of an earlier one in header_q,
  // so no header counts that ends past the length. Too little is then left to be IP.

  logic pppoe, session;
  logic [4:0] link_bytes;
  logic [7:3] reaches;  // bit n: the frame has at least 4 n + 2 bytes

  assign pppoe = type_q == TypePppoe;
  assign session = pppoe && kind_q == PppoeData;
  for (genvar n = 3; n <= 7; n++) begin : g_reaches
    localparam logic [15:0] Enough = 16'hffff << 2 * n + 1;  // a table, which needs no carry chain
    assign reaches[n] = length_q[14:5] != '0 || Enough[length_q[4:1]];
  end

  always_comb begin
    if (two_tags_q && reaches[5]) link_bytes = pppoe && reaches[7] ? 5'd30 : 5'd22;
    else if (one_tag_q && reaches[4]) link_bytes = pppoe && reaches[6] ? 5'd26 : 5'd18;
    else if (reaches[3]) link_bytes = pppoe && reaches[5] ? 5'd22 : 5'd14;
    else link_bytes = length_q[4:0];
  end

  always_ff @(posedge clk_i) begin
    if (ended_q[1]) begin
      parsed_o.layout.length <= length_q[14] ? 14'h3fff : length_q[13:0];
      parsed_o.layout.header <= link_bytes;
      parsed_o.layout.ipv6 <= type_q == TypeIpv6 || (session && protocol_q == PppIpv6);
      parsed_o.ipv4 <= type_q == TypeIpv4 || (session && protocol_q == PppIpv4);
      parsed_o.too_long <= length_q[14];
      parsed_o.bad <= was_bad_q[1];
      parsed_o.doubtful <= was_doubtful_q[1];
      parsed_o.ip <= pppoe ? tunnelled_q : {kind_q, plain_q};
    end
  end

endmodule
