// AXI4-Stream (AMBA AXI-Stream, 2.2) at the core's output: a beat is held until it is
// taken, and every beat comes out once, unchanged and in its turn. Nothing is assumed
// of either side.

logic f_started = 1'b0, f_running, f_waited;
logic [BITS-1:0] f_held;
logic [1:0] f_in, f_out, f_inside;  // beats, modulo 4

// The solver picks any one beat to follow.
(* anyconst *) logic [1:0] f_turn;
logic [BITS-1:0] f_followed;

assign f_inside = f_in - f_out;

always_ff @(posedge clk_i) begin
  f_started <= 1'b1;
  f_running <= rst_ni;
  f_waited <= valid_o && !ready_i;
  f_held <= data_o;
  f_in <= rst_ni ? f_in + 2'(valid_i && ready_o) : '0;
  f_out <= rst_ni ? f_out + 2'(valid_o && ready_i) : '0;
  if (valid_i && ready_o && f_in == f_turn) f_followed <= data_i;
end

always_comb begin
  if (!f_started) assume (!rst_ni);

  if (f_started && !f_running) silent_after_reset : assert (!valid_o);
  if (f_started && f_running && f_waited) a_beat_is_held : assert (valid_o && data_o == f_held);
  if (f_started) begin
    no_beat_is_lost_or_doubled : assert (f_inside == 2'(valid_o) + 2'(spare_valid_q));
    valid_does_not_wait_for_ready : assert (f_inside == '0 || valid_o);
    if (valid_o && f_out == f_turn) a_beat_leaves_in_its_turn : assert (data_o == f_followed);
    if (spare_valid_q && f_out + 2'd1 == f_turn) the_spare_is_next : assert (spare_q == f_followed);

    the_spare_is_used : cover (f_running && spare_valid_q && ready_i);
    a_beat_passes_every_clock : cover (f_running && f_out == 2'd3 && valid_i && ready_o && valid_o && ready_i);
  end
end
