// A FIFO of 16 words between two unrelated clocks. Its pointers cross in Gray code.
module pi2_crossing #(
    parameter int BITS = 36
) (
    input logic rst_ni,  // asynchronous: a PHY's clock may stand still throughout

    input  logic            write_clk_i,
    input  logic            push_i,
    input  logic [BITS-1:0] data_i,
    output logic            room_o,

    input  logic            read_clk_i,
    output logic            valid_o,
    input  logic            ready_i,
    output logic [BITS-1:0] data_o
);

  function automatic logic [4:0] gray(input logic [4:0] count);
    gray = count ^ count >> 1;
  endfunction

  // Block RAM is too slow for 125 MHz.
  (* ram_style = "distributed" *) logic [BITS-1:0] words[16];
  logic [4:0] write_q, write_gray_q, write_caught_q, write_seen_q;
  logic [4:0] read_q, read_gray_q, read_caught_q, read_seen_q, freed_q;
  logic write_rst_n, read_rst_n, move, stored;

  pi2_release u_write_release (.clk_i(write_clk_i), .rst_ni, .rst_no(write_rst_n));
  pi2_release u_read_release (.clk_i(read_clk_i), .rst_ni, .rst_no(read_rst_n));

  always_ff @(posedge write_clk_i) if (push_i) words[write_q[3:0]] <= data_i;

  always_ff @(posedge write_clk_i or negedge write_rst_n) begin
    if (!write_rst_n) begin
      {write_q, write_gray_q, read_caught_q, read_seen_q, freed_q, room_o} <= '0;
    end else begin
      if (push_i) {write_q, write_gray_q} <= {write_q + 5'd1, gray(write_q + 5'd1)};
      {read_seen_q, read_caught_q} <= {read_caught_q, read_gray_q};
      for (int i = 0; i < 5; i++) freed_q[i] <= ^(read_seen_q >> i);
      room_o <= 5'(write_q - freed_q) < 5'd15;
    end
  end

  assign move = ready_i || !valid_o;
  assign stored = read_gray_q != write_seen_q;

  always_ff @(posedge read_clk_i) if (move) data_o <= words[read_q[3:0]];

  always_ff @(posedge read_clk_i or negedge read_rst_n) begin
    if (!read_rst_n) begin
      {read_q, read_gray_q, write_caught_q, write_seen_q, valid_o} <= '0;
    end else begin
      if (move) valid_o <= stored;
      if (move && stored) {read_q, read_gray_q} <= {read_q + 5'd1, gray(read_q + 5'd1)};
      {write_seen_q, write_caught_q} <= {write_caught_q, write_gray_q};
    end
  end

endmodule
