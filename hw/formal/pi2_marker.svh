// RFC 3168 5 and RFC 9331 5, bit by bit, whatever mark_i says. The solver picks any
// byte of the beat, and the position of that byte in its frame is counted afresh here.
// Assumed: the layout holds for a whole frame.

logic f_started = 1'b0;
logic [15:0] f_offset;  // of this beat in its frame; sticks after 15 beats
logic [1:0] f_vlans, f_ecn_q, f_ecn;
logic f_ipv6, f_mark;

(* anyseq *) logic [$clog2(Bytes)-1:0] f_lane;
logic [15:0] f_position, f_ecn_at, f_checksum_at;
logic [7:0] f_in, f_out, f_ecn_byte, f_ecn_mask;
logic [15:0] f_checksum_in, f_checksum_out;
logic [17:0] f_sum_in, f_sum_out;

assign f_position = f_offset + 16'(f_lane);
assign f_ecn_at = 16'd15 + {12'b0, vlans_i, 2'b0};
assign f_checksum_at = f_ecn_at + 16'd9;
assign f_in = 8'(data_i >> 8 * f_lane);
assign f_out = 8'(data_o >> 8 * f_lane);
assign f_ecn_mask = ipv6_i ? 8'h30 : 8'h03;
assign f_ecn_byte = 8'(data_i >> 8 * f_ecn_at[$clog2(Bytes)-1:0]);

// The frame's ECN field as it came in, from its beat on.
assign f_ecn = f_offset > f_ecn_at ? f_ecn_q : f_offset + 16'(Bytes) <= f_ecn_at ? 2'b00 : ipv6_i ? f_ecn_byte[5:4] : f_ecn_byte[1:0];

assign f_checksum_in = {f_in, 8'(data_i >> 8 * f_lane + 8)};
assign f_checksum_out = {f_out, 8'(data_o >> 8 * f_lane + 8)};
assign f_sum_in = 18'(f_checksum_in) + 18'(f_ecn);
assign f_sum_out = 18'(f_checksum_out) + 18'(pi2_pkg::Ce);

logic f_changes;
assign f_changes = mark_i && f_ecn[0] != f_ecn[1];

always_ff @(posedge clk_i) begin
  f_started <= 1'b1;
  {f_vlans, f_ipv6, f_mark} <= {vlans_i, ipv6_i, mark_i};
  if (!rst_ni || (beat_i && last_i)) f_offset <= '0;
  else if (beat_i && f_offset < 16'(15 * Bytes)) f_offset <= f_offset + 16'(Bytes);
  if (beat_i) f_ecn_q <= f_ecn;
end

always_comb begin
  if (!f_started) assume (!rst_ni);
  assume (vlans_i != 2'd3);
  if (f_offset != '0) assume ({vlans_i, ipv6_i, mark_i} == {f_vlans, f_ipv6, f_mark});

  if (f_started) begin
    beats_are_counted : assert (f_offset == 16'(index_q) * 16'(Bytes));
    growth_is_remembered : assert (growth_q == (f_offset > f_ecn_at && f_changes ? ~f_ecn : 2'b00));

    not_ect_is_never_marked : assert (f_ecn != pi2_pkg::NotEct || data_o == data_i);
    ce_is_never_cleared : assert (f_ecn != pi2_pkg::Ce || data_o == data_i);
    nothing_changes_unasked : assert (mark_i || data_o == data_i);
    if (f_position == f_ecn_at) begin
      ect_changes_only_to_ce : assert (f_out == (f_changes ? f_in | f_ecn_mask : f_in));
    end else if (ipv6_i || f_position[15:1] != f_checksum_at[15:1]) begin
      no_other_byte_changes : assert (f_out == f_in);
    end else if (f_position == f_checksum_at && f_changes) begin
      // Equal in ones' complement arithmetic, so the header sums to what it did.
      the_checksum_stays_right : assert (f_sum_out == f_sum_in || f_sum_out == f_sum_in + 18'hffff);
      the_checksum_wraps : cover (f_sum_out != f_sum_in && vlans_i == 2'd2);
    end

    ipv6_is_marked : cover (marked_o && ipv6_i && vlans_i == 2'd1);
    not_ect_is_asked_to_be_marked : cover (beat_i && mark_i && f_position == f_ecn_at && f_ecn == pi2_pkg::NotEct);
  end
end
