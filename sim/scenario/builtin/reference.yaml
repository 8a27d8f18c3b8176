# Linux figures are of sch_dualpi2 and sch_pie under HTB, with delay measured by
# ping. Those of ns-3 are from version 3.37. Mean delays and rate ratios should
# agree within 20%, and utilization within three points.
description: The set-ups for which figures from Linux and ns-3 are known
link: {rate: 40mbit, rtt: 10ms}
flows:
  - {cc: dctcp}
  - {cc: cubic}
duration: 100s
seeds: 4
warmup: 20s
cases:
  linux-dualpi2:
    expect:
      queues.l.delay_ms.mean: 0.34 +- 20%
      queues.c.delay_ms.mean: 14.0 +- 20%
      utilization: 0.999 +- 0.03
      rate_ratio: 0.6 +- 20%
    known_misses:
      - &stronger
        key: rate_ratio
        reaches: 1.6 to 2.4
        reason: the model's DCTCP is stronger than Linux's; the cause is not known
  linux-dualpi2-cubic:
    flows: [{cc: cubic}]
    expect:
      queues.c.delay_ms.mean: 14.8 +- 20%
      utilization: 0.999 +- 0.03
  linux-pie:
    aqm: {type: pie, target: 20ms}
    expect:
      queues.c.delay_ms.mean: 20.3 +- 20%
      utilization: 1 +- 0.03
      rate_ratio: 9.2 +- 20%
    known_misses: [{<<: *stronger, reaches: 11 to 15}]
  ns3-pie:
    link: &slow {rate: 10mbit, rtt: 100ms}
    aqm: {type: pie, target: 20ms}
    flows: [{cc: reno, count: 5, ack_counting: true}]
    expect:
      queues.c.delay_ms.mean: 19.8 +- 20%
      utilization: 0.973 +- 0.03
  ns3-codel:
    link: *slow
    aqm: {type: codel}
    flows: [{cc: reno, count: 5, ack_counting: true}]
    expect:
      queues.c.delay_ms.mean: 3.5 +- 20%
      utilization: 0.93 +- 0.03
