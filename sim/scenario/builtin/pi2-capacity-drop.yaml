# The paper ran the PIE of Linux 3.18 and built its PI2 on that, so both take
# the delay from the backlog and the departure rate.
# The paper does not give the number of flows.
description: "PI2 paper, figure 12: the peak of the queue under PIE and PI2 when the link falls from 100 to 20 Mb/s"
link:
  rate: 100mbit
  rtt: 100ms
  steps:
    - {at: 50s, rate: 20mbit}
    - {at: 100s, rate: 100mbit}
aqm: {target: 20ms, limit: 40000, dq_rate_estimator: true, dq_threshold: 10kB}
flows:
  - {cc: reno, count: 20}
duration: 150s
warmup: 10s
windows:
  - {name: drop, from: 50s, to: 55s}
  - {name: after_drop, from: 52s, to: 100s}
  - {name: rise, from: 100s, to: 115s}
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
    expect:
      windows.drop.queues.c.delay_ms.max: 510 +- 20%
  # A cap of 25% on drops admits too much of what is already in flight for the
  # paper's 250 ms. That takes no cap, and the gains of its Table 1 applied to p'.
  pi2:
    aqm: {type: pi2}
    expect:
      windows.drop.queues.c.delay_ms.max: "< 510"
  pi2-uncapped:
    aqm: {type: pi2, drop_on_overload: true}
    expect:
      windows.drop.queues.c.delay_ms.max: "< 350"
  pi2-table1:
    aqm: {type: pi2, drop_on_overload: true, alpha: 0.625, beta: 6.25}
    expect:
      windows.drop.queues.c.delay_ms.max: 250 +- 20%
expect:
  windows.after_drop.queues.c.delay_ms.max: "< 100"
  windows.rise.queues.c.delay_ms.max: "< 100"
