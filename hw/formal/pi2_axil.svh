// AXI4-Lite (AMBA AXI, A3.3): one response to each request and none without, held until
// taken, and soon. Only the manager's own rule is assumed: valid stays up until ready.

logic f_started = 1'b0, f_running;
logic f_aw_waited, f_w_waited, f_ar_waited, f_b_waited, f_r_waited;
logic [31:0] f_rdata;
logic [1:0] f_writes, f_reads;  // accepted and not yet answered
logic [3:0] f_write_age, f_read_age;

always_ff @(posedge clk_i) begin
  f_started <= 1'b1;
  f_running <= rst_ni;
  f_aw_waited <= awvalid_i && !awready_o;
  f_w_waited <= wvalid_i && !wready_o;
  f_ar_waited <= arvalid_i && !arready_o;
  f_b_waited <= bvalid_o && !bready_i;
  f_r_waited <= rvalid_o && !rready_i;
  f_rdata <= rdata_o;
  f_writes <= rst_ni ? f_writes + 2'(awvalid_i && awready_o) - 2'(bvalid_o && bready_i) : '0;
  f_reads <= rst_ni ? f_reads + 2'(arvalid_i && arready_o) - 2'(rvalid_o && rready_i) : '0;
  f_write_age <= rst_ni && awvalid_i && wvalid_i && !bvalid_o ? f_write_age + 1'b1 : '0;
  f_read_age <= rst_ni && (arvalid_i || f_reads != '0) && !rvalid_o ? f_read_age + 1'b1 : '0;
end

always_comb begin
  if (!f_started) assume (!rst_ni);
  if (f_started && f_running && f_aw_waited) assume (awvalid_i);
  if (f_started && f_running && f_w_waited) assume (wvalid_i);
  if (f_started && f_running && f_ar_waited) assume (arvalid_i);

  if (f_started && !f_running) silent_after_reset : assert (!bvalid_o && !rvalid_o);
  if (f_started && f_running) begin
    write_response_is_held : assert (!f_b_waited || bvalid_o);
    read_response_is_held : assert (!f_r_waited || (rvalid_o && rdata_o == f_rdata));
  end
  if (f_started) begin
    one_request_at_a_time : assert ($onehot0({step_q, awready_o}) && (!awready_o || writing_q) && (!write_o || awready_o));
    a_write_has_address_and_data : assert (idle || !writing_q || may_write);
    a_read_has_an_address : assert (!arready_o || may_read);
    each_write_has_one_response : assert (f_writes == 2'(bvalid_o));
    each_read_has_one_response : assert (f_reads == 2'(step_q[3:1] != '0 && !writing_q) + 2'(rvalid_o) && f_reads <= 2'd1);
    reads_cannot_starve_a_write : assert (f_write_age <= 4'd11);
    writes_cannot_starve_a_read : assert (f_read_age <= 4'd11);

    both_responses_wait : cover (f_running && f_b_waited && f_r_waited && bready_i && rready_i);
    a_write_yields_to_a_read : cover (f_write_age == 4'd9);
  end
end
