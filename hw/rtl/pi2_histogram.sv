// Counts departures by queue and sojourn, one a clock, in inferred RAM.
//
// Bins are 16 us wide below 128 us, then four to each doubling; bin 63 is open-ended.
module pi2_histogram #(
    parameter int BITS = 64
) (
    input logic clk_i,
    input logic rst_ni,

    output logic ready_o,  // low for 128 clocks after reset, while the RAM is cleared

    input logic           valid_i,
    input logic           in_l_i,
    input pi2_pkg::time_t sojourn_i,

    input  logic [     6:0] index_i,  // 64 queue + bin
    output logic [BITS-1:0] count_o   // two clocks later
);

  logic [5:0] bin;

  always_comb begin
    bin = {4'b0, sojourn_i[5:4]};
    for (int e = 6; e <= 20; e++) begin
      if (sojourn_i[e]) bin = {4'(e - 5), sojourn_i[e-1-:2]};
    end
    if (sojourn_i[31:21] != '0) bin = 6'd63;
  end

  // A count is read, loaded, then raised and written. What the RAM answers is not used
  // if one of the two counts ahead of it is of the same bin.
  (* no_rw_check *) logic [BITS-1:0] counts[128];
  logic [BITS-1:0] stored_q, loaded_q, raised, written_q, looked_up_q;
  logic [6:0] read_index_q, load_index_q, write_index_q;
  logic read_q, load_q, write_q, follows_q, follows_second_q, overtaken_q, cleared_q;

  assign raised = loaded_q + 1'b1;

  always_ff @(posedge clk_i) begin
    if (write_q || !ready_o) counts[write_index_q] <= ready_o ? raised : '0;
    stored_q <= counts[read_index_q];
    looked_up_q <= counts[index_i];
  end

  always_ff @(posedge clk_i) begin
    {read_q, load_q, write_q} <= rst_ni ? {valid_i, read_q, load_q} : '0;
    {read_index_q, load_index_q} <= {in_l_i, bin, read_index_q};
    follows_q <= load_q && load_index_q == read_index_q;
    follows_second_q <= write_q && write_index_q == read_index_q;
    loaded_q <= follows_q ? raised : follows_second_q ? written_q : stored_q;
    written_q <= raised;

    if (!rst_ni) {ready_o, write_index_q} <= '0;
    else if (!ready_o) {ready_o, write_index_q} <= {1'b0, write_index_q} + 8'd1;
    else write_index_q <= load_index_q;

    cleared_q <= ready_o;
    overtaken_q <= write_q && write_index_q == index_i;
    count_o <= !cleared_q ? '0 : overtaken_q ? written_q : looked_up_q;
  end

endmodule
