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
    input logic           clk_i,
    input logic           rst_ni,
    input pi2_pkg::time_t now_i,

    input  logic                            beat_valid_i,
    input  logic            [DATA_BITS-1:0] beat_i,
    input  logic                            end_i,    // with the last beat, or after it
    output logic                            fits_o,   // the frame that ends now
    input  logic                            admit_i,
    input  pi2_pkg::frame_t                 frame_i,

    output logic                            head_valid_o,
    output pi2_pkg::frame_t                 head_o,
    input  logic                            read_i,       // a frame's first read removes it from the head
    output logic                            mid_frame_o,
    output logic                            last_o,       // a read now would end its frame
    output logic            [DATA_BITS-1:0] beat_o,       // a clock after the read; held until the next

    output logic           [31:0] frames_o,
    output logic           [31:0] bytes_o,
    output pi2_pkg::time_t        wait_o     // of the head, made odd; 0 when empty
);

  localparam int BeatBits = $clog2(BEATS);
  localparam int SlotBits = $clog2(FRAMES);
  localparam int ByteBits = $clog2(BEATS * DATA_BITS / 8) + 1;
  localparam int DescriptorBits = BeatBits + $bits(frame_i);

  // No address is ever read in the clock that writes it, so the RAMs need no bypass.
  (* no_rw_check *) logic [DATA_BITS-1:0] beats[BEATS];
  (* no_rw_check *) logic [DescriptorBits-1:0] descriptors[FRAMES];

  // Pointers have a bit more than addresses, to tell full from empty.
  // Beats from read_q to tail_q are admitted; those from tail_q to write_q are on trial.
  logic [BeatBits:0] read_q, tail_q, write_q, write_d;
  logic [SlotBits:0] slot_read_q, slot_write_q, frames_q;
  logic [ByteBits-1:0] bytes_q;

  // Writing.

  logic full, spilled_q, store, commit;

  assign full = write_q == {!read_q[BeatBits], read_q[BeatBits-1:0]};
  assign store = beat_valid_i && !full;
  assign write_d = write_q + (BeatBits + 1)'(store);
  assign fits_o = !spilled_q && !frames_q[SlotBits] && (beat_valid_i ? !full : write_q != tail_q);
  assign commit = end_i && admit_i && fits_o;

  always_ff @(posedge clk_i) begin
    if (store) beats[write_q[BeatBits-1:0]] <= beat_i;
    if (commit) descriptors[slot_write_q[SlotBits-1:0]] <= {write_d[BeatBits-1:0], frame_i};
  end

  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      write_q <= '0;
      tail_q <= '0;
      slot_write_q <= '0;
      spilled_q <= 1'b0;
    end else begin
      write_q   <= end_i && !commit ? tail_q : write_d;
      spilled_q <= !end_i && (spilled_q || (beat_valid_i && full));
      if (commit) begin
        tail_q <= write_d;
        slot_write_q <= slot_write_q + 1'b1;
      end
    end
  end

  // Reading. The descriptor RAM's output register is the head of the queue.

  logic [DescriptorBits-1:0] descriptor_q;
  logic [BeatBits-1:0] head_end, end_q;  // the address after a frame's last beat
  logic [BeatBits:0] read_d;
  logic read, pop, fetch;

  assign {head_end, head_o} = descriptor_q;
  assign read = read_i && (mid_frame_o || head_valid_o);
  assign pop = read && !mid_frame_o;
  assign fetch = slot_read_q != slot_write_q && (pop || !head_valid_o);
  assign read_d = read_q + 1'b1;
  assign last_o = read_d[BeatBits-1:0] == (mid_frame_o ? end_q : head_end);

  always_ff @(posedge clk_i) begin
    if (read) beat_o <= beats[read_q[BeatBits-1:0]];
    if (fetch) descriptor_q <= descriptors[slot_read_q[SlotBits-1:0]];
    if (pop) end_q <= head_end;
  end

  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      read_q <= '0;
      slot_read_q <= '0;
      head_valid_o <= 1'b0;
      mid_frame_o <= 1'b0;
    end else begin
      head_valid_o <= fetch || (head_valid_o && !pop);
      if (fetch) slot_read_q <= slot_read_q + 1'b1;
      if (read) begin
        read_q <= read_d;
        mid_frame_o <= !last_o;
      end
    end
  end

  // Telemetry. The wait is the head's own age, so it grows while the queue is not served.

  logic [ByteBits-1:0] bytes_in, bytes_out;

  assign bytes_in = commit ? ByteBits'(frame_i.layout.size) : '0;
  assign bytes_out = pop ? ByteBits'(head_o.layout.size) : '0;

  always_ff @(posedge clk_i) begin
    frames_q <= rst_ni ? frames_q + (SlotBits + 1)'(commit) - (SlotBits + 1)'(pop) : '0;
    bytes_q  <= rst_ni ? bytes_q + bytes_in - bytes_out : '0;
    wait_o   <= head_valid_o ? (now_i - head_o.arrived) | 32'd1 : '0;
  end

  assign frames_o = 32'(frames_q);
  assign bytes_o  = 32'(bytes_q);

`ifdef FORMAL
  `include "pi2_queue.svh"
`endif

endmodule
