description: An unresponsive flood at twice the link's rate is held near the target, whatever its ECN codepoint
link: {rate: 40mbit, rtt: 10ms}
aqm: {type: dualpi2}
flows:
  - {cc: cbr, rate: 80mbit}
duration: 15s
warmup: 5s
sweep:
  flows.0.ecn: [not-ect, ect0, ect1, ce]
expect:
  groups.0.delay_ms.mean: "< 25"
  utilization: "> 0.95"
