// Sets CE in a passing frame and patches the IPv4 checksum, in two clocks.
//
// It goes by the ECN field on the wire: whatever mark_i says, Not-ECT and CE pass untouched.
module pi2_marker #(
    parameter int DATA_BITS = 512
) (
    input logic clk_i,
    input logic rst_ni,
    input logic advance_i,  // every register waits for it

    input logic                 valid_i,
    input logic                 last_i,
    input logic [DATA_BITS-1:0] data_i,

    // These hold for a whole frame.
    input logic       ipv6_i,
    input logic [2:0] shift_i,  // fours of bytes between the Ethernet and IP headers, up to 4
    input logic       mark_i,   // a clock later than the rest

    output logic                 valid_o,
    output logic                 last_o,
    output logic [DATA_BITS-1:0] data_o,
    output logic                 marked_o  // on one beat of a frame
);

  localparam int Bytes = DATA_BITS / 8;
  localparam int Shifts = 5;

  // Offsets with no shift. The checksum never straddles two beats.
  localparam int EcnByte = 15;
  localparam int ChecksumByte = 24;

  // First clock: pick out the two fields.

  logic [3:0] index_q;  // of this beat in its frame; sticks at 15, which is past every header
  logic [Shifts-1:0] ecn_here, ecn_here_q, checksum_here, checksum_here_q;
  logic [1:0] ecn, ecn_q;
  logic [15:0] checksum, checksum_q;
  logic [DATA_BITS-1:0] picked_q, data_q;
  logic valid_q, last_q, ipv6_q;

  always_comb begin
    ecn = '0;
    checksum = '0;
    for (int s = 0; s < Shifts; s++) begin
      ecn_here[s] = shift_i == 3'(s) && index_q == 4'((EcnByte + 4 * s) / Bytes);
      checksum_here[s] = shift_i == 3'(s) && index_q == 4'((ChecksumByte + 4 * s) / Bytes);
      if (ecn_here[s]) begin
        ecn = ecn | (ipv6_i ? data_i[8*((EcnByte+4*s)%Bytes)+4+:2] : data_i[8*((EcnByte+4*s)%Bytes)+:2]);
      end
      if (shift_i == 3'(s)) begin
        checksum = checksum | {data_i[8*((ChecksumByte+4*s)%Bytes)+:8], data_i[8*((ChecksumByte+4*s)%Bytes)+8+:8]};
      end
    end
  end

  // Second clock: RFC 1624 equation 3, in which ~m + m' is the growth of the ECN field.
  // Options need not be read, and a damaged header stays damaged.

  logic set_ce;
  logic [1:0] growth, growth_q;
  logic [15:0] patched_q;
  logic [Shifts-1:0] set_ipv4_q, set_ipv6_q, patch_q;
  logic [16:0] lowered;
  logic [15:0] wrapped;

  assign set_ce = valid_q && mark_i && ecn_q != pi2_pkg::NotEct && ecn_q != pi2_pkg::Ce;
  assign growth = set_ce ? ~ecn_q : growth_q;
  assign lowered = {1'b0, checksum_q} - 17'(growth);
  assign wrapped = {14'h3fff, checksum_q[1:0] + ~growth};  // the borrow goes round

  always_ff @(posedge clk_i) begin
    if (advance_i) begin
      if (valid_i) index_q <= last_i ? '0 : index_q + 4'(index_q != 4'hf);
      {valid_q, last_q, ipv6_q, picked_q} <= {valid_i, last_i, ipv6_i, data_i};
      {ecn_q, ecn_here_q, checksum_q, checksum_here_q} <= {ecn, ecn_here, checksum, checksum_here};

      if (valid_q) growth_q <= last_q ? '0 : growth;
      {valid_o, last_o, marked_o, data_q} <= {valid_q, last_q, set_ce, picked_q};
      set_ipv4_q <= set_ce && !ipv6_q ? ecn_here_q : '0;
      set_ipv6_q <= set_ce && ipv6_q ? ecn_here_q : '0;
      patch_q <= growth != '0 && !ipv6_q ? checksum_here_q : '0;
      patched_q <= lowered[16] ? wrapped : lowered[15:0];
    end
    if (!rst_ni) {index_q, growth_q, valid_q, valid_o, marked_o} <= '0;
  end

  always_comb begin
    data_o = data_q;
    for (int s = 0; s < Shifts; s++) begin
      if (set_ipv4_q[s]) data_o[8*((EcnByte+4*s)%Bytes)+:2] = pi2_pkg::Ce;
      if (set_ipv6_q[s]) data_o[8*((EcnByte+4*s)%Bytes)+4+:2] = pi2_pkg::Ce;
      if (patch_q[s]) data_o[8*((ChecksumByte+4*s)%Bytes)+:16] = {patched_q[7:0], patched_q[15:8]};
    end
  end

`ifdef FORMAL
  `include "pi2_marker.svh"
`endif

endmodule
