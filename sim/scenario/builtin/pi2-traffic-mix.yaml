# pie is set up as in Linux 3.18, which the paper used.
# The UDP flows need over 23% loss, so pi2 runs without its cap of 25%.
description: "PI2 paper, figure 11: light, heavy and partly unresponsive load under PIE and PI2"
link: {rate: 10mbit, rtt: 100ms}
aqm: {target: 20ms, limit: 40000}
duration: 100s
warmup: 20s
windows:
  - {name: startup, to: 5s}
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
  pi2:
    aqm: {type: pi2, drop_on_overload: true}
sweep:
  flows:
    - {cc: reno, count: 5}
    - {cc: reno, count: 50}
    - [{cc: reno, count: 5}, {cc: cbr, count: 2, rate: 6mbit}]
expect:
  queues.c.delay_ms.mean: 20 +- 20%
  utilization: "> 0.94"
  windows.startup.queues.c.delay_ms.max: "> 0"
