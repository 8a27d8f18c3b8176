# The paper ran the PIE of Linux 3.18 and built its PI2 on that, so both take
# the delay from the backlog and the departure rate.
# The UDP flows need over 23% loss, so pi2 runs without its cap of 25%.
description: "PI2 paper, figure 11: PI2 overshoots less than PIE at the start of a light, heavy or unresponsive load"
link: {rate: 10mbit, rtt: 100ms}
aqm: {target: 20ms, limit: 40000, dq_rate_estimator: true, dq_threshold: 10kB}
duration: 100s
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
    aqm: &pi2 {type: pi2, drop_on_overload: true}
    flows: *light
    expect: {windows.startup.queues.c.delay_ms.max: "< 200"}
  pie-heavy:
    aqm: *pie
    flows: &heavy [{cc: reno, count: 50}]
    expect: {windows.startup.queues.c.delay_ms.max: "> 450"}
  pi2-heavy:
    aqm: *pi2
    flows: *heavy
    expect: {windows.startup.queues.c.delay_ms.max: "< 450"}
  pie-udp:
    aqm: *pie
    flows: &udp [{cc: reno, count: 5}, {cc: cbr, count: 2, rate: 6mbit}]
    expect: {windows.startup.queues.c.delay_ms.max: "> 200"}
  pi2-udp:
    aqm: *pi2
    flows: *udp
    expect: {windows.startup.queues.c.delay_ms.max: "< 200"}
expect:
  queues.c.delay_ms.mean: 20 +- 20%
  utilization: "> 0.95"
