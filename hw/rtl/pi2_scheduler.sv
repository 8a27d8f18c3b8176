// Chooses between the queues: L first, unless C has earned its next frame
// (conditional priority, RFC 9332 2.5.1).
//
// While C waits it earns its share of every byte sent, and it pays for each of its
// own. Earnings arrive two clocks late, which keeps the multiplier out of the loop.
module pi2_scheduler (
    input logic clk_i,
    input logic rst_ni,

    input logic [7:0] classic_share_i,  // in 256ths

    input  logic           c_waiting_i,
    input  logic           l_waiting_i,
    input  pi2_pkg::size_t c_size_i,
    input  pi2_pkg::size_t l_size_i,
    output logic           choose_l_o,
    input  logic           sent_i       // the chosen frame starts now
);

  // In 256ths of a byte. A frame is worth less than 2^22, and the credit at most four frames.
  logic [23:0] credit_q;
  logic [24:0] after_paying;
  logic [21:0] earned_q;
  pi2_pkg::size_t c_size, l_size, sent_q;

  // Even a runt costs something, or a stream of them would keep the link.
  assign c_size = c_size_i | 14'(c_size_i == '0);
  assign l_size = l_size_i | 14'(l_size_i == '0);

  assign after_paying = {1'b0, credit_q} - {3'b0, c_size, 8'b0};
  assign choose_l_o = l_waiting_i && (!c_waiting_i || after_paying[24]);

  always_ff @(posedge clk_i) begin
    sent_q   <= !sent_i ? '0 : choose_l_o ? l_size : c_size;
    earned_q <= 22'(classic_share_i) * 22'(sent_q);

    // Service that C gets anyway uses up its credit, so it never interrupts L for nothing.
    if (sent_i && !choose_l_o) credit_q <= (after_paying[24] ? '0 : after_paying[23:0]) + 24'(earned_q);
    else credit_q <= credit_q + 24'(earned_q);

    if (!rst_ni || !c_waiting_i) begin
      sent_q   <= '0;
      earned_q <= '0;
      credit_q <= '0;
    end
  end

`ifdef FORMAL
  `include "pi2_scheduler.svh"
`endif

endmodule
