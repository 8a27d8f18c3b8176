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

  // In 256ths of a byte. A frame is worth less than 2^22. The credit is signed: from minus one frame to seven.
  logic [25:0] credit_q, cost, kept, paid;
  logic [21:0] earned_q;
  logic due_q, c_sent;
  pi2_pkg::size_t c_size, l_size, sent_q;

  // Even a runt costs something, or a stream of them would keep the link.
  assign c_size = c_size_i | 14'(c_size_i == '0);
  assign l_size = l_size_i | 14'(l_size_i == '0);

  assign choose_l_o = l_waiting_i && (!c_waiting_i || !due_q);
  assign c_sent = sent_i && !choose_l_o;
  assign cost = {4'b0, c_size, 8'b0};
  assign kept = credit_q + 26'(earned_q);
  assign paid = credit_q + 26'(earned_q) - cost;

  always_ff @(posedge clk_i) begin
    sent_q   <= !sent_i ? '0 : choose_l_o ? l_size : c_size;
    earned_q <= 22'(classic_share_i) * 22'(sent_q);

    // Service that C gets anyway uses up its credit, so it never interrupts L for nothing.
    credit_q <= !c_sent ? kept : due_q ? paid : 26'(earned_q);

    // As C sends, its next frame's size is not known yet, and is taken to be the same.
    // A longer one that follows on the very next clock leaves a debt.
    due_q <= !credit_q[25] && (c_sent ? due_q && !(credit_q[24:1] < cost[23:0]) : !(credit_q[24:0] < cost[24:0]));

    if (!rst_ni || !c_waiting_i) begin
      sent_q   <= '0;
      earned_q <= '0;
      credit_q <= '0;
      due_q    <= 1'b0;
    end
  end

`ifdef FORMAL
  `include "pi2_scheduler.svh"
`endif

endmodule
