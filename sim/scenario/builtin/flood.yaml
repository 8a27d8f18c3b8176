# On bmv2, which takes in about 20,000 packets a second, run the cases named slow.
description: A flood of any size and codepoint is held near the target, and its start is cut short
link: {rate: 40mbit, rtt: 10ms}
flows: [{cc: cbr, rate: 120mbit}]
duration: 12s
warmup: 5s
windows: [{name: onset, from: 0s, to: 5s}]
cases:
  1.05x: {flows.0.rate: 42mbit}
  2x: {flows.0.rate: 80mbit}
  3x: {}
  10x: {flows.0.rate: 400mbit}
  20x: {flows.0.rate: 800mbit}
  slow-3x: {link.rate: 10mbit, flows.0.rate: 30mbit}
  slow-10x: {link.rate: 5mbit, flows.0.rate: 50mbit}
sweep:
  flows.0.ecn: [not-ect, ect1]
expect:
  groups.0.delay_ms.mean: "< 17"
  groups.0.delay_ms.p99: "< 25"
  windows.onset.groups.0.delay_ms.max: "< 140"
  utilization: "> 0.99"
