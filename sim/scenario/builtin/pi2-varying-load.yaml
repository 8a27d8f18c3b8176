# The paper ran the PIE of Linux 3.18 and built its PI2 on that, so both take
# the delay from the backlog and the departure rate.
# It gives no peaks, so the cases have one bound: PIE above it and PI2 below.
description: "PI2 paper, figure 13: PI2 overshoots less than PIE as the flows go from 10 to 50 and back"
link: {rate: 10mbit, rtt: 100ms}
aqm:
  plain: true  # the paper's own algorithm
  target: 20ms
  limit: 40000
  dq_rate_estimator: true
  dq_threshold: 10kB
flows:
  - {cc: reno, count: 10}
  - {cc: reno, count: 20, start: 50s, stop: 200s}
  - {cc: reno, count: 20, start: 100s, stop: 150s}
duration: 250s
seeds: 8
warmup: 10s
windows:
  - {name: step, from: 50s, to: 55s}
cases:
  pie:
    aqm:
      type: pie
      variant: paper
      tupdate: 32ms
      alpha: 0.125
      beta: 1.25
      max_burst: 100ms
      cap_increase: true
      idle_decay: true
      low_delay_bypass: true
      high_delay_boost: true
    expect: {windows.step.queues.c.delay_ms.max: "> 280"}
  pi2:
    aqm: {type: pi2}
    expect: {windows.step.queues.c.delay_ms.max: "< 280"}
expect:
  queues.c.delay_ms.mean: 20 +- 20%
  utilization: "> 0.95"
