# The core's register map. `go generate ./hw` writes rtl/pi2_regs_pkg.sv, rtl/pi2_settings.sv,
# internal/reg/map.go and the table in docs/fpga.md from it.
#
# A register with `to`, or with fields that have it, is a setting: it can be written, and
# reaches the RTL as a member of that struct. `strobe` adds a pulse on each write.
# `reset_parameter` lets the core's parameters change its reset value.
# `scratch` is written and read by software only. The rest are read-only.
# The manual leaves out a register that has no `doc`.
# Registers may be added within a major version, but never moved.
# 0x080 to 0x0ff belong to the board: see board/rtl/pi2_status.sv.

- {name: ID, offset: 0x000, bits: 32, reset: 0x50493243, doc: '"PI2C" in ASCII.'}
- name: VERSION
  offset: 0x004
  doc: Version of this map.
  fields:
    - {name: minor, shift: 0, bits: 16, reset: 2, doc: Grows when registers are added.}
    - {name: major, shift: 16, bits: 16, reset: 1, doc: Grows when a driver for the old map would go wrong.}
- {name: CLOCK_HZ, offset: 0x008, bits: 32, doc: The CLOCK_HZ parameter.}
- name: BUILD
  offset: 0x00c
  doc: Other parameters.
  fields:
    - {name: beat_bytes, shift: 0, bits: 8, doc: DATA_BITS / 8.}
    - {name: counter_bits, shift: 8, bits: 8, doc: Counters wrap at this width.}
    - {name: on_chip_pi, shift: 16, bits: 1, doc: The PI update is built in.}
    - {name: c_in_memory, shift: 17, bits: 1, doc: C lies behind the AXI4 manager.}
- {name: BUFFER_BYTES, offset: 0x010, bits: 32, count: 2, doc: Size of each queue's buffer.}
- {name: BUFFER_FRAMES, offset: 0x018, bits: 32, count: 2, doc: Frames that each queue can hold.}
- name: STATUS
  offset: 0x020
  doc: What arriving packets meet now.
  fields:
    - {name: prob_now, shift: 0, bits: 25, doc: "p' in force, whatever its source."}
    - {name: overload, shift: 28, bits: 1, doc: "p' is above ECN_MAX."}
    - {name: fallback, shift: 29, bits: 1, doc: The watchdog has handed over to the ramp.}
- {name: BACKLOG_FRAMES, offset: 0x028, bits: 32, count: 2, doc: Frames waiting.}
- {name: BACKLOG_BYTES, offset: 0x030, bits: 32, count: 2, doc: Bytes waiting.}
- {name: BAD_FRAMES, offset: 0x038, bits: 32, doc: "Frames dropped for tuser, or cut by a reset. No event counts them. Since 1.1."}
- {name: DAMAGED_FRAMES, offset: 0x03c, bits: 32, doc: "Frames that C's memory damaged. DISCARDS counts them too. Since 1.2."}
- {name: MEMORY_ERRORS, offset: 0x040, bits: 32, doc: "Error responses from that memory. Since 1.2."}

- name: CONTROL
  offset: 0x100
  reset_parameter: true
  doc: Modes. All zero is one tail-drop queue.
  fields:
    - {name: dual, shift: 0, bits: 1, to: classifier, doc: Two queues.}
    - {name: l4s, shift: 1, bits: 1, to: classifier, doc: 0 treats ECT(1) as Not-ECT.}
    - {name: any_ect, shift: 2, bits: 1, to: classifier, doc: ECT(0) is L4S too.}
    - {name: squared, shift: 3, bits: 1, to: probability, doc: "Classic packets are hit with p'^2 rather than p'."}
    - {name: source, shift: 4, bits: 2, to: probability, doc: "Of p': 0 none, 1 PROB, 2 the ramp, 3 the on-chip PI."}
    - {name: step_on, shift: 8, bits: 1, to: step, doc: Step marking in L.}
    - {name: step_in_packets, shift: 9, bits: 1, to: step, doc: The step looks at packets left behind rather than sojourn.}
    - {name: ramp_in_packets, shift: 12, bits: 1, to: ramp, doc: The ramp looks at the backlog rather than the larger delay.}
- {name: PROB, offset: 0x104, bits: 25, to: probability, doc: "The controller's p', Q1.24."}
- {name: SEQUENCE, offset: 0x108, bits: 16, scratch: true, strobe: true, doc: The controller's sequence number. Writing it restarts the watchdog.}
- {name: WATCHDOG, offset: 0x10c, bits: 32, to: probability, doc: Microseconds without a write to SEQUENCE before the ramp takes over; 0 is never.}
- {name: COUPLING, offset: 0x110, bits: 16, reset: 512, to: probability, doc: "k, Q8.8."}
- {name: ECN_MAX, offset: 0x114, bits: 25, reset: 0x800000, to: probability, doc: "Above this p' a hit drops ECN-capable packets too, Q1.24."}
- {name: LIMIT, offset: 0x118, bits: 24, reset: 10000, reset_parameter: true, to: admission, doc: Packets in both queues at which arrivals are dropped.}
- {name: MIN_BACKLOG, offset: 0x11c, bits: 32, reset: 3000, to: admission, doc: "Bytes in both queues below which p' has no effect."}
- {name: CLASSIC_SHARE, offset: 0x120, bits: 8, reset: 26, to: link, doc: "C's share of the bytes while both queues wait, in 256ths."}
- {name: RATE, offset: 0x124, bits: 32, reset_parameter: true, to: link, doc: "Shaper's bytes per clock, Q7.25; 0 leaves the pace to m_axis_tready."}
- {name: OVERHEAD, offset: 0x128, bits: 8, reset_parameter: true, to: link, doc: "Bytes that the shaper adds to each packet; 38 is Ethernet on the wire. Unless it is 0, tags, PPPoE and padding count too."}
- {name: SEED, offset: 0x12c, bits: 32, to: random, strobe: true, doc: Writing it restarts the random generators.}
- {name: DSCP_TO_C, offset: 0x130, bits: 64, to: classifier, doc: Bit n steers DSCP n to C.}
- {name: DSCP_TO_L, offset: 0x138, bits: 64, to: classifier, doc: "Bit n steers DSCP n to L, and wins over DSCP_TO_C."}

- {name: STEP_THRESH, offset: 0x140, bits: 32, reset: 1000, reset_parameter: true, to: step, doc: "L4S packets in L are marked above this, in microseconds or packets."}
- {name: STEP_RANGE, offset: 0x144, bits: 32, to: step, doc: Widens the step into a ramp.}
- {name: MIN_QLEN_STEP, offset: 0x148, bits: 32, to: step, doc: No step mark with fewer packets left behind.}

- {name: RAMP_WEIGHT, offset: 0x150, bits: 25, to: ramp, doc: "Of each arrival in the moving average, Q1.24."}
- {name: RAMP_MAX, offset: 0x154, bits: 25, to: ramp, doc: "The ramp's highest p', Q1.24."}
- {name: RAMP_FLOOR, offset: 0x158, bits: 24, to: ramp, doc: "p' is 0 up to here, in microseconds or packets."}
- {name: RAMP_CEILING, offset: 0x15c, bits: 24, to: ramp, doc: "p' is RAMP_MAX from here on."}
- {name: RAMP_SLOPE, offset: 0x160, bits: 40, to: ramp, doc: "Growth of p' per microsecond or packet, Q0.40."}

- {name: PI_TARGET, offset: 0x170, bits: 24, reset: 15000, reset_parameter: true, to: pi, doc: Microseconds.}
- {name: PI_TUPDATE, offset: 0x174, bits: 24, reset: 16000, to: pi, doc: Microseconds.}
- {name: PI_ALPHA, offset: 0x178, bits: 32, reset: 175922, to: pi, doc: "Integral gain per microsecond, Q0.40: hertz times 2^40 / 10^6."}
- {name: PI_BETA, offset: 0x17c, bits: 32, reset: 3518437, to: pi, doc: "Proportional gain, likewise."}
- {name: PI_MAX, offset: 0x180, bits: 25, reset: 0x1000000, to: pi, doc: "The PI's highest p', Q1.24."}

- {name: GUARD_BYTES, offset: 0x190, bits: 28, reset_parameter: true, to: admission, doc: "A packet that finds more than this in its own queue, and at least MIN_BACKLOG, is dropped; 0 is off. Since 1.1, as are the next four."}
- {name: GUARD_OVERLOAD, offset: 0x194, bits: 25, reset_parameter: true, to: admission, doc: "The p' from which the guard's overload level holds, Q1.24."}
- {name: GUARD_OVERLOAD_BYTES, offset: 0x198, bits: 28, reset_parameter: true, to: admission, doc: The guard's level in overload.}
- {name: GUARD_FALLBACK_BYTES, offset: 0x19c, bits: 28, reset_parameter: true, to: admission, doc: The guard's level once the watchdog has expired.}
- {name: SLOW_LINK, offset: 0x1a0, bits: 1, reset_parameter: true, to: admission, doc: "Under MIN_BACKLOG a queue still gets coupled marks, and overload drops only Not-ECT from it; nothing if it is empty."}
- {name: DISCARD, offset: 0x1a4, bits: 1, reset_parameter: true, to: guard, doc: "Discards a head that has waited longer than NOTED_DELAY, sparing a queue's last two frames. Since 1.2."}

# `pi2 agent` keeps table entries here that the core does not use: whether each exists, and its parameters.
- {name: NOTED_DISCARD, offset: 0x1c0, bits: 1, scratch: true}
- {name: NOTED_GAPS, offset: 0x1c4, bits: 1, scratch: true}
- {name: NOTED_GAP_MAX, offset: 0x1c8, bits: 16, scratch: true}
- {name: NOTED_GAP_MIN, offset: 0x1cc, bits: 16, scratch: true}
- {name: NOTED_GAP_MARGIN, offset: 0x1d0, bits: 16, scratch: true}
- {name: NOTED_GUARD, offset: 0x1e0, bits: 1, scratch: true}
- {name: NOTED_DELAY, offset: 0x1e4, bits: 32, reset_parameter: true, to: guard, doc: "The guard's level for DISCARD, in microseconds; 0 is off."}
- {name: NOTED_OVERLOAD_DELAY, offset: 0x1e8, bits: 32, reset_parameter: true, to: guard, doc: Its level in overload.}
- {name: NOTED_FALLBACK_DELAY, offset: 0x1ec, bits: 32, reset_parameter: true, to: guard, doc: Its level once the watchdog has expired.}
- {name: NOTED_RATE, offset: 0x1f0, bits: 32, scratch: true}
- {name: NOTED_SAMPLE_TIME, offset: 0x1f4, bits: 32, scratch: true}
- {name: NOTED_SAMPLE_BYTES, offset: 0x1f8, bits: 32, scratch: true}
- {name: ENTRIES, offset: 0x1fc, bits: 3, scratch: true}

- {name: EVENT_PACKETS, offset: 0x200, bits: 64, count: 16, doc: "At 8 queue + event: 0 admitted, 1 dropped Not-ECT, 2 dropped ECN-capable, 3 dropped at the limit or a full buffer, 4 forwarded, 5 marked, 7 decided by the fallback."}
- {name: EVENT_BYTES, offset: 0x280, bits: 64, count: 16, doc: The same in bytes of whole frames.}
- {name: DELAY_SUM, offset: 0x300, bits: 64, count: 2, doc: Sum of sojourns in microseconds.}
- {name: QUEUE, offset: 0x310, bits: 64, count: 2, doc: "Low word: the time in microseconds. High word: how long the head had waited then, made odd; 0 if empty."}
- {name: SENT_BYTES, offset: 0x320, bits: 64, count: 2, doc: "Bytes forwarded or discarded, as rates count them."}
- {name: DISCARDS, offset: 0x330, bits: 64, count: 2, doc: "Packets discarded at the head. Events 1 and 2 count them too. Since 1.2."}
- {name: DELAY_BINS, offset: 0x400, bits: 64, count: 128, doc: "At 64 queue + bin: packets by sojourn, in the P4 program's bins."}
