// AXI4 (AMBA AXI, A3.2 to A3.4) from the manager's side, and that no word is read too soon
// or overwritten. Assumed: the subordinate answers only what it was asked, and the writer heeds room_o.

logic f_started = 1'b0, f_running, f_had_room;
logic f_aw_waited, f_w_waited, f_ar_waited, f_wlast;
logic [Bits+6:0] f_aw, f_ar;
logic [DATA_BITS-1:0] f_wdata;
logic [Bits-1:0] f_sent, f_received;  // pointers after the last W and R beats
logic [Bits-1:0] f_burst_end;  // of the latest write
logic [3:0] f_finished;  // bursts whose last beat has gone, without an answer

always_ff @(posedge clk_i) begin
  {f_started, f_running, f_had_room} <= {1'b1, rst_ni, rst_ni && room_o};
  {f_aw_waited, f_aw} <= {awvalid_o && !awready_i, awaddr_o, awlen_o};
  {f_ar_waited, f_ar} <= {arvalid_o && !arready_i, araddr_o, arlen_o};
  {f_w_waited, f_wlast, f_wdata} <= {wvalid_o && !wready_i, wlast_o, wdata_o};
  f_sent <= f_sent + Bits'(wvalid_o && wready_i);
  f_received <= f_received + Bits'(rvalid_i);
  f_finished <= f_finished + 4'(wvalid_o && wready_i && wlast_o) - 4'(bvalid_i);
  if (new_write) f_burst_end <= addressed + Bits'(awlen_o) + 1'b1;
  if (!rst_ni) {f_sent, f_received, f_finished, f_burst_end} <= '0;
end

logic [Bits-1:0] f_data_end, f_address_end;

assign f_data_end = sending_q ? f_sent + left_q + 1'b1 : f_sent;
assign f_address_end = awvalid_o && !new_write ? addressed + awlen_o + 1'b1 : addressed;

// Distances from taken_q.
logic [Bits-1:0] f_landed, f_asked, f_stored, f_marked, f_addressed, f_gone, f_pushed;
logic [31:0] f_asking, f_addressing;  // with the burst on offer

assign {f_landed, f_asked, f_stored} = {f_received - taken_q, asked - taken_q, stored_q - taken_q};
assign {f_marked, f_addressed} = {mark_q - taken_q, addressed - taken_q};
assign {f_gone, f_pushed} = {f_sent - taken_q, pushed_q - taken_q};
assign f_asking = 32'(f_asked) + (arvalid_o ? 32'(arlen_o) + 1 : 0);
assign f_addressing = 32'(f_addressed) + (awvalid_o ? 32'(awlen_o) + 1 : 0);

always_comb begin
  if (!f_started) assume (!rst_ni);
  if (push_i) assume (f_had_room);
  if (bvalid_i) assume (open_q != '0 && f_finished != '0);
  if (rvalid_i) assume (f_received != asked);

  if (f_started && !f_running) silent_after_reset : assert (!awvalid_o && !wvalid_o && !arvalid_o);
  if (f_started && f_running) begin
    a_write_address_is_held : assert (!f_aw_waited || (awvalid_o && {awaddr_o, awlen_o} == f_aw));
    write_data_is_held : assert (!f_w_waited || (wvalid_o && wlast_o == f_wlast && wdata_o == f_wdata));
    a_read_address_is_held : assert (!f_ar_waited || (arvalid_o && {araddr_o, arlen_o} == f_ar));
  end
  if (f_started) begin
    no_write_crosses_a_boundary : assert (!awvalid_o || 32'(awaddr_o) % BURST + 32'(awlen_o) < BURST);
    no_read_crosses_a_boundary : assert (!arvalid_o || 32'(araddr_o) % BURST + 32'(arlen_o) < BURST);
    wlast_ends_each_burst : assert (f_burst_end == f_data_end && (!sending_q || left_q < BURST));
    bursts_follow_each_other :
    assert (f_burst_end == f_address_end && !(new_write && (sending_q || !awvalid_o)));
    every_write_is_answered_once :
    assert (open_q <= 4'd8 && owed_q <= open_q && !(awvalid_o && open_q[3]) && f_finished + 4'(sending_q) == open_q + 4'(awvalid_o && !new_write));
    only_written_words_are_read : assert (f_landed <= f_asked && f_asking <= f_stored && f_stored <= f_marked && f_marked <= f_addressed);
    no_unread_word_is_overwritten : assert (f_addressing <= WORDS && f_addressing <= f_pushed);
    read_data_has_room : assert (f_asking <= NEAR && 32'(f_landed) == 32'(landed) + 32'(valid_o));
    staging_never_overflows : assert (staged <= NEAR && Bits'(pushed_q - f_sent) == Bits'(staged) + Bits'(staged_valid));
    data_stays_within_its_burst :
    assert (f_gone <= f_addressing && f_finished <= 4'd8 && !(sending_q && awvalid_o && left_q > awlen_o));
    stored_words_have_been_sent : assert (f_stored <= f_gone && f_gone <= f_pushed);
    the_mark_waits_for_its_answers : assert (owed_q > f_finished ? mark_q == f_burst_end : f_marked <= f_gone);

    data_goes_before_its_address : cover (awvalid_o && !new_write && !sending_q);
    two_writes_are_open : cover (open_q == 4'd2);
    a_word_comes_back : cover (valid_o && ready_i);
  end
end
