// No overflow and no underflow, whatever the inputs do: nothing is assumed but a reset.

logic f_started = 1'b0;
always_ff @(posedge clk_i) f_started <= 1'b1;

logic [BeatBits:0] f_admitted, f_written;  // beats
logic [SlotBits:0] f_unfetched;

assign f_admitted = tail_q - read_q;
assign f_written = write_q - read_q;
assign f_unfetched = slot_write_q - slot_read_q;

// Walk the frames in order: the one being read, the three that move up, and those still in RAM.
// Each must end after the one before, and the last at the tail.
logic [BeatBits:0] f_reached;
logic [BeatBits-1:0] f_rest;
logic [DescriptorBits-1:0] f_descriptor;
logic f_ordered, f_present;

always_comb begin
  f_reached = '0;
  f_ordered = 1'b1;
  for (int i = -4; i < FRAMES; i++) begin
    f_descriptor = i == -1 ? fetched_q : i == -2 ? next_q : i < 0 ? head_q : descriptors[slot_read_q[SlotBits-1:0]+SlotBits'(i)];
    f_present = i == -4 ? mid_frame_o : i == -3 ? head_valid_o : i == -2 ? next_valid_q : i == -1 ? fetched_valid_q
        : (SlotBits + 1)'(i) < f_unfetched;
    // Beats before the frame's last, counted from the read pointer.
    f_rest = (i == -4 ? end_q : f_descriptor[DescriptorBits-1-:BeatBits]) - read_q[BeatBits-1:0] - 1'b1;
    if (f_present) begin
      f_ordered = f_ordered && {1'b0, f_rest} >= f_reached;
      f_reached = {1'b0, f_rest} + 1'b1;
    end
  end
end

always_comb begin
  if (!f_started) assume (!rst_ni);

  if (f_started) begin
    beats_never_overflow : assert (f_admitted <= f_written && f_written <= (BeatBits + 1)'(BEATS));
    frames_never_overflow : assert (frames_q <= (SlotBits + 1)'(FRAMES) && f_unfetched <= frames_q);
    only_admitted_beats_are_read : assert (!read || f_admitted != '0);
    only_admitted_frames_are_taken : assert (!pop || frames_q != '0);
    every_frame_is_accounted_for : assert (32'(frames_q) == 32'(f_unfetched) + head_valid_o + next_valid_q + fetched_valid_q);
    the_flags_follow_the_pointers :
    assert ((full_q || !f_written[BeatBits]) && on_trial_q == (write_q != tail_q) && read_next_q == read_q + 1'b1);
    frames_tile_the_admitted_beats : assert (f_ordered && f_reached == f_admitted);
    no_beat_is_read_as_it_is_written : assert (!(read && store && read_q[BeatBits-1:0] == write_q[BeatBits-1:0]));
    no_descriptor_is_read_as_it_is_written :
    assert (!(stored && end_i && !frames_q[SlotBits] && slot_read_q[SlotBits-1:0] == slot_write_q[SlotBits-1:0]));

    every_beat_is_full : cover (f_admitted == (BeatBits + 1)'(BEATS));
    every_slot_is_full : cover (frames_q == (SlotBits + 1)'(FRAMES));
    a_frame_spills_though_room_has_come : cover (end_i && admit_i && spilled_q && !full_q);
    frames_come_and_go_in_one_clock : cover (commit && pop);
  end
end
