# The paper goes up to ten DCTCP flows. Those bring L's marking close to 100%,
# where the coupling no longer holds: try --set flows.0.count=10.
description: "DualQ paper, figures 7 and 8: long DCTCP and Cubic flows under RED, PIE, FQ-CoDel and the coupled dual queue"
link: {rate: 40mbit, rtt: 7ms}
aqm: {limit: 1000}
flows:
  - {cc: dctcp}
  - {cc: cubic}
duration: 40s
warmup: 10s
cases:
  red:
    aqm: {type: red, min_th: 80, max_th: 240}
    expect: {rate_ratio: "> 3", queues.c.delay_ms.mean: "> 24"}
  pie:
    aqm: {type: pie, target: 20ms, max_burst: 100ms}
    expect: {rate_ratio: "> 2"}
  fq_codel:
    aqm: {type: fq_codel}
    expect: {rate_ratio: 0.8 to 1.25}
  dualq:
    aqm: {type: curvy-red, drop_on_overload: false}
    expect: {rate_ratio: 0.5 to 2, queues.l.delay_ms.p99: "< 2", queues.l.dropped: 0}
sweep:
  flows.0.count: [1, 2, 5]
  flows.1.count: [1, 5, 10]
expect:
  utilization: "> 0.97"
