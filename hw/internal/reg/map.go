// Code generated from hw/registers.yaml. DO NOT EDIT.

package reg

// What constant registers hold.
const (
	IDValue    = 0x50493243
	MinorValue = 0x2
	MajorValue = 0x1
)

// The registers and their fields.
var (
	ID                 = Field{Offset: 0x000, Bits: 32}                          // "PI2C" in ASCII.
	Version            = Field{Offset: 0x004, Bits: 32}                          // Version of this map.
	Minor              = Field{Offset: 0x004, Bits: 16, Shift: 0, Shared: true}  // Grows when registers are added.
	Major              = Field{Offset: 0x004, Bits: 16, Shift: 16, Shared: true} // Grows when a driver for the old map would go wrong.
	ClockHz            = Field{Offset: 0x008, Bits: 32}                          // The CLOCK_HZ parameter.
	Build              = Field{Offset: 0x00c, Bits: 32}                          // Other parameters.
	BeatBytes          = Field{Offset: 0x00c, Bits: 8, Shift: 0, Shared: true}   // DATA_BITS / 8.
	CounterBits        = Field{Offset: 0x00c, Bits: 8, Shift: 8, Shared: true}   // Counters wrap at this width.
	OnChipPI           = Field{Offset: 0x00c, Bits: 1, Shift: 16, Shared: true}  // The PI update is built in.
	CInMemory          = Field{Offset: 0x00c, Bits: 1, Shift: 17, Shared: true}  // C lies behind the AXI4 manager.
	BufferBytes        = Field{Offset: 0x010, Bits: 32}                          // Size of each queue's buffer.
	BufferFrames       = Field{Offset: 0x018, Bits: 32}                          // Frames that each queue can hold.
	Status             = Field{Offset: 0x020, Bits: 32}                          // What arriving packets meet now.
	ProbNow            = Field{Offset: 0x020, Bits: 25, Shift: 0, Shared: true}  // p' in force, whatever its source.
	Overload           = Field{Offset: 0x020, Bits: 1, Shift: 28, Shared: true}  // p' is above ECN_MAX.
	Fallback           = Field{Offset: 0x020, Bits: 1, Shift: 29, Shared: true}  // The watchdog has handed over to the ramp.
	BacklogFrames      = Field{Offset: 0x028, Bits: 32}                          // Frames waiting.
	BacklogBytes       = Field{Offset: 0x030, Bits: 32}                          // Bytes waiting.
	BadFrames          = Field{Offset: 0x038, Bits: 32}                          // Frames dropped for tuser, or cut by a reset. No event counts them. Since 1.1.
	DamagedFrames      = Field{Offset: 0x03c, Bits: 32}                          // Frames that C's memory damaged. DISCARDS counts them too. Since 1.2.
	MemoryErrors       = Field{Offset: 0x040, Bits: 32}                          // Error responses from that memory. Since 1.2.
	Control            = Field{Offset: 0x100, Bits: 32}                          // Modes. All zero is one tail-drop queue.
	Dual               = Field{Offset: 0x100, Bits: 1, Shift: 0, Shared: true}   // Two queues.
	L4S                = Field{Offset: 0x100, Bits: 1, Shift: 1, Shared: true}   // 0 treats ECT(1) as Not-ECT.
	AnyECT             = Field{Offset: 0x100, Bits: 1, Shift: 2, Shared: true}   // ECT(0) is L4S too.
	Squared            = Field{Offset: 0x100, Bits: 1, Shift: 3, Shared: true}   // Classic packets are hit with p'^2 rather than p'.
	Source             = Field{Offset: 0x100, Bits: 2, Shift: 4, Shared: true}   // Of p': 0 none, 1 PROB, 2 the ramp, 3 the on-chip PI.
	StepOn             = Field{Offset: 0x100, Bits: 1, Shift: 8, Shared: true}   // Step marking in L.
	StepInPackets      = Field{Offset: 0x100, Bits: 1, Shift: 9, Shared: true}   // The step looks at packets left behind rather than sojourn.
	RampInPackets      = Field{Offset: 0x100, Bits: 1, Shift: 12, Shared: true}  // The ramp looks at the backlog rather than the larger delay.
	Prob               = Field{Offset: 0x104, Bits: 25}                          // The controller's p', Q1.24.
	Sequence           = Field{Offset: 0x108, Bits: 16}                          // The controller's sequence number. Writing it restarts the watchdog.
	Watchdog           = Field{Offset: 0x10c, Bits: 32}                          // Microseconds without a write to SEQUENCE before the ramp takes over; 0 is never.
	Coupling           = Field{Offset: 0x110, Bits: 16}                          // k, Q8.8.
	ECNMax             = Field{Offset: 0x114, Bits: 25}                          // Above this p' a hit drops ECN-capable packets too, Q1.24.
	Limit              = Field{Offset: 0x118, Bits: 24}                          // Packets in both queues at which arrivals are dropped.
	MinBacklog         = Field{Offset: 0x11c, Bits: 32}                          // Bytes in both queues below which p' has no effect.
	ClassicShare       = Field{Offset: 0x120, Bits: 8}                           // C's share of the bytes while both queues wait, in 256ths.
	Rate               = Field{Offset: 0x124, Bits: 32}                          // Shaper's bytes per clock, Q7.25; 0 leaves the pace to m_axis_tready.
	Overhead           = Field{Offset: 0x128, Bits: 8}                           // Bytes that the shaper adds to each packet; 38 is Ethernet on the wire. Unless it is 0, tags, PPPoE and padding count too.
	Seed               = Field{Offset: 0x12c, Bits: 32}                          // Writing it restarts the random generators.
	DSCPToC            = Field{Offset: 0x130, Bits: 64}                          // Bit n steers DSCP n to C.
	DSCPToL            = Field{Offset: 0x138, Bits: 64}                          // Bit n steers DSCP n to L, and wins over DSCP_TO_C.
	StepThresh         = Field{Offset: 0x140, Bits: 32}                          // L4S packets in L are marked above this, in microseconds or packets.
	StepRange          = Field{Offset: 0x144, Bits: 32}                          // Widens the step into a ramp.
	MinQlenStep        = Field{Offset: 0x148, Bits: 32}                          // No step mark with fewer packets left behind.
	RampWeight         = Field{Offset: 0x150, Bits: 25}                          // Of each arrival in the moving average, Q1.24.
	RampMax            = Field{Offset: 0x154, Bits: 25}                          // The ramp's highest p', Q1.24.
	RampFloor          = Field{Offset: 0x158, Bits: 24}                          // p' is 0 up to here, in microseconds or packets.
	RampCeiling        = Field{Offset: 0x15c, Bits: 24}                          // p' is RAMP_MAX from here on.
	RampSlope          = Field{Offset: 0x160, Bits: 40}                          // Growth of p' per microsecond or packet, Q0.40.
	PITarget           = Field{Offset: 0x170, Bits: 24}                          // Microseconds.
	PITupdate          = Field{Offset: 0x174, Bits: 24}                          // Microseconds.
	PIAlpha            = Field{Offset: 0x178, Bits: 32}                          // Integral gain per microsecond, Q0.40: hertz times 2^40 / 10^6.
	PIBeta             = Field{Offset: 0x17c, Bits: 32}                          // Proportional gain, likewise.
	PIMax              = Field{Offset: 0x180, Bits: 25}                          // The PI's highest p', Q1.24.
	GuardBytes         = Field{Offset: 0x190, Bits: 28}                          // A packet that finds more than this in its own queue, and at least MIN_BACKLOG, is dropped; 0 is off. Since 1.1, as are the next four.
	GuardOverload      = Field{Offset: 0x194, Bits: 25}                          // The p' from which the guard's overload level holds, Q1.24.
	GuardOverloadBytes = Field{Offset: 0x198, Bits: 28}                          // The guard's level in overload.
	GuardFallbackBytes = Field{Offset: 0x19c, Bits: 28}                          // The guard's level once the watchdog has expired.
	SlowLink           = Field{Offset: 0x1a0, Bits: 1}                           // Under MIN_BACKLOG a queue still gets coupled marks, and overload drops only Not-ECT from it; nothing if it is empty.
	Discard            = Field{Offset: 0x1a4, Bits: 1}                           // Discards a head that has waited longer than NOTED_DELAY, sparing a queue's last two frames. Since 1.2.
	NotedDiscard       = Field{Offset: 0x1c0, Bits: 1}                           // For software only.
	NotedGaps          = Field{Offset: 0x1c4, Bits: 1}                           // For software only.
	NotedGapMax        = Field{Offset: 0x1c8, Bits: 16}                          // For software only.
	NotedGapMin        = Field{Offset: 0x1cc, Bits: 16}                          // For software only.
	NotedGapMargin     = Field{Offset: 0x1d0, Bits: 16}                          // For software only.
	NotedGuard         = Field{Offset: 0x1e0, Bits: 1}                           // For software only.
	NotedDelay         = Field{Offset: 0x1e4, Bits: 32}                          // The guard's level for DISCARD, in microseconds; 0 is off.
	NotedOverloadDelay = Field{Offset: 0x1e8, Bits: 32}                          // Its level in overload.
	NotedFallbackDelay = Field{Offset: 0x1ec, Bits: 32}                          // Its level once the watchdog has expired.
	NotedRate          = Field{Offset: 0x1f0, Bits: 32}                          // For software only.
	NotedSampleTime    = Field{Offset: 0x1f4, Bits: 32}                          // For software only.
	NotedSampleBytes   = Field{Offset: 0x1f8, Bits: 32}                          // For software only.
	Entries            = Field{Offset: 0x1fc, Bits: 3}                           // For software only.
	EventPackets       = Field{Offset: 0x200, Bits: 64}                          // At 8 queue + event: 0 admitted, 1 dropped Not-ECT, 2 dropped ECN-capable, 3 dropped at the limit or a full buffer, 4 forwarded, 5 marked, 7 decided by the fallback.
	EventBytes         = Field{Offset: 0x280, Bits: 64}                          // The same in bytes of whole frames.
	DelaySum           = Field{Offset: 0x300, Bits: 64}                          // Sum of sojourns in microseconds.
	Queue              = Field{Offset: 0x310, Bits: 64}                          // Low word: the time in microseconds. High word: how long the head had waited then, made odd; 0 if empty.
	SentBytes          = Field{Offset: 0x320, Bits: 64}                          // Bytes forwarded or discarded, as rates count them.
	Discards           = Field{Offset: 0x330, Bits: 64}                          // Packets discarded at the head. Events 1 and 2 count them too. Since 1.2.
	DelayBins          = Field{Offset: 0x400, Bits: 64}                          // At 64 queue + bin: packets by sojourn, in the P4 program's bins.
)

// Settings lists the writable registers.
var Settings = []Setting{
	{Name: "CONTROL", Field: Control, Mask: 0x133f, Reset: 0x0},
	{Name: "PROB", Field: Prob, Mask: 0x1ffffff, Reset: 0x0},
	{Name: "SEQUENCE", Field: Sequence, Mask: 0xffff, Reset: 0x0},
	{Name: "WATCHDOG", Field: Watchdog, Mask: 0xffffffff, Reset: 0x0},
	{Name: "COUPLING", Field: Coupling, Mask: 0xffff, Reset: 0x200},
	{Name: "ECN_MAX", Field: ECNMax, Mask: 0x1ffffff, Reset: 0x800000},
	{Name: "LIMIT", Field: Limit, Mask: 0xffffff, Reset: 0x2710},
	{Name: "MIN_BACKLOG", Field: MinBacklog, Mask: 0xffffffff, Reset: 0xbb8},
	{Name: "CLASSIC_SHARE", Field: ClassicShare, Mask: 0xff, Reset: 0x1a},
	{Name: "RATE", Field: Rate, Mask: 0xffffffff, Reset: 0x0},
	{Name: "OVERHEAD", Field: Overhead, Mask: 0xff, Reset: 0x0},
	{Name: "SEED", Field: Seed, Mask: 0xffffffff, Reset: 0x0},
	{Name: "DSCP_TO_C", Field: DSCPToC, Mask: 0xffffffffffffffff, Reset: 0x0},
	{Name: "DSCP_TO_L", Field: DSCPToL, Mask: 0xffffffffffffffff, Reset: 0x0},
	{Name: "STEP_THRESH", Field: StepThresh, Mask: 0xffffffff, Reset: 0x3e8},
	{Name: "STEP_RANGE", Field: StepRange, Mask: 0xffffffff, Reset: 0x0},
	{Name: "MIN_QLEN_STEP", Field: MinQlenStep, Mask: 0xffffffff, Reset: 0x0},
	{Name: "RAMP_WEIGHT", Field: RampWeight, Mask: 0x1ffffff, Reset: 0x0},
	{Name: "RAMP_MAX", Field: RampMax, Mask: 0x1ffffff, Reset: 0x0},
	{Name: "RAMP_FLOOR", Field: RampFloor, Mask: 0xffffff, Reset: 0x0},
	{Name: "RAMP_CEILING", Field: RampCeiling, Mask: 0xffffff, Reset: 0x0},
	{Name: "RAMP_SLOPE", Field: RampSlope, Mask: 0xffffffffff, Reset: 0x0},
	{Name: "PI_TARGET", Field: PITarget, Mask: 0xffffff, Reset: 0x3a98},
	{Name: "PI_TUPDATE", Field: PITupdate, Mask: 0xffffff, Reset: 0x3e80},
	{Name: "PI_ALPHA", Field: PIAlpha, Mask: 0xffffffff, Reset: 0x2af32},
	{Name: "PI_BETA", Field: PIBeta, Mask: 0xffffffff, Reset: 0x35afe5},
	{Name: "PI_MAX", Field: PIMax, Mask: 0x1ffffff, Reset: 0x1000000},
	{Name: "GUARD_BYTES", Field: GuardBytes, Mask: 0xfffffff, Reset: 0x0},
	{Name: "GUARD_OVERLOAD", Field: GuardOverload, Mask: 0x1ffffff, Reset: 0x0},
	{Name: "GUARD_OVERLOAD_BYTES", Field: GuardOverloadBytes, Mask: 0xfffffff, Reset: 0x0},
	{Name: "GUARD_FALLBACK_BYTES", Field: GuardFallbackBytes, Mask: 0xfffffff, Reset: 0x0},
	{Name: "SLOW_LINK", Field: SlowLink, Mask: 0x1, Reset: 0x0},
	{Name: "DISCARD", Field: Discard, Mask: 0x1, Reset: 0x0},
	{Name: "NOTED_DISCARD", Field: NotedDiscard, Mask: 0x1, Reset: 0x0},
	{Name: "NOTED_GAPS", Field: NotedGaps, Mask: 0x1, Reset: 0x0},
	{Name: "NOTED_GAP_MAX", Field: NotedGapMax, Mask: 0xffff, Reset: 0x0},
	{Name: "NOTED_GAP_MIN", Field: NotedGapMin, Mask: 0xffff, Reset: 0x0},
	{Name: "NOTED_GAP_MARGIN", Field: NotedGapMargin, Mask: 0xffff, Reset: 0x0},
	{Name: "NOTED_GUARD", Field: NotedGuard, Mask: 0x1, Reset: 0x0},
	{Name: "NOTED_DELAY", Field: NotedDelay, Mask: 0xffffffff, Reset: 0x0},
	{Name: "NOTED_OVERLOAD_DELAY", Field: NotedOverloadDelay, Mask: 0xffffffff, Reset: 0x0},
	{Name: "NOTED_FALLBACK_DELAY", Field: NotedFallbackDelay, Mask: 0xffffffff, Reset: 0x0},
	{Name: "NOTED_RATE", Field: NotedRate, Mask: 0xffffffff, Reset: 0x0},
	{Name: "NOTED_SAMPLE_TIME", Field: NotedSampleTime, Mask: 0xffffffff, Reset: 0x0},
	{Name: "NOTED_SAMPLE_BYTES", Field: NotedSampleBytes, Mask: 0xffffffff, Reset: 0x0},
	{Name: "ENTRIES", Field: Entries, Mask: 0x7, Reset: 0x0},
}
