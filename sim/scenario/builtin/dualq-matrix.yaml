# The paper's p99 for L is "1 ms", which is taken to mean under 1.5.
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
    aqm: {type: pie, target: 20ms, max_burst: 100ms, plain: true}
    expect: {rate_ratio: "> 2"}
  fq_codel:
    aqm: {type: fq_codel}
    expect: {rate_ratio: 0.8 to 1.25}
  dualq:
    aqm: {type: curvy-red, drop_on_overload: false}
    expect: {rate_ratio: 0.5 to 2, queues.l.delay_ms.p99: "< 1.5", queues.l.dropped: 0}
sweep:
  flows.0.count: [1, 2, 5, 10]
  flows.1.count: [1, 5, 10]
expect:
  utilization: "> 0.97"
known_misses:
  - &floor
    key: rate_ratio
    where: {case: dualq, flows.0.count: 10, flows.1.count: 10}
    reaches: 3.5 to 4.5
    reason: L is marked 98 to 100%, as the paper also sees, and DCTCP keeps two packets in flight; at an RTT of 20 ms the ratio is 0.4 to 0.6
  - {<<: *floor, where: {case: dualq, flows.0.count: 10, flows.1.count: 5}, reaches: 2 to 2.4}
  - &crowd
    key: queues.l.delay_ms.p99
    where: {case: dualq, flows.0.count: 10, flows.1.count: 1}
    reaches: 2.6 to 3.4
    reason: against one Cubic flow, DCTCP builds its own queue around L's step; for ten flows the p99 is 2.4, 3.0 and 4.3 ms at steps of 2, 5 and 10 packets
  - {<<: *crowd, where: {case: dualq, flows.0.count: 5, flows.1.count: 1}, reaches: 1.5 to 1.9}
