// Code generated from hw/registers.yaml. DO NOT EDIT.
package pi2_regs_pkg;

  localparam logic [11:0] IdOffset = 12'h000;
  localparam logic [11:0] VersionOffset = 12'h004;
  localparam logic [11:0] ClockHzOffset = 12'h008;
  localparam logic [11:0] BuildOffset = 12'h00c;
  localparam logic [11:0] BufferBytesOffset = 12'h010;
  localparam logic [11:0] BufferFramesOffset = 12'h018;
  localparam logic [11:0] StatusOffset = 12'h020;
  localparam logic [11:0] BacklogFramesOffset = 12'h028;
  localparam logic [11:0] BacklogBytesOffset = 12'h030;
  localparam logic [11:0] BadFramesOffset = 12'h038;
  localparam logic [11:0] DamagedFramesOffset = 12'h03c;
  localparam logic [11:0] MemoryErrorsOffset = 12'h040;
  localparam logic [11:0] ControlOffset = 12'h100;
  localparam logic [11:0] ProbOffset = 12'h104;
  localparam logic [11:0] SequenceOffset = 12'h108;
  localparam logic [11:0] WatchdogOffset = 12'h10c;
  localparam logic [11:0] CouplingOffset = 12'h110;
  localparam logic [11:0] EcnMaxOffset = 12'h114;
  localparam logic [11:0] LimitOffset = 12'h118;
  localparam logic [11:0] MinBacklogOffset = 12'h11c;
  localparam logic [11:0] ClassicShareOffset = 12'h120;
  localparam logic [11:0] RateOffset = 12'h124;
  localparam logic [11:0] OverheadOffset = 12'h128;
  localparam logic [11:0] SeedOffset = 12'h12c;
  localparam logic [11:0] DscpToCOffset = 12'h130;
  localparam logic [11:0] DscpToLOffset = 12'h138;
  localparam logic [11:0] StepThreshOffset = 12'h140;
  localparam logic [11:0] StepRangeOffset = 12'h144;
  localparam logic [11:0] MinQlenStepOffset = 12'h148;
  localparam logic [11:0] RampWeightOffset = 12'h150;
  localparam logic [11:0] RampMaxOffset = 12'h154;
  localparam logic [11:0] RampFloorOffset = 12'h158;
  localparam logic [11:0] RampCeilingOffset = 12'h15c;
  localparam logic [11:0] RampSlopeOffset = 12'h160;
  localparam logic [11:0] PiTargetOffset = 12'h170;
  localparam logic [11:0] PiTupdateOffset = 12'h174;
  localparam logic [11:0] PiAlphaOffset = 12'h178;
  localparam logic [11:0] PiBetaOffset = 12'h17c;
  localparam logic [11:0] PiMaxOffset = 12'h180;
  localparam logic [11:0] GuardBytesOffset = 12'h190;
  localparam logic [11:0] GuardOverloadOffset = 12'h194;
  localparam logic [11:0] GuardOverloadBytesOffset = 12'h198;
  localparam logic [11:0] GuardFallbackBytesOffset = 12'h19c;
  localparam logic [11:0] SlowLinkOffset = 12'h1a0;
  localparam logic [11:0] DiscardOffset = 12'h1a4;
  localparam logic [11:0] NotedDiscardOffset = 12'h1c0;
  localparam logic [11:0] NotedGapsOffset = 12'h1c4;
  localparam logic [11:0] NotedGapMaxOffset = 12'h1c8;
  localparam logic [11:0] NotedGapMinOffset = 12'h1cc;
  localparam logic [11:0] NotedGapMarginOffset = 12'h1d0;
  localparam logic [11:0] NotedGuardOffset = 12'h1e0;
  localparam logic [11:0] NotedDelayOffset = 12'h1e4;
  localparam logic [11:0] NotedOverloadDelayOffset = 12'h1e8;
  localparam logic [11:0] NotedFallbackDelayOffset = 12'h1ec;
  localparam logic [11:0] NotedRateOffset = 12'h1f0;
  localparam logic [11:0] NotedSampleTimeOffset = 12'h1f4;
  localparam logic [11:0] NotedSampleBytesOffset = 12'h1f8;
  localparam logic [11:0] EntriesOffset = 12'h1fc;
  localparam logic [11:0] EventPacketsOffset = 12'h200;
  localparam logic [11:0] EventBytesOffset = 12'h280;
  localparam logic [11:0] DelaySumOffset = 12'h300;
  localparam logic [11:0] QueueOffset = 12'h310;
  localparam logic [11:0] SentBytesOffset = 12'h320;
  localparam logic [11:0] DiscardsOffset = 12'h330;
  localparam logic [11:0] DelayBinsOffset = 12'h400;

  localparam logic [31:0] IdValue = 32'h50493243;

  localparam logic [31:0] VersionValue = 32'h00010002;

  function automatic logic [31:0] build_word(input logic [7:0] beat_bytes, input logic [7:0] counter_bits, input logic on_chip_pi, input logic c_in_memory);
    build_word = 32'(beat_bytes) << 0 | 32'(counter_bits) << 8 | 32'(on_chip_pi) << 16 | 32'(c_in_memory) << 17;
  endfunction

  function automatic logic [31:0] status_word(input logic [24:0] prob_now, input logic overload, input logic fallback);
    status_word = 32'(prob_now) << 0 | 32'(overload) << 28 | 32'(fallback) << 29;
  endfunction

  function automatic logic in_event_packets(input logic [11:0] address);
    in_event_packets = (address & 12'hf80) == EventPacketsOffset;
  endfunction

  function automatic logic in_event_bytes(input logic [11:0] address);
    in_event_bytes = (address & 12'hf80) == EventBytesOffset;
  endfunction

  function automatic logic in_delay_sum(input logic [11:0] address);
    in_delay_sum = (address & 12'hff0) == DelaySumOffset;
  endfunction

  function automatic logic in_queue(input logic [11:0] address);
    in_queue = (address & 12'hff0) == QueueOffset;
  endfunction

  function automatic logic in_sent_bytes(input logic [11:0] address);
    in_sent_bytes = (address & 12'hff0) == SentBytesOffset;
  endfunction

  function automatic logic in_discards(input logic [11:0] address);
    in_discards = (address & 12'hff0) == DiscardsOffset;
  endfunction

  function automatic logic in_delay_bins(input logic [11:0] address);
    in_delay_bins = (address & 12'hc00) == DelayBinsOffset;
  endfunction

  typedef struct packed {
    logic dual;
    logic l4s;
    logic any_ect;
    logic [63:0] dscp_to_c;
    logic [63:0] dscp_to_l;
  } classifier_settings_t;

  typedef struct packed {
    logic squared;
    logic [1:0] source;
    logic [24:0] prob;
    logic [31:0] watchdog;
    logic [15:0] coupling;
    logic [24:0] ecn_max;
  } probability_settings_t;

  typedef struct packed {
    logic step_on;
    logic step_in_packets;
    logic [31:0] step_thresh;
    logic [31:0] step_range;
    logic [31:0] min_qlen_step;
  } step_settings_t;

  typedef struct packed {
    logic ramp_in_packets;
    logic [24:0] ramp_weight;
    logic [24:0] ramp_max;
    logic [23:0] ramp_floor;
    logic [23:0] ramp_ceiling;
    logic [39:0] ramp_slope;
  } ramp_settings_t;

  typedef struct packed {
    logic [23:0] limit;
    logic [31:0] min_backlog;
    logic [27:0] guard_bytes;
    logic [24:0] guard_overload;
    logic [27:0] guard_overload_bytes;
    logic [27:0] guard_fallback_bytes;
    logic slow_link;
  } admission_settings_t;

  typedef struct packed {
    logic [7:0] classic_share;
    logic [31:0] rate;
    logic [7:0] overhead;
  } link_settings_t;

  typedef struct packed {
    logic [31:0] seed;
  } random_settings_t;

  typedef struct packed {
    logic [23:0] pi_target;
    logic [23:0] pi_tupdate;
    logic [31:0] pi_alpha;
    logic [31:0] pi_beta;
    logic [24:0] pi_max;
  } pi_settings_t;

  typedef struct packed {
    logic discard;
    logic [31:0] noted_delay;
    logic [31:0] noted_overload_delay;
    logic [31:0] noted_fallback_delay;
  } guard_settings_t;

endpackage
