// RFC 3168 5 and RFC 9331 5, bit by bit, whatever mark_i says. The solver picks any
// byte of the beat that leaves, and its position in its frame is counted afresh here.
// Assumed: the layout holds for a whole frame, and advance_i, which only stops time, is high.

logic f_started = 1'b0;
logic [15:0] f_offset;  // of the beat that leaves; sticks after 15 beats
logic [2:0] f_shift, f_shift_q;
logic [1:0] f_ecn_q, f_ecn;
logic f_ipv6, f_mark;
logic [3:0] f_index_q, f_index;  // index_q, as the beat moves along
logic [1:0] f_growth;

(* anyseq *) logic [$clog2(Bytes)-1:0] f_lane;
logic [15:0] f_position, f_ecn_at, f_checksum_at;
logic [7:0] f_in, f_out, f_ecn_byte, f_ecn_mask;
logic [15:0] f_checksum_in, f_checksum_out;
logic [17:0] f_sum_in, f_sum_out;

assign f_position = f_offset + 16'(f_lane);
assign f_ecn_at = 16'd15 + {11'b0, f_shift, 2'b0};
assign f_checksum_at = f_ecn_at + 16'd9;
assign f_in = 8'(data_q >> 8 * f_lane);
assign f_out = 8'(data_o >> 8 * f_lane);
assign f_ecn_mask = f_ipv6 ? 8'h30 : 8'h03;
assign f_ecn_byte = 8'(data_q >> 8 * f_ecn_at[$clog2(Bytes)-1:0]);

// The frame's ECN field as it came in, from its beat on.
assign f_ecn = f_offset > f_ecn_at ? f_ecn_q : f_offset + 16'(Bytes) <= f_ecn_at ? 2'b00 : f_ipv6 ? f_ecn_byte[5:4] : f_ecn_byte[1:0];

assign f_checksum_in = {f_in, 8'(data_q >> 8 * f_lane + 8)};
assign f_checksum_out = {f_out, 8'(data_o >> 8 * f_lane + 8)};
assign f_sum_in = 18'(f_checksum_in) + 18'(f_ecn);
assign f_sum_out = 18'(f_checksum_out) + 18'(pi2_pkg::Ce);

logic f_changes;
assign f_changes = f_mark && f_ecn[0] != f_ecn[1];

always_ff @(posedge clk_i) begin
  f_started <= 1'b1;
  {f_shift, f_shift_q, f_ipv6, f_mark, f_growth} <= {f_shift_q, shift_i, ipv6_q, mark_i, growth_q};
  {f_index, f_index_q} <= {f_index_q, index_q};
  if (!rst_ni) {f_index, f_index_q, f_growth} <= '0;
  if (!rst_ni || (valid_o && last_o)) f_offset <= '0;
  else if (valid_o && f_offset < 16'(15 * Bytes)) f_offset <= f_offset + 16'(Bytes);
  if (valid_o) f_ecn_q <= f_ecn;
end

always_comb begin
  if (!f_started) assume (!rst_ni);
  assume (advance_i && shift_i <= 3'd4);
  if (index_q != '0) assume ({shift_i, ipv6_i} == {f_shift_q, ipv6_q});
  if (f_index_q != '0) assume (mark_i == f_mark);

  if (f_started) begin
    beats_are_counted : assert (f_offset == 16'(f_index) * 16'(Bytes));
    growth_is_remembered : assert (f_growth == (f_offset > f_ecn_at && f_changes ? ~f_ecn : 2'b00));
  end
  if (f_started && valid_o) begin
    not_ect_is_never_marked : assert (f_ecn != pi2_pkg::NotEct || data_o == data_q);
    ce_is_never_cleared : assert (f_ecn != pi2_pkg::Ce || data_o == data_q);
    nothing_changes_unasked : assert (f_mark || data_o == data_q);
    if (f_position == f_ecn_at) begin
      ect_changes_only_to_ce : assert (f_out == (f_changes ? f_in | f_ecn_mask : f_in));
    end else if (f_ipv6 || f_position[15:1] != f_checksum_at[15:1]) begin
      no_other_byte_changes : assert (f_out == f_in);
    end else if (f_position == f_checksum_at && f_changes) begin
      // Equal in ones' complement arithmetic, so the header sums to what it did.
      the_checksum_stays_right : assert (f_sum_out == f_sum_in || f_sum_out == f_sum_in + 18'hffff);
      the_checksum_wraps : cover (f_sum_out != f_sum_in && f_shift == 3'd4);
    end

    f_ipv6s_marked : cover (marked_o && f_ipv6 && f_shift == 3'd1);
    not_ect_is_asked_to_be_marked : cover (valid_o && f_mark && f_position == f_ecn_at && f_ecn == pi2_pkg::NotEct);
  end
end
