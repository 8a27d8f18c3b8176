// Marks, the limit and the guard. Assumed: the settings, the odds and the backlogs in
// bytes have been steady for as long as the pipeline takes to see them.

logic [2:0] f_age = '0;
logic [$bits(settings_i)+$bits(odds_i)+64:0] f_steady, f_steady_q;
logic [31:0] f_ahead;
logic [27:0] f_level;
logic f_guarded;

assign f_steady = {settings_i, odds_i, fallback_i, c_bytes_i, l_bytes_i};
assign f_ahead = class_o.to_l ? l_bytes_i : c_bytes_i;
assign f_level = fallback_i ? settings_i.guard_fallback_bytes
    : odds_i.classic >= settings_i.guard_overload ? settings_i.guard_overload_bytes : settings_i.guard_bytes;
assign f_guarded = settings_i.guard_bytes != '0 && f_ahead >= settings_i.min_backlog && f_ahead > 32'(f_level);

always_ff @(posedge clk_i) begin
  if (f_age != 3'd4) f_age <= f_age + 1'b1;
  f_steady_q <= f_steady;
end

always_comb begin
  assume (f_age <= 3'd4 && rst_ni == (f_age == 3'd4));
  if (f_age != '0) assume (f_steady == f_steady_q);

  if (f_age == 3'd4 && valid_o) begin
    only_capable_packets_are_marked : assert (!mark_o || class_o.capable);
    the_fate_is_what_happens : assert ((fate_o == pi2_pkg::Admitted) == admitted);
    what_does_not_fit_is_dropped : assert (fits_i[class_o.to_l] || fate_o == pi2_pkg::DroppedAtLimit);
    a_bad_frame_is_dropped : assert (!class_o.bad || admit_o == '0);
    the_limit_is_exact : assert (at_limit_q == (frames_o >= settings_i.limit));
    the_guard_lets_nothing_past : assert (!f_guarded || admit_o == '0);
    ecn_is_dropped_only_in_overload_or_by_the_guard : assert (fate_o != pi2_pkg::DroppedEcn || odds_i.overload || f_guarded);
    both_queues_count_as_backlog :
    assert (c_bytes_i + l_bytes_i >= settings_i.min_backlog || settings_i.slow_link || f_guarded || !(drop_q || mark_o));

    a_packet_is_admitted_with_a_mark : cover (admitted && mark_o);
    the_guard_drops_an_ecn_packet : cover (fate_o == pi2_pkg::DroppedEcn && !odds_i.overload);
  end
end
