# Turns the output of `go test -bench` into the table of docs/performance.md.

/^Benchmark/ {
	name = $1
	sub(/^Benchmark/, "", name)
	sub(/-[0-9]+$/, "", name)
	ran[name]++
	# Each figure's rounds are kept in order of size.
	for (i = 3; i < NF; i += 2) {
		for (at = ran[name]; at > 1 && figure[name, $(i + 1), at - 1] > $i + 0; at--)
			figure[name, $(i + 1), at] = figure[name, $(i + 1), at - 1]
		figure[name, $(i + 1), at] = $i + 0
	}
}

/^cpu:/ { cpu = substr($0, 6); sub(/ +$/, "", cpu) }

# row fills each {unit} in text with the median of that figure, and each [unit] with its range.
function row(benchmark, what, text,    unit, n, shown) {
	if (!(n = ran[benchmark])) return
	while (match(text, /\{[^}]*\}|\[[^]]*\]/)) {
		unit = substr(text, RSTART + 1, RLENGTH - 2)
		shown = short((figure[benchmark, unit, int((n + 1) / 2)] + figure[benchmark, unit, int(n / 2) + 1]) / 2)
		if (substr(text, RSTART, 1) == "[")
			shown = n == 1 ? "()" : "(" short(figure[benchmark, unit, 1]) " to " short(figure[benchmark, unit, n]) ")"
		text = substr(text, 1, RSTART - 1) shown substr(text, RSTART + RLENGTH)
	}
	gsub(/ \(\)/, "", text)
	print "| " what " | " text " |"
}

function short(x) {
	if (x >= 1e6) return sprintf("%.3gM", x / 1e6)
	if (x >= 1e3) return sprintf("%.3gk", x / 1e3)
	return sprintf("%.3g", x < 0.001 && x > -0.001 ? 0 : x)
}

END {
	print "| What | Measured |"
	print "|---|---|"
	row("Pipeline", "Pipeline, a packet in and out", "{ns/op} ns [ns/op], {allocs/op} allocations")
	row("SwitchAgainstBmv2", "`pi2 switch` against bmv2, no loss", "{lossfree-ratio} times [lossfree-ratio]: {switch-lossfree/s} against {bmv2-lossfree/s} frames/s")
	row("SwitchAgainstBmv2", "The same, top rate", "{top-ratio} times [top-ratio]: {switch-top/s} against {bmv2-top/s}")
	row("SwitchAgainstKernel", "`pi2 switch` against a bridge with HTB, offloads off", "{ratio-off} [ratio-off]: {switch-Gb/s-off} against {kernel-Gb/s-off} Gb/s")
	row("SwitchAgainstKernel", "The same, offloads on", "{ratio-on} [ratio-on]: {switch-Gb/s-on} against {kernel-Gb/s-on} Gb/s")
	row("PragueBesideCubic", "Highest rate with Prague under 1 ms beside Cubic", "{Gb/s} Gb/s [Gb/s]: L {L-wire-ms} ms from wire to wire, {L-queue-ms} ms in its queue; C {C-queue-ms} ms")
	row("Gigabit", "Shaping 1 Gb/s of TCP and Prague", "{%-of-rate}% of the rate [%-of-rate], {unexplained} lost [unexplained]")
	row("SwitchStalls", "Longest transit of a frame", "{alone-ms} ms alone, {read-ms} [read-ms] during wildcard reads, {reload-ms} during reloads, which take {to-reload-ms} ms")
	row("Idle", "`pi2 switch` idle", "{%-alone}% alone; {%-controlled}% [%-controlled] under a controller, which takes {%-controller}%")
	row("AgainstNS3", "Simulator against ns-3", "{speed-ratio} times [speed-ratio]: {packets/s} against {ns3-packets/s} packets/s")
	row("TwoFlowsAgainstAThousand", "Simulator, 1,000 flows against 2", "{speed-ratio} [speed-ratio] of {packets/s} packets/s, {MB@1000} MB")
	row("TenTimesTheFlows", "Ten times the flows", "{time-ratio} times [time-ratio]")
	row("TenTimesTheDuration", "Ten times the duration", "{time-ratio} times [time-ratio]; {MB} and {MB@10x} MB")
	cost = "{cores} cores [cores], p99 {p99-ms} ms, {%missed}% missed, {peak-MB} MB"
	row("Scale/ports=16", "Controller, 16 ports", cost)
	row("Scale/ports=1000", "Controller, 1,000 ports", cost)
	row("Scale/ports=5000", "Controller, 5,000 ports", cost)
	print ""
	print "Processor: " cpu
}
