// One packet queue: a ring of beats and a ring of descriptors, each in inferred RAM.
//
// Every frame is written on trial to both queues, because its class is known only at
// its end. The queue that admits it moves its tail up; the other moves its write
// pointer back. No frame is ever stored in part.
module pi2_queue #(
    parameter int DATA_BITS = 512,
    parameter int BEATS     = 1024,  // a power of two
    parameter int FRAMES    = 256    // a power of two
) (
    input logic       clk_i,
    input logic       rst_ni,
    input logic [7:0] overhead_i,

    input  logic                            beat_valid_i,
    input  logic            [DATA_BITS-1:0] beat_i,
    input  logic                            end_i,    // with the last beat, or after it
    output logic                            room_o,   // for a beat, and for its frame to end
    output logic                            fits_o,   // the frame that ends now
    input  logic                            admit_i,
    input  pi2_pkg::frame_t                 frame_i,

    output logic                            head_valid_o,
    output pi2_pkg::frame_t                 head_o,
    output pi2_pkg::price_t                 price_o,
    input  logic                            read_i,       // a frame's first read removes it from the head
    output logic                            mid_frame_o,
    output logic                            last_o,       // a read now would end its frame
    output logic            [DATA_BITS-1:0] beat_o        // a clock after the read; held until the next
);

  localparam int BeatBits = $clog2(BEATS);
  localparam int SlotBits = $clog2(FRAMES);
  localparam int DescriptorBits = BeatBits + $bits(frame_i);

  // Nothing is used that was read in the clock that wrote it, so the RAMs need no bypass.
  (* no_rw_check *) logic [DATA_BITS-1:0] beats[BEATS];
  (* no_rw_check *) logic [DescriptorBits-1:0] descriptors[FRAMES];

  // Pointers have a bit more than addresses, to tell full from empty.
  // Beats from read_q to tail_q are admitted; those from tail_q to write_q are on trial.
  logic [BeatBits:0] read_q, tail_q, write_q;
  logic [SlotBits:0] slot_read_q, slot_write_q, frames_q;

  // Writing. Room that a read makes shows a clock later.

  logic [BeatBits:0] bound, write_next, write_d;
  logic full_q, on_trial_q, spilled_q, store, commit, reject;

  assign bound = {!read_q[BeatBits], read_q[BeatBits-1:0]};
  assign store = beat_valid_i && !full_q;
  assign write_next = write_q + 1'b1;
  assign write_d = store ? write_next : write_q;
  assign room_o = !full_q && !frames_q[SlotBits];
  assign fits_o = !spilled_q && !frames_q[SlotBits] && (beat_valid_i ? !full_q : on_trial_q);
  assign commit = end_i && admit_i && fits_o;
  assign reject = end_i && !commit;

  // A free slot takes every frame's descriptor, but only an admitted frame keeps it.
  always_ff @(posedge clk_i) begin
    if (store) beats[write_q[BeatBits-1:0]] <= beat_i;
    if (end_i && !frames_q[SlotBits]) descriptors[slot_write_q[SlotBits-1:0]] <= {write_d[BeatBits-1:0], frame_i};
  end

  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      write_q <= '0;
      tail_q <= '0;
      slot_write_q <= '0;
      {full_q, on_trial_q, spilled_q} <= '0;
    end else begin
      write_q <= reject ? tail_q : write_d;
      full_q <= reject ? tail_q == bound : store ? write_next == bound : write_q == bound;
      on_trial_q <= !end_i && (on_trial_q || store);
      spilled_q <= !end_i && (spilled_q || (beat_valid_i && full_q));
      if (commit) begin
        tail_q <= write_d;
        slot_write_q <= slot_write_q + 1'b1;
      end
    end
  end

  // Descriptors move up through three registers: the RAM's own, the next, and the head.

  logic [DescriptorBits-1:0] fetched_q, next_q, head_q;
  logic fetched_valid_q, next_valid_q, read, pop, fill_head, fill_next, fill_fetched, stored;
  pi2_pkg::frame_t next;
  pi2_pkg::size_t length;
  logic unused_next;

  assign read = read_i && (mid_frame_o || head_valid_o);
  assign pop = read && !mid_frame_o;
  assign fill_head = pop || !head_valid_o;
  assign fill_next = fill_head || !next_valid_q;
  assign fill_fetched = fill_next || !fetched_valid_q;
  assign stored = slot_read_q != slot_write_q;
  assign next = next_q[$bits(frame_i)-1:0];
  assign length = next.layout.length;
  assign unused_next = ^next;

  // With an overhead the shaper counts as a wire does: all that follows the Ethernet
  // header, tags and the padding to 60 bytes included.
  logic [14:0] extra_q;
  logic on_wire_q, padded;

  assign padded = length[13:6] == '0 && length[5:2] != 4'hf;

  always_ff @(posedge clk_i) begin
    on_wire_q <= overhead_i != '0;
    extra_q <= 15'(overhead_i) - 15'd14;
    if (fill_fetched) fetched_q <= descriptors[slot_read_q[SlotBits-1:0]];
    if (fill_next) next_q <= fetched_q;
    if (fill_head) begin
      head_q <= next_q;
      price_o.size <= length - 14'(next.layout.header);
      price_o.charge <= on_wire_q ? (padded ? 15'd60 : 15'(length)) + extra_q : 15'(length) - 15'(next.layout.header);
    end
  end

  // Reading.

  logic [BeatBits-1:0] head_end, end_q;  // the address after a frame's last beat
  logic [BeatBits:0] read_next_q;
  logic [SlotBits:0] frames_more, frames_less;

  assign {head_end, head_o} = head_q;
  assign last_o = mid_frame_o ? read_next_q[BeatBits-1:0] == end_q : read_next_q[BeatBits-1:0] == head_end;
  assign frames_more = frames_q + 1'b1;
  assign frames_less = frames_q - 1'b1;

  always_ff @(posedge clk_i) begin
    if (read) beat_o <= beats[read_q[BeatBits-1:0]];
    if (!mid_frame_o) end_q <= head_end;
  end

  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      read_q <= '0;
      read_next_q <= (BeatBits + 1)'(1);
      slot_read_q <= '0;
      frames_q <= '0;
      {fetched_valid_q, next_valid_q, head_valid_o, mid_frame_o} <= '0;
    end else begin
      if (fill_fetched) fetched_valid_q <= stored;
      if (fill_fetched && stored) slot_read_q <= slot_read_q + 1'b1;
      if (fill_next) next_valid_q <= fetched_valid_q;
      if (fill_head) head_valid_o <= next_valid_q;
      if (commit != pop) frames_q <= commit ? frames_more : frames_less;
      if (read) begin
        read_q <= read_next_q;
        read_next_q <= read_next_q + 1'b1;
        mid_frame_o <= !last_o;
      end
    end
  end

`ifdef FORMAL
  `include "pi2_queue.svh"
`endif

endmodule
