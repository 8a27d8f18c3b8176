# The paper ran the PIE of Linux 3.18 and built its PI2 on that, so both take
# the delay from the backlog and the departure rate.
description: "PI2 paper, figures 19 and 20: PI2 keeps DCTCP and Cubic flows level, however many there are of each"
link: {rate: 40mbit, rtt: 10ms}
aqm:
  plain: true  # the paper's own algorithm
  target: 20ms
  limit: 40000
  dq_rate_estimator: true
  dq_threshold: 10kB
flows:
  - {cc: dctcp}
  - {cc: cubic}
duration: 60s
warmup: 10s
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
    expect: {rate_ratio: "> 3"}
  pi2:
    aqm: {type: pi2}
    expect: {rate_ratio: 0.67 to 1.5}
sweep:
  flows.0.count: [1, 5, 9]
  flows.1.count: [1, 5, 9]
expect:
  groups.0.fairness: "> 0.95"
  groups.1.fairness: "> 0.95"
  queues.c.delay_ms.mean: 20 +- 20%
