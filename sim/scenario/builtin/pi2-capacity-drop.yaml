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
aqm:
  plain: true  # the paper's own algorithm
  target: 20ms
  limit: 40000
  dq_rate_estimator: true
  dq_threshold: 10kB
flows:
  - {cc: reno, count: 20}
duration: 115s
seeds: 8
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
      windows.after_drop.queues.c.delay_ms.max: "> 100"
    known_misses:
      - key: windows.after_drop.queues.c.delay_ms.max
        reaches: 40 to 70
        reason: PIE does not swing again once the first peak has drained; the cause is not known
  # The default gains are those of Table 1, which the paper's code applies to 2 p'.
  pi2:
    aqm: {type: pi2}
    expect: &pi2
      windows.drop.queues.c.delay_ms.max: 250 +- 20%
      windows.after_drop.queues.c.delay_ms.max: "< 100"
      windows.rise.queues.c.delay_ms.max: "< 100"
    known_misses:
      - key: windows.drop.queues.c.delay_ms.max
        where: {aqm.type: pi2}
        reaches: 370 to 480
        reason: the cap of 25% admits most of the 833 packets that are on their way; see pi2-uncapped
  pi2-uncapped:
    aqm: {type: pi2, drop_on_overload: true}
    expect: *pi2
    known_misses:
      - key: windows.drop.queues.c.delay_ms.max
        where: {aqm.type: pi2}
        reaches: 300 to 350
        reason: lifting the cap closes two thirds of the gap; the cause of the rest is not known
  pi2-default:
    aqm: {type: pi2, plain: false}
    expect: {<<: *pi2, windows.drop.queues.c.delay_ms.max: "< 250"}
