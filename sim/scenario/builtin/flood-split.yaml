description: A flood into both queues settles, with L still short
link: {rate: 40mbit, rtt: 10ms}
flows:
  - {cc: cbr, rate: 80mbit, ecn: ect1}
  - {cc: cbr, rate: 20mbit}
duration: 15s
warmup: 8s
windows: [{name: onset, from: 0s, to: 8s}]
expect:
  queues.l.delay_ms.mean: "< 2"
  queues.c.delay_ms.mean: "< 20"
  queues.c.delay_ms.p99: "< 40"
  utilization: "> 0.99"
