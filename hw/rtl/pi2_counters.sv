// Packets and bytes by queue and event, and the sum of sojourns (RFC 9332 2.5.2).
// They are flip-flops because an arrival, a departure and a mark can share a clock.
module pi2_counters #(
    parameter int BITS = 64
) (
    input logic clk_i,
    input logic rst_ni,

    input pi2_pkg::tally_t       arrived_i,
    input logic            [1:0] fate_i,
    input logic                  fallback_i,
    input pi2_pkg::tally_t       forwarded_i,
    input logic                  discarded_i,  // in place of forwarded_i.valid
    input logic                  capable_i,
    input pi2_pkg::size_t        forwarded_size_i,
    input pi2_pkg::time_t        sojourn_i,
    input pi2_pkg::tally_t       marked_i,
    input logic                  bad_i,
    input logic                  damaged_i,
    input logic            [1:0] memory_errors_i,  // how many on this clock

    input  logic [     3:0] event_i,     // 8 queue + event; answered a clock later
    output logic [BITS-1:0] packets_o,
    output logic [BITS-1:0] bytes_o,
    input  logic            of_l_i,
    output logic [BITS-1:0] delay_sum_o,
    output logic [BITS-1:0] sent_bytes_o,
    output logic [BITS-1:0] discards_o,
    output logic [    31:0] bad_frames_o,
    output logic [    31:0] damaged_frames_o,
    output logic [    31:0] memory_errors_o
);

  // Events 0 to 3 are the fates. Event 6, queue protection's, never happens here.
  localparam int Forwarded = 4;
  localparam int Marked = 5;
  localparam int Fallback = 7;

  (* mem2reg *) logic [BITS-1:0] packets_q[16];
  (* mem2reg *) logic [BITS-1:0] bytes_q[16];
  (* mem2reg *) logic [BITS-1:0] delay_sum_q[2];
  (* mem2reg *) logic [BITS-1:0] sent_bytes_q[2];
  (* mem2reg *) logic [BITS-1:0] discards_q[2];

  for (genvar i = 0; i < 16; i++) begin : g_event
    localparam int Event = i % 8;

    logic valid, in_l, happens;
    pi2_pkg::size_t length;

    assign {valid, in_l, length} = Event == Forwarded ? forwarded_i : Event == Marked ? marked_i : arrived_i;
    assign happens = valid && in_l == (i >= 8)
        && (Event < 4 ? fate_i == 2'(Event) : Event == Fallback ? fallback_i : Event <= Marked);

    logic counting;
    logic [1:0] more_packets;
    logic [14:0] more_bytes;

    if (Event == 1 || Event == 2) begin : g_drop
      // A drop at admission and a discard can share a clock, so they are added up first.
      logic discarded;
      assign discarded = discarded_i && forwarded_i.in_l == (i >= 8) && capable_i == (Event == 2);
      always_ff @(posedge clk_i) begin
        counting <= rst_ni && (happens || discarded);
        more_packets <= 2'(happens) + 2'(discarded);
        more_bytes <= (happens ? 15'(length) : '0) + (discarded ? 15'(forwarded_i.length) : '0);
      end
    end else begin : g_other
      assign {counting, more_packets, more_bytes} = {happens, 2'd1, 15'(length)};
    end

    always_ff @(posedge clk_i) begin
      if (!rst_ni) begin
        packets_q[i] <= '0;
        bytes_q[i]   <= '0;
      end else if (counting) begin
        packets_q[i] <= packets_q[i] + BITS'(more_packets);
        bytes_q[i]   <= bytes_q[i] + BITS'(more_bytes);
      end
    end
  end

  for (genvar i = 0; i < 2; i++) begin : g_queue
    always_ff @(posedge clk_i) begin
      if (!rst_ni) begin
        delay_sum_q[i]  <= '0;
        sent_bytes_q[i] <= '0;
        discards_q[i]   <= '0;
      end else if (forwarded_i.in_l == 1'(i)) begin
        if (forwarded_i.valid) delay_sum_q[i] <= delay_sum_q[i] + BITS'(sojourn_i);
        if (forwarded_i.valid || discarded_i) sent_bytes_q[i] <= sent_bytes_q[i] + BITS'(forwarded_size_i);
        if (discarded_i) discards_q[i] <= discards_q[i] + 1'b1;
      end
    end
  end

  always_ff @(posedge clk_i) begin
    bad_frames_o <= rst_ni ? bad_frames_o + 32'(bad_i) : '0;
    damaged_frames_o <= rst_ni ? damaged_frames_o + 32'(damaged_i) : '0;
    memory_errors_o <= rst_ni ? memory_errors_o + 32'(memory_errors_i) : '0;
    packets_o <= packets_q[event_i];
    bytes_o <= bytes_q[event_i];
  end

  assign delay_sum_o = delay_sum_q[of_l_i];
  assign sent_bytes_o = sent_bytes_q[of_l_i];
  assign discards_o = discards_q[of_l_i];

endmodule
