// For the Verilated model only: how many clocks may pass in one edge before the core
// has something to do. Short pipelines are not watched; the harness lets them drain.
module pi2_skip #(
    parameter int CLOCK_HZ = 250_000_000
) (
    input logic                  busy_i,
    input logic           [40:0] shaper_balance_i,
    input logic           [31:0] rate_i,
    input logic                  pi_running_i,
    input pi2_pkg::time_t        until_pi_i,

    output pi2_pkg::stride_t skippable_o
);

  localparam logic [63:0] Longest = 64'hf_ffff;
  localparam logic [63:0] GuardClocks = 64'd6;
  localparam logic [63:0] ClocksPerMicrosecond = 64'(CLOCK_HZ) / 64'd1_000_000;

  logic [63:0] to_link, to_pi, nearest;

  always_comb begin
    to_link = Longest + GuardClocks;
    to_pi = Longest;
    if (shaper_balance_i[40] && rate_i != '0) to_link = {23'b0, -shaper_balance_i} / 64'(rate_i);
    // The guard needs a few clocks to see how old the heads have become.
    to_link = to_link > GuardClocks ? to_link - GuardClocks : '0;
    // Nearly all of the present microsecond may have gone, and the delay that the PI
    // will take needs a few clocks to catch up with the jump.
    if (pi_running_i) begin
      to_pi = $signed(until_pi_i) > 1 ? {32'b0, until_pi_i - 32'd1} * ClocksPerMicrosecond - 64'd16 : 64'd1;
    end
    nearest = to_link < to_pi ? to_link : to_pi;
    skippable_o = busy_i ? '0 : nearest < Longest ? 20'(nearest) : 20'(Longest);
  end

endmodule
