// C is never starved. While C waits, with any share above 0, L sends less than a fixed
// number of bytes before C's turn comes: 512 longest frames, and four on their way.
// Assumed: C's head stays the same until it is sent.

localparam logic [25:0] FLongest = 26'd1 << 14;
localparam logic [25:0] FPatience = 26'd516 * FLongest;

logic f_started = 1'b0;
logic [25:0] f_passed;  // bytes that L has sent past the waiting C
pi2_pkg::size_t f_earning;  // the bytes that earned_q stands for
logic [25:0] f_credit;  // above the deepest debt
logic [25:0] f_coming;  // the least that it will reach
logic f_c_stayed;
pi2_pkg::size_t f_c_size;
logic [25:0] f_most;  // and the most

assign f_credit = credit_q + (26'd1 << 22);
assign f_coming = f_credit + 26'(f_earning) + 26'(sent_q);
assign f_most = f_credit + 26'(earned_q) + {4'b0, sent_q, 8'b0};

always_ff @(posedge clk_i) begin
  f_started <= 1'b1;
  {f_c_stayed, f_c_size} <= {c_waiting_i && !c_sent, c_size_i};
  f_earning <= rst_ni && c_waiting_i && classic_share_i != '0 ? sent_q : '0;
  if (!rst_ni || !c_waiting_i || classic_share_i == '0 || (sent_i && !choose_l_o)) f_passed <= '0;
  else if (sent_i) f_passed <= f_passed + 26'(l_size);
end

always_comb begin
  if (!f_started) assume (!rst_ni);
  if (f_c_stayed) assume (c_size_i == f_c_size);

  if (f_started) begin
    c_is_never_starved : assert (f_passed < FPatience);
    waiting_earns_credit : assert (f_passed <= f_coming && earned_q >= 22'(f_earning));
    the_credit_never_wraps : assert (f_most < 26'd8 << 22 && (due_q ? !credit_q[25] && f_credit < 26'd8 << 22 : f_credit < 26'd4 << 22));
    an_empty_queue_is_never_chosen : assert (choose_l_o ? l_waiting_i : c_waiting_i || !l_waiting_i);

    c_overtakes_l_after_waiting : cover (sent_i && l_waiting_i && c_waiting_i && !choose_l_o && f_passed > 26'd1500);
  end
end
