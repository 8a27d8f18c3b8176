// What one queue holds, and how long its head has waited.
module pi2_backlog #(
    parameter int FRAMES = 256,
    parameter int BYTES  = 65536
) (
    input logic           clk_i,
    input logic           rst_ni,
    input pi2_pkg::time_t now_i,

    input logic           came_i,
    input pi2_pkg::size_t came_size_i,
    input logic           went_i,       // the head
    input logic           head_valid_i,
    input pi2_pkg::size_t head_size_i,
    input pi2_pkg::time_t head_arrived_i,

    output logic           [31:0] frames_o,  // a clock late
    output logic           [31:0] bytes_o,   // likewise
    output logic                  went_o,    // frames_o has yet to show it
    output pi2_pkg::time_t        wait_o     // made odd; 0 when empty
);

  localparam int FrameBits = $clog2(FRAMES + 1);
  localparam int ByteBits = BYTES < 16384 ? 14 : $clog2(BYTES + 1);

  logic [FrameBits-1:0] frames_q;
  logic [ByteBits-1:0] bytes_q, came_size_q, went_size_q;
  pi2_pkg::time_t oldest_q;
  logic came_q, waiting_q;

  always_ff @(posedge clk_i) begin
    {came_q, went_o} <= {came_i, went_i};
    came_size_q <= came_i ? ByteBits'(came_size_i) : '0;
    went_size_q <= went_i ? ByteBits'(head_size_i) : '0;
    frames_q <= rst_ni ? frames_q + {{(FrameBits - 1) {went_o && !came_q}}, went_o != came_q} : '0;
    bytes_q <= rst_ni ? bytes_q + came_size_q - went_size_q : '0;

    // The wait is the head's own age, so it grows while the queue is not served.
    // While the next head is on its way from memory, the last one's age bounds it.
    waiting_q <= frames_q != '0;
    if (head_valid_i) oldest_q <= head_arrived_i;
    else if (!waiting_q) oldest_q <= now_i;
    wait_o <= waiting_q ? (now_i - oldest_q) | 32'd1 : '0;
  end

  assign frames_o = 32'(frames_q);
  assign bytes_o  = 32'(bytes_q);

endmodule
