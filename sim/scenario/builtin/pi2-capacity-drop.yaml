# pie is set up as in Linux 3.18, which the paper used.
# The paper does not give the number of flows.
description: "PI2 paper, figure 12: the link falls from 100 to 20 Mb/s, and the queue peaks half as high under PI2 as under PIE"
link:
  rate: 100mbit
  rtt: 100ms
  steps:
    - {at: 50s, rate: 20mbit}
    - {at: 100s, rate: 100mbit}
aqm: {target: 20ms, limit: 40000}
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
      dq_threshold: 10kB
      cap_increase: true
      idle_decay: true
      low_delay_bypass: true
      high_delay_boost: true
    expect:
      windows.drop.queues.c.delay_ms.max: 510 +- 20%
  pi2:
    aqm: {type: pi2}
    expect:
      windows.drop.queues.c.delay_ms.max: 250 +- 20%
expect:
  windows.after_drop.queues.c.delay_ms.max: "< 100"
  windows.rise.queues.c.delay_ms.max: "< 100"
