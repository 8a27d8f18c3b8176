// Chooses a packet's queue, and which kind of congestion signal it understands. One clock.
module pi2_classifier (
    input logic clk_i,
    input logic rst_ni,

    input pi2_regs_pkg::classifier_settings_t settings_i,

    input logic             valid_i,
    input pi2_pkg::parsed_t parsed_i,

    output logic            valid_o,
    output pi2_pkg::class_t class_o
);

  logic [47:0] ip;
  logic [3:0] version, header_words;
  logic [15:0] total_length, payload_length;
  logic [16:0] size;
  logic is_ipv4, is_ipv6, is_ip;

  assign ip = parsed_i.ip;
  assign version = ip[47:44];
  assign header_words = ip[43:40];
  assign total_length = ip[31:16];
  assign payload_length = ip[15:0];
  assign size = {3'b0, parsed_i.layout.size};

  // Anything but a whole, well-formed IP packet is Not-ECT, and so never rewritten.
  assign is_ipv4 = parsed_i.ipv4 && version == 4'd4 && header_words >= 4'd5
      && total_length >= {10'b0, header_words, 2'b0} && {1'b0, total_length} <= size;
  assign is_ipv6 = parsed_i.layout.ipv6 && version == 4'd6 && {1'b0, payload_length} + 17'd40 <= size;
  assign is_ip = is_ipv4 || is_ipv6;

  logic [5:0] dscp;
  logic [1:0] ecn;
  logic [63:0] dscp_to_c, dscp_to_l;
  logic capable, scalable;

  assign {dscp, ecn} = parsed_i.layout.ipv6 ? ip[43:36] : ip[39:32];
  assign dscp_to_c = settings_i.dscp_to_c;
  assign dscp_to_l = settings_i.dscp_to_l;

  // RFC 9331 5.1: ECT(1) and CE, the codepoints with the low bit set, are L4S.
  // With L4S off, ECT(1) counts as Not-ECT.
  assign capable = is_ip && ecn != pi2_pkg::NotEct && (settings_i.l4s || ecn != pi2_pkg::Ect1);
  assign scalable = capable && settings_i.l4s && (ecn[0] || settings_i.any_ect);

  always_ff @(posedge clk_i) begin
    valid_o <= rst_ni && valid_i;
    class_o.layout <= parsed_i.layout;
    class_o.too_long <= parsed_i.too_long;
    class_o.capable <= capable;
    class_o.scalable <= scalable;
    // Steering moves a packet but leaves the meaning of its ECN field alone, which
    // gives strays the treatment of RFC 9332 2.5.1.1.
    class_o.to_l <= settings_i.dual && is_ip && (dscp_to_l[dscp] || (scalable && !dscp_to_c[dscp]));
  end

`ifdef FORMAL
  logic f_started = 1'b0;
  logic [1:0] f_ecn;

  always_ff @(posedge clk_i) begin
    f_started <= 1'b1;
    f_ecn <= ecn;
  end

  always_comb begin
    if (f_started) begin
      not_ect_is_never_capable : assert (f_ecn != pi2_pkg::NotEct || !class_o.capable);
      scalable_is_capable : assert (!class_o.scalable || class_o.capable);
      not_ect_is_steered_to_l : cover (valid_o && class_o.to_l && f_ecn == pi2_pkg::NotEct);
    end
  end
`endif

endmodule
