// Stops elaboration if the core's parameters cannot work. It holds no logic.
module pi2_checks #(
    parameter int DATA_BITS = 512,
    parameter int CLOCK_HZ = 250_000_000,
    parameter int C_BYTES = 262144,
    parameter int L_BYTES = 65536,
    parameter int C_FRAMES = 2048,
    parameter int L_FRAMES = 512,
    parameter int COUNTER_BITS = 64,
    parameter bit ON_CHIP_PI = 1'b1,
    parameter logic [31:0] CONTROL_RESET = 32'h0,
    parameter int RATE_KBPS = 0,
    parameter int OVERHEAD = 0,
    parameter int TARGET_US = 15000,
    parameter int STEP_US = 1000,
    parameter bit C_IN_MEMORY = 1'b0,
    parameter logic [63:0] C_BASE = 64'h0,
    parameter int C_NEAR_BYTES = 16384,
    parameter int ADDRESS_BITS = 32,
    parameter int MAX_BURST = 32,
    parameter int TAG_BITS = 0
) ();

  localparam int Bytes = DATA_BITS / 8;

  function automatic bit power_of_two_in(input int value, input int least, input int most);
    power_of_two_in = value >= least && value <= most && (value & (value - 1)) == 0;
  endfunction

  if (!power_of_two_in(DATA_BITS, 32, 512)) begin : g_bad_width
    $error("pi2_core: DATA_BITS must be 32, 64, 128, 256 or 512");
  end
  if (!power_of_two_in(C_BYTES, 2 * Bytes, 1 << 27) || !power_of_two_in(L_BYTES, 2 * Bytes, 1 << 27)) begin : g_bad_bytes
    $error("pi2_core: C_BYTES and L_BYTES must be powers of two, from two beats to 128 MiB");
  end
  if (!power_of_two_in(C_FRAMES, 2, 1 << 22) || !power_of_two_in(L_FRAMES, 2, 1 << 22)) begin : g_bad_frames
    $error("pi2_core: C_FRAMES and L_FRAMES must be powers of two, from 2 to 4194304");
  end
  if (COUNTER_BITS < 32 || COUNTER_BITS > 64) begin : g_bad_counters
    $error("pi2_core: COUNTER_BITS must be from 32 to 64");
  end
  if (CLOCK_HZ < 1_000_000 || CLOCK_HZ > 1_000_000_000) begin : g_bad_clock
    $error("pi2_core: CLOCK_HZ must be from 1 MHz to 1 GHz");
  end
  if (!ON_CHIP_PI && CONTROL_RESET[5:4] == 2'd3) begin : g_bad_control
    $error("pi2_core: CONTROL_RESET selects the on-chip PI, which ON_CHIP_PI leaves out");
  end

  if (C_IN_MEMORY && (C_BYTES < 1024 * Bytes || (C_BASE & (64'(C_BYTES) - 64'd1)) != '0)) begin : g_bad_memory
    $error("pi2_core: in memory, C_BYTES must be at least 1024 beats, and C_BASE must be a multiple of it");
  end
  if (!power_of_two_in(C_NEAR_BYTES, 2048, 1 << 20)) begin : g_bad_near
    $error("pi2_core: C_NEAR_BYTES must be a power of two, from 2048 to 1 MiB");
  end
  if (ADDRESS_BITS < 32 || ADDRESS_BITS > 64 || C_BASE >> ADDRESS_BITS != '0) begin : g_bad_address
    $error("pi2_core: ADDRESS_BITS must be from 32 to 64, and enough for C_BASE");
  end
  if (!power_of_two_in(MAX_BURST, 2, 64)) begin : g_bad_burst
    $error("pi2_core: MAX_BURST must be a power of two, from 2 to 64");
  end
  if (TAG_BITS < 0 || TAG_BITS > 256) begin : g_bad_tag
    $error("pi2_core: TAG_BITS must be from 0 to 256");
  end

  // From 100 of the shaper's steps up, rounding costs at most half a percent.
  localparam logic [63:0] Steps = (64'(RATE_KBPS) * 64'd125 << 25) / 64'(CLOCK_HZ);

  if (RATE_KBPS < 0 || (RATE_KBPS != 0 && (Steps < 64'd100 || Steps > 64'(Bytes) << 25))) begin : g_bad_rate
    $error("pi2_core: RATE_KBPS must be 0, or from CLOCK_HZ / 41943040 to a beat every clock");
  end
  if (OVERHEAD < 0 || OVERHEAD > 255) begin : g_bad_overhead
    $error("pi2_core: OVERHEAD must be from 0 to 255");
  end
  if (TARGET_US < 1 || TARGET_US > 1_000_000 || STEP_US < 0 || STEP_US > 1_000_000) begin : g_bad_delays
    $error("pi2_core: TARGET_US must be from 1 us to 1 s, and STEP_US must be from 0 to 1 s");
  end

  // A queue that is full before its delay is well past the AQM's threshold has no AQM.
  function automatic bit holds(input int bytes, input int frames, input int microseconds);
    logic [63:0] needed;
    needed = 64'(RATE_KBPS) * 64'(microseconds) / 64'd8000 * 64'd5 / 64'd4;
    holds = 64'(bytes) >= needed && 64'(frames) * 64'd1500 >= needed;
  endfunction

  if (CONTROL_RESET[5:4] == 2'd3 && !holds(C_BYTES, C_IN_MEMORY && TAG_BITS == 0 ? C_BYTES : C_FRAMES, TARGET_US)) begin : g_small_c
    $error("pi2_core: C_BYTES and C_FRAMES must be enough for 1.25 times TARGET_US at RATE_KBPS");
  end
  if (CONTROL_RESET[0] && CONTROL_RESET[9:8] == 2'b01 && !holds(L_BYTES, L_FRAMES, STEP_US)) begin : g_small_l
    $error("pi2_core: L_BYTES and L_FRAMES must be enough for 1.25 times STEP_US at RATE_KBPS");
  end

endmodule
