// Curvy RED (RFC 9332 appendix B), RED, and the fallback: p' rises in a straight
// line with the queue. Classic traffic gets the smoothed value, L4S the instant one.
//
// A pass of about 90 clocks works out what the next arrival should meet, its own
// step of the moving average included. The step is kept only if a packet does
// arrive. When several arrive within one pass, their weights add up.
module pi2_ramp (
    input logic clk_i,
    input logic rst_ni,

    input pi2_regs_pkg::ramp_settings_t settings_i,
    input logic                         settings_written_i,

    input logic        enable_i,
    input logic        arrival_i,
    input logic [23:0] delay_i,
    input logic [23:0] frames_i,

    output logic           busy_o,
    output logic           done_o,      // both results are new
    output pi2_pkg::prob_t smoothed_o,
    output pi2_pkg::prob_t instant_o
);

  localparam pi2_pkg::prob_t One = 25'h100_0000;

  // Each state but Idle and Between waits for one product.
  localparam logic [2:0] Idle = 3'd0;
  localparam logic [2:0] Average = 3'd1;
  localparam logic [2:0] Between = 3'd2;
  localparam logic [2:0] Smoothed = 3'd3;
  localparam logic [2:0] Instant = 3'd4;

  logic [2:0] state_q;
  logic [23:0] x, x_q, point_q;
  logic [39:0] average_q, proposed_q;  // Q24.16
  logic [25:0] weights_q;  // of the arrivals since the last pass began; stops once past 1
  logic stale_q, arrived_q, begin_pass;
  pi2_pkg::prob_t weight_q;

  assign x = settings_i.ramp_in_packets ? frames_i : delay_i;
  assign begin_pass = state_q == Idle && enable_i && (stale_q || arrived_q);
  assign busy_o = begin_pass || state_q != Idle || done_o;

  // The multiplier's three jobs. A product is ready a clock after its last step, once it has been compared.

  logic start_q, multiplying, comparing_q, ready;
  logic signed [65:0] product;

  assign ready = !start_q && !multiplying && !comparing_q;

  pi2_multiply #(.A_BITS(41), .B_BITS(25)) u_multiply (
      .clk_i,
      .rst_ni,
      .start_i(start_q),
      .a_i(state_q == Average ? {1'b0, x_q, 16'b0} - {1'b0, average_q} : {1'b0, settings_i.ramp_slope}),
      .b_i(state_q == Average ? weight_q : {1'b0, point_q - settings_i.ramp_floor}),
      .busy_o(multiplying),
      .product_o(product)
  );

  // 24 bits times Q0.40; dropping 16 leaves Q.24.
  logic unused_fraction, risen_q, capped_q;
  pi2_pkg::prob_t value;

  assign unused_fraction = ^product[15:0];
  assign value = !risen_q ? '0 : capped_q ? settings_i.ramp_max : product[40:16];

  always_ff @(posedge clk_i) begin
    comparing_q <= multiplying;
    risen_q <= point_q > settings_i.ramp_floor;
    capped_q <= !(point_q < settings_i.ramp_ceiling) || product[65:41] != '0 || product[40:16] > settings_i.ramp_max;
    stale_q <= settings_written_i || !enable_i || (!begin_pass && (stale_q || x != x_q));
    arrived_q <= (enable_i && arrival_i) || (arrived_q && !begin_pass);

    if (begin_pass) weights_q <= arrival_i ? {1'b0, settings_i.ramp_weight} : '0;
    else if (enable_i && arrival_i && weights_q[25:24] == '0) weights_q <= weights_q + {1'b0, settings_i.ramp_weight};

    start_q <= begin_pass || state_q == Between || (state_q == Smoothed && ready);
    done_o <= state_q == Instant && ready;

    case (state_q)
      Idle:
      if (begin_pass) begin
        x_q <= x;
        if (arrived_q) average_q <= proposed_q;
        weight_q <= !arrived_q ? settings_i.ramp_weight : weights_q[25:24] != '0 ? One : weights_q[24:0];
        state_q <= Average;
      end
      Average:
      if (ready) begin
        proposed_q <= average_q + product[63:24];
        state_q <= Between;
      end
      Between: begin
        point_q <= proposed_q[39:16];
        state_q <= Smoothed;
      end
      Smoothed:
      if (ready) begin
        smoothed_o <= value;
        point_q <= x_q;
        state_q <= Instant;
      end
      default:
      if (ready) begin
        instant_o <= value;
        state_q <= Idle;
      end
    endcase

    if (!rst_ni) begin
      state_q <= Idle;
      {start_q, arrived_q, weights_q, average_q, proposed_q} <= '0;
    end
  end

endmodule
