# The paper ran the PIE of Linux 3.18 and built its PI2 on that, so both take
# the delay from the backlog and the departure rate.
# It gives no peaks, so each pair of cases has one bound: PIE above it and PI2 below.
description: "PI2 paper, figure 11: PI2 overshoots less than PIE at the start of a light, heavy or unresponsive load"
link: {rate: 10mbit, rtt: 100ms}
aqm:
  plain: true  # the paper's own algorithm
  target: 20ms
  limit: 40000
  dq_rate_estimator: true
  dq_threshold: 10kB
duration: 60s
seeds: 8
warmup: 20s
windows:
  - {name: startup, to: 5s}
cases:
  pie-light:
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
    flows: &light [{cc: reno, count: 5}]
    expect: {windows.startup.queues.c.delay_ms.max: "> 200"}
  pi2-light:
    aqm: &pi2 {type: pi2}
    flows: *light
    expect: {windows.startup.queues.c.delay_ms.max: "< 200"}
  pie-heavy:
    aqm: *pie
    flows: &heavy [{cc: reno, count: 50}]
    expect: {windows.startup.queues.c.delay_ms.max: "> 550"}
  pi2-heavy:
    aqm: *pi2
    flows: *heavy
    expect: &lower {windows.startup.queues.c.delay_ms.max: "< 550"}
    known_misses:
      - key: windows.startup.queues.c.delay_ms.max
        reaches: 620 to 710
        reason: fifty flows in slow start need more than the cap of 25%; see pi2-heavy-uncapped
  pi2-heavy-uncapped:
    aqm: {type: pi2, drop_on_overload: true}
    flows: *heavy
    expect: *lower
  pi2-heavy-default:
    aqm: {type: pi2, plain: false}
    flows: *heavy
    expect: *lower
  pie-udp:
    aqm: *pie
    flows: &udp [{cc: reno, count: 5}, {cc: cbr, count: 2, rate: 6mbit}]
    expect: {windows.startup.queues.c.delay_ms.max: "> 275"}
  pi2-udp:
    aqm: *pi2
    flows: *udp
    expect: {windows.startup.queues.c.delay_ms.max: "< 275"}
    known_misses:
      - key: queues.c.delay_ms.mean
        reaches: 24 to 29
        reason: the UDP flows need 23% loss, which the cap of 25% leaves no room to steer around; without it the target is held
expect:
  queues.c.delay_ms.mean: 20 +- 20%
  utilization: "> 0.95"
