# bmv2 adds jitter of its own: there, allow 3 ms for L's p99 and 95% utilization.
description: One Prague and one Cubic flow share DualPI2 evenly, with under a millisecond of queue for Prague
link: {rate: 40mbit, rtt: 10ms}
aqm: {type: dualpi2}
flows:
  - {cc: prague}
  - {cc: cubic}
duration: 30s
warmup: 10s
expect:
  queues.l.delay_ms.mean: "< 0.5"
  queues.l.delay_ms.p99: "< 2"
  queues.l.dropped: 0
  queues.c.delay_ms.mean: 10 to 18
  utilization: "> 0.97"
  rate_ratio: 0.5 to 2
  unexplained_loss: 0
