// A step of Ethernet's CRC-32, lowest bit first. The register starts as all ones and is sent
// inverted. Once it has taken in a message and the right check, it holds 32'hdebb20e3.
module pi2_crc #(
    parameter int BITS = 8
) (
    input  logic [    31:0] crc_i,
    input  logic [BITS-1:0] data_i,
    output logic [    31:0] crc_o
);

  // Which of the bits that leave the register flip a bit that stays. Written so, each bit
  // of the result is a shallow tree and not a chain.
  function automatic logic [BITS-1:0] taps(input int position);
    logic [31:0] crc;
    for (int i = 0; i < BITS; i++) begin
      crc = 32'd1 << i;
      for (int step = 0; step < BITS; step++) crc = crc >> 1 ^ (crc[0] ? 32'hedb8_8320 : 32'd0);
      taps[i] = (crc >> position & 32'd1) != '0;
    end
  endfunction

  logic [BITS-1:0] leaving;
  logic [31:0] flips;

  for (genvar position = 0; position < 32; position++) begin : g_bit
    localparam logic [BITS-1:0] Taps = taps(position);
    assign flips[position] = ^(leaving & Taps);
  end

  assign leaving = crc_i[BITS-1:0] ^ data_i;
  assign crc_o = crc_i >> BITS ^ flips;

endmodule
