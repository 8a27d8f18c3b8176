// Picks a queue whose head has waited too long, for egress to discard. The last two frames of
// a queue stay, as in the P4 program. A head that C's memory has damaged is always discarded.
//
// A head's wait is known three clocks after it became the head. After a discard the link is
// held for that long, since the next head is likely to be too old as well.
module pi2_guard (
    input logic clk_i,
    input logic rst_ni,

    input pi2_regs_pkg::guard_settings_t settings_i,
    input logic                          overload_i,  // p' has reached GUARD_OVERLOAD
    input logic                          fallback_i,

    // In the pairs, bit 0 is C and bit 1 is L.
    input pi2_pkg::time_t        c_wait_i,
    input pi2_pkg::time_t        l_wait_i,
    input logic           [ 1:0] several_i,     // two frames wait behind the head
    input logic           [ 1:0] head_valid_i,
    input logic           [ 1:0] read_i,
    input logic                  damaged_i,     // C's head

    output logic       hold_o,    // start no frame on the link
    output logic [1:0] discard_o  // at most one bit
);

  pi2_pkg::time_t level_q;
  logic [1:0] stale_q, same_head, due;
  logic [5:0] same_head_q;
  logic on_q;

  assign same_head = head_valid_i & ~read_i;
  assign due = stale_q & same_head & same_head_q[5:4] & same_head_q[3:2] & same_head_q[1:0];

  always_ff @(posedge clk_i) begin
    level_q <= fallback_i ? settings_i.noted_fallback_delay : overload_i ? settings_i.noted_overload_delay : settings_i.noted_delay;
    on_q <= rst_ni && settings_i.discard && settings_i.noted_delay != '0;
    stale_q <= {2{on_q}} & several_i & {l_wait_i > level_q, c_wait_i > level_q} | {1'b0, damaged_i};
    same_head_q <= rst_ni ? {same_head_q[3:0], same_head} : '0;
    hold_o <= rst_ni && (stale_q & head_valid_i) != '0;
    discard_o <= rst_ni ? {due[1], due[0] && !due[1]} : '0;
  end

endmodule
