// A step of Ethernet's CRC-32, lowest bit first. The register starts as all ones and is sent
// inverted. Once it has taken in a message and the right check, it holds 32'hdebb20e3.
module pi2_crc #(
    parameter int BITS = 8
) (
    input  logic [    31:0] crc_i,
    input  logic [BITS-1:0] data_i,
    output logic [    31:0] crc_o
);

  localparam logic [31:0] Polynomial = 32'hedb8_8320;

  // The bits of `mixed` that flip one bit of the result. With these, each bit of the
  // result is a shallow tree and not a chain.
  function automatic logic [BITS-1:0] taps(input int position);
    logic [31:0] effect;
    effect = Polynomial;
    for (int i = BITS - 1; i >= 0; i--) begin
      taps[i] = (effect >> position & 32'd1) != '0;
      effect  = effect >> 1 ^ (effect[0] ? Polynomial : 32'd0);
    end
  endfunction

  logic [BITS-1:0] mixed;
  logic [31:0] flips;

  for (genvar position = 0; position < 32; position++) begin : g_bit
    localparam logic [BITS-1:0] Taps = taps(position);
    assign flips[position] = ^(mixed & Taps);
  end

  assign mixed = BITS'(crc_i) ^ data_i;
  assign crc_o = crc_i >> BITS ^ flips;

endmodule
