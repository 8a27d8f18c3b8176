// Answers reads of the read-only registers.
//
// Reading the low word of a 64-bit value saves its high word, and reading any high
// word returns the saved one. Low then high is therefore always one consistent value.
module pi2_readout #(
    parameter int DATA_BITS    = 512,
    parameter int CLOCK_HZ     = 250_000_000,
    parameter int C_BYTES      = 65536,
    parameter int L_BYTES      = 65536,
    parameter int C_FRAMES     = 1024,
    parameter int L_FRAMES     = 1024,
    parameter int COUNTER_BITS = 64,
    parameter bit ON_CHIP_PI   = 1'b1,
    parameter bit C_IN_MEMORY  = 1'b0
) (
    input logic clk_i,

    input  logic [11:2] address_i,
    input  logic        read_i,
    output logic [31:0] data_o,     // three clocks after the address; 0 at every other one

    input pi2_pkg::time_t        now_i,
    input pi2_pkg::prob_t        prob_i,
    input logic                  overload_i,
    input logic                  fallback_i,
    input logic           [31:0] c_frames_i,
    input logic           [31:0] l_frames_i,
    input logic           [31:0] c_bytes_i,
    input logic           [31:0] l_bytes_i,
    input pi2_pkg::time_t        c_wait_i,
    input pi2_pkg::time_t        l_wait_i,
    input logic           [31:0] bad_frames_i,
    input logic           [31:0] damaged_frames_i,
    input logic           [31:0] memory_errors_i,

    // Looked up by the low bits of address_i, since every array is aligned to its size.
    input logic [COUNTER_BITS-1:0] event_packets_i,
    input logic [COUNTER_BITS-1:0] event_bytes_i,
    input logic [COUNTER_BITS-1:0] delay_sum_i,
    input logic [COUNTER_BITS-1:0] sent_bytes_i,
    input logic [COUNTER_BITS-1:0] discards_i,
    input logic [COUNTER_BITS-1:0] delay_bin_i
);

  logic [11:0] address;
  logic [31:0] narrow, narrow_q, high_q;
  logic [63:0] wide_q;
  logic [6:0] array_q;  // one bit for each array of wide values
  logic is_wide_q;

  assign address = {address_i, 2'b0};

  always_comb begin
    case (address)
      pi2_regs_pkg::IdOffset: narrow = pi2_regs_pkg::IdValue;
      pi2_regs_pkg::VersionOffset: narrow = pi2_regs_pkg::VersionValue;
      pi2_regs_pkg::ClockHzOffset: narrow = CLOCK_HZ;
      pi2_regs_pkg::BuildOffset: narrow = pi2_regs_pkg::build_word(8'(DATA_BITS / 8), 8'(COUNTER_BITS), ON_CHIP_PI, C_IN_MEMORY);
      pi2_regs_pkg::BufferBytesOffset: narrow = C_BYTES;
      pi2_regs_pkg::BufferBytesOffset + 12'd4: narrow = L_BYTES;
      pi2_regs_pkg::BufferFramesOffset: narrow = C_FRAMES;
      pi2_regs_pkg::BufferFramesOffset + 12'd4: narrow = L_FRAMES;
      pi2_regs_pkg::StatusOffset: narrow = pi2_regs_pkg::status_word(prob_i, overload_i, fallback_i);
      pi2_regs_pkg::BacklogFramesOffset: narrow = c_frames_i;
      pi2_regs_pkg::BacklogFramesOffset + 12'd4: narrow = l_frames_i;
      pi2_regs_pkg::BacklogBytesOffset: narrow = c_bytes_i;
      pi2_regs_pkg::BacklogBytesOffset + 12'd4: narrow = l_bytes_i;
      pi2_regs_pkg::BadFramesOffset: narrow = bad_frames_i;
      pi2_regs_pkg::DamagedFramesOffset: narrow = C_IN_MEMORY ? damaged_frames_i : '0;
      pi2_regs_pkg::MemoryErrorsOffset: narrow = C_IN_MEMORY ? memory_errors_i : '0;
      default: narrow = '0;
    endcase
  end

  always_ff @(posedge clk_i) begin
    array_q <= {
      pi2_regs_pkg::in_discards(address),
      pi2_regs_pkg::in_queue(address), pi2_regs_pkg::in_delay_bins(address), pi2_regs_pkg::in_sent_bytes(address),
      pi2_regs_pkg::in_delay_sum(address), pi2_regs_pkg::in_event_bytes(address), pi2_regs_pkg::in_event_packets(address)
    };
    is_wide_q <= array_q != '0;
    narrow_q <= narrow;
    wide_q <= {64{array_q[0]}} & 64'(event_packets_i) | {64{array_q[1]}} & 64'(event_bytes_i)
        | {64{array_q[2]}} & 64'(delay_sum_i) | {64{array_q[3]}} & 64'(sent_bytes_i)
        | {64{array_q[4]}} & 64'(delay_bin_i) | {64{array_q[5]}} & {address[3] ? l_wait_i : c_wait_i, now_i}
        | {64{array_q[6]}} & 64'(discards_i);
    if (read_i && is_wide_q && !address[2]) high_q <= wide_q[63:32];
  end

  assign data_o = !is_wide_q ? narrow_q : address[2] ? high_q : wide_q[31:0];

endmodule
