// Chooses a packet's queue, and which kind of congestion signal it understands. Two clocks.
module pi2_classifier (
    input logic clk_i,
    input logic rst_ni,

    input pi2_regs_pkg::classifier_settings_t settings_i,

    input logic             valid_i,
    input pi2_pkg::parsed_t parsed_i,

    output logic            due_o,    // a clock before valid_o
    output logic            valid_o,
    output pi2_pkg::class_t class_o
);

  // First clock: read the IP header.

  logic [47:0] ip;
  logic [3:0] version, header_words;
  logic [15:0] total_length, payload_length;
  logic [5:0] dscp;
  logic [1:0] ecn, ecn_q;
  logic [63:0] dscp_to_c, dscp_to_l;

  assign ip = parsed_i.ip;
  assign version = ip[47:44];
  assign header_words = ip[43:40];
  assign total_length = ip[31:16];
  assign payload_length = ip[15:0];
  assign {dscp, ecn} = parsed_i.layout.ipv6 ? ip[43:36] : ip[39:32];
  assign dscp_to_c = settings_i.dscp_to_c;
  assign dscp_to_l = settings_i.dscp_to_l;

  pi2_pkg::layout_t layout_q;
  pi2_pkg::size_t size_q;
  logic [16:0] claimed_q;  // the packet's length by its own header
  logic sound_q, steered_to_c_q, steered_to_l_q, too_long_q, bad_q, doubtful_q;

  always_ff @(posedge clk_i) begin
    due_o <= rst_ni && valid_i;
    if (valid_i) begin
      layout_q <= parsed_i.layout;
      size_q <= parsed_i.layout.length - 14'(parsed_i.layout.header);
      claimed_q <= parsed_i.layout.ipv6 ? {1'b0, payload_length} + 17'd40 : {1'b0, total_length};
      sound_q <= parsed_i.layout.ipv6 ? version == 4'd6
          : parsed_i.ipv4 && version == 4'd4 && header_words >= 4'd5 && total_length >= {10'b0, header_words, 2'b0};
      {ecn_q, steered_to_c_q, steered_to_l_q} <= {ecn, dscp_to_c[dscp], dscp_to_l[dscp]};
      {too_long_q, bad_q, doubtful_q} <= {parsed_i.too_long, parsed_i.bad, parsed_i.doubtful};
    end
  end

  // Second clock. Anything but a whole, well-formed IP packet is Not-ECT, and so never rewritten.

  logic is_ip, capable, scalable;

  assign is_ip = sound_q && !({3'b0, size_q} < claimed_q);

  // RFC 9331 5.1: ECT(1) and CE, the codepoints with the low bit set, are L4S.
  // With L4S off, ECT(1) counts as Not-ECT.
  assign capable = is_ip && ecn_q != pi2_pkg::NotEct && (settings_i.l4s || ecn_q != pi2_pkg::Ect1);
  assign scalable = capable && settings_i.l4s && (ecn_q[0] || settings_i.any_ect);

  always_ff @(posedge clk_i) begin
    valid_o <= rst_ni && due_o;
    class_o.layout <= layout_q;
    class_o.size <= size_q;
    class_o.too_long <= too_long_q;
    class_o.bad <= bad_q || (doubtful_q && !is_ip);
    class_o.capable <= capable;
    class_o.scalable <= scalable;
    // Steering moves a packet but leaves the meaning of its ECN field alone, which
    // gives strays the treatment of RFC 9332 2.5.1.1.
    class_o.to_l <= settings_i.dual && is_ip && (steered_to_l_q || (scalable && !steered_to_c_q));
  end

`ifdef FORMAL
  logic f_started = 1'b0;
  logic [1:0] f_ecn;

  always_ff @(posedge clk_i) begin
    f_started <= 1'b1;
    f_ecn <= ecn_q;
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
