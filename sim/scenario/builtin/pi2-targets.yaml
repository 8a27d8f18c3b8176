# The paper ran the PIE of Linux 3.18 and built its PI2 on that, so both take
# the delay from the backlog and the departure rate.
# The UDP flows need over 23% loss, so pi2 runs without its cap of 25%.
description: "PI2 paper, figure 14: PIE and PI2 give a like distribution of delay at targets of 5 and 20 ms"
link: {rate: 10mbit, rtt: 100ms}
aqm: {limit: 40000, dq_rate_estimator: true, dq_threshold: 10kB}
duration: 100s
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
    aqm: {type: pi2, drop_on_overload: true, target: 5ms}
    expect: *low
  pie-20ms:
    aqm: *pie
    aqm.target: 20ms
    expect: &usual {queues.c.delay_ms.mean: 20 +- 3}
  pi2-20ms:
    aqm: {type: pi2, drop_on_overload: true, target: 20ms}
    expect: *usual
sweep:
  flows:
    - {cc: reno, count: 20}
    - [{cc: reno, count: 5}, {cc: cbr, count: 2, rate: 6mbit}]
