// Sets CE in a passing frame and patches the IPv4 checksum. Combinational from data_i to data_o.
//
// It goes by the ECN field on the wire: whatever mark_i says, Not-ECT and CE pass untouched.
module pi2_marker #(
    parameter int DATA_BITS = 512
) (
    input logic clk_i,
    input logic rst_ni,

    input logic                 beat_i,  // a beat passes now
    input logic                 last_i,
    input logic [DATA_BITS-1:0] data_i,

    // These hold for a whole frame.
    input logic       mark_i,
    input logic       ipv6_i,
    input logic [1:0] vlans_i,

    output logic [DATA_BITS-1:0] data_o,
    output logic                 marked_o
);

  localparam int Bytes = DATA_BITS / 8;

  // Offsets in an untagged frame; each tag adds 4. The checksum never straddles two beats.
  localparam int EcnByte = 15;
  localparam int ChecksumByte = 24;

  logic [3:0] index_q;  // of this beat in its frame; sticks at 15, which is past every header
  logic [2:0] ecn_here, checksum_here;  // one bit for each number of tags
  logic [ 1:0] ecn;
  logic [15:0] checksum;

  always_comb begin
    ecn = pi2_pkg::NotEct;
    checksum = '0;
    for (int v = 0; v < 3; v++) begin
      ecn_here[v] = vlans_i == 2'(v) && index_q == 4'((EcnByte + 4 * v) / Bytes);
      checksum_here[v] = vlans_i == 2'(v) && index_q == 4'((ChecksumByte + 4 * v) / Bytes);
      if (ecn_here[v]) begin
        ecn = ipv6_i ? data_i[8*((EcnByte+4*v)%Bytes)+4+:2] : data_i[8*((EcnByte+4*v)%Bytes)+:2];
      end
      if (checksum_here[v]) begin
        checksum = {data_i[8*((ChecksumByte+4*v)%Bytes)+:8], data_i[8*((ChecksumByte+4*v)%Bytes)+8+:8]};
      end
    end
  end

  // RFC 1624 equation 3, in which ~m + m' is the growth of the ECN field.
  // Options need not be read, and a damaged header stays damaged.

  logic set_ce;
  logic [1:0] growth, growth_q;
  logic [16:0] sum;
  logic [15:0] patched;

  assign set_ce = mark_i && ecn != pi2_pkg::NotEct && ecn != pi2_pkg::Ce;
  assign growth = set_ce ? pi2_pkg::Ce - ecn : growth_q;
  assign sum = {1'b0, ~checksum} + 17'(growth);
  assign patched = ~(sum[15:0] + 16'(sum[16]));
  assign marked_o = beat_i && set_ce;

  always_ff @(posedge clk_i) begin
    if (!rst_ni || (beat_i && last_i)) begin
      index_q  <= '0;
      growth_q <= '0;
    end else if (beat_i) begin
      if (index_q != 4'hf) index_q <= index_q + 1'b1;
      growth_q <= growth;
    end
  end

  always_comb begin
    data_o = data_i;
    for (int v = 0; v < 3; v++) begin
      if (ecn_here[v] && set_ce) begin
        if (ipv6_i) data_o[8*((EcnByte+4*v)%Bytes)+4+:2] = pi2_pkg::Ce;
        else data_o[8*((EcnByte+4*v)%Bytes)+:2] = pi2_pkg::Ce;
      end
      if (checksum_here[v] && !ipv6_i && growth != '0) begin
        data_o[8*((ChecksumByte+4*v)%Bytes)+:16] = {patched[7:0], patched[15:8]};
      end
    end
  end

`ifdef FORMAL
  `include "pi2_marker.svh"
`endif

endmodule
