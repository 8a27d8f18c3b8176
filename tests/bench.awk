# Turns the output of `go test -bench` into the table of docs/performance.md.

/^Benchmark/ {
	name = $1
	sub(/^Benchmark/, "", name)
	sub(/-[0-9]+$/, "", name)
	ran[name] = 1
	for (i = 3; i < NF; i += 2) figure[name, $(i + 1)] = $i
}

/^cpu:/ { cpu = substr($0, 6); sub(/ +$/, "", cpu) }

# row fills each {unit} in text with that figure of a benchmark.
function row(benchmark, what, goal, text,    unit) {
	if (!(benchmark in ran)) return
	while (match(text, /\{[^}]*\}/)) {
		unit = substr(text, RSTART + 1, RLENGTH - 2)
		text = substr(text, 1, RSTART - 1) short(figure[benchmark, unit]) substr(text, RSTART + RLENGTH)
	}
	print "| " what " | " goal " | " text " |"
}

function short(x) {
	if (x >= 1e6) return sprintf("%.3gM", x / 1e6)
	if (x >= 1e3) return sprintf("%.3gk", x / 1e3)
	return sprintf("%.3g", x < 0.001 && x > -0.001 ? 0 : x)
}

END {
	print "| What | Goal | Measured |"
	print "|---|---|---|"
	row("Pipeline", "Pipeline, a packet in and out", "under 150 ns, no allocation", "{ns/op} ns, {allocs/op} allocations")
	row("SwitchAgainstBmv2", "`pi2 switch` against bmv2, top rate", "20 times", "{top-ratio} times: {switch-top/s} against {bmv2-top/s} frames/s")
	row("SwitchAgainstBmv2", "The same, with no loss", "10 times", "{lossfree-ratio} times: {switch-lossfree/s} against {bmv2-lossfree/s}")
	row("Gigabit", "Shaping 1 Gb/s of TCP and Prague", "within 2%, no unexplained loss", "{%-of-rate}% of the rate, {unexplained} lost")
	row("Idle", "`pi2 switch` idle", "under 2% of a core", "{%-alone}% alone; {%-controlled}% under a controller, which takes {%-controller}%")
	row("TwoFlowsAgainstAThousand", "Simulator on one core", "1M packets/s", "{packets/s} packets/s")
	row("TwoFlowsAgainstAThousand", "The same with 1,000 flows", "half that speed, under 200 MB", "{speed-ratio} of the speed, {MB@1000} MB")
	row("AgainstNS3", "Simulator against ns-3", "30 times", "{speed-ratio} times: {packets/s} against {ns3-packets/s} packets/s")
	row("TenTimesTheFlows", "Ten times the flows", "about 10 times the time", "{time-ratio} times")
	row("TenTimesTheDuration", "Ten times the duration", "about 10 times the time, flat memory", "{time-ratio} times; {MB} and {MB@10x} MB; {allocs/packet} allocations a packet")
	cost = "{%missed}% of ticks missed, p50 {p50-ms} ms, p99 {p99-ms} ms, {cores} cores, {peak-MB} MB"
	row("Scale/ports=100", "Controller, 100 ports on 16 switches", "", cost)
	row("Scale/ports=1000", "Controller, 1,000 ports", "under 1% missed, p99 4 ms, 1 core, 150 MB", cost)
	print ""
	print "Processor: " cpu
}
