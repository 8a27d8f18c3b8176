# The paper ran the PIE of Linux 3.18 and built its PI2 on that, so both take
# the delay from the backlog and the departure rate.
description: "PI2 paper, figure 14: PIE and PI2 give a like distribution of delay at targets of 5 and 20 ms"
link: {rate: 10mbit, rtt: 100ms}
aqm:
  plain: true  # the paper's own algorithm
  limit: 40000
  dq_rate_estimator: true
  dq_threshold: 10kB
duration: 100s
seeds: 4
warmup: 20s
cases:
  pie-5ms:
    aqm: &pie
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
    aqm.target: 5ms
    expect: &low {queues.c.delay_ms.mean: 5 +- 3}
  pi2-5ms:
    aqm: {type: pi2, target: 5ms}
    expect: *low
  pie-20ms:
    aqm: *pie
    aqm.target: 20ms
    expect: &usual {queues.c.delay_ms.mean: 20 +- 3}
  pi2-20ms:
    aqm: {type: pi2, target: 20ms}
    expect: *usual
sweep:
  flows:
    - {cc: reno, count: 20}
    - [{cc: reno, count: 5}, {cc: cbr, count: 2, rate: 6mbit}]
known_misses:
  - &capped
    key: queues.c.delay_ms.mean
    where: {case: pi2-5ms, flows.0.count: 5}
    reaches: 10 to 18
    reason: the UDP flows need 23% loss, which the cap of 25% leaves no room to steer around; without it the target is held
  - {<<: *capped, where: {case: pi2-20ms, flows.0.count: 5}, reaches: 23 to 29}
