# pie is set up as in Linux 3.18, which the paper used.
description: "PI2 paper, figure 13: 10, 30, 50, 30 and 10 flows under PIE and PI2"
link: {rate: 10mbit, rtt: 100ms}
aqm: {target: 20ms, limit: 40000}
flows:
  - {cc: reno, count: 10}
  - {cc: reno, count: 20, start: 50s, stop: 200s}
  - {cc: reno, count: 20, start: 100s, stop: 150s}
duration: 250s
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
      dq_threshold: 10kB
      cap_increase: true
      idle_decay: true
      low_delay_bypass: true
      high_delay_boost: true
  pi2:
    aqm: {type: pi2}
expect:
  queues.c.delay_ms.mean: 20 +- 20%
  utilization: "> 0.95"
  windows.step.queues.c.delay_ms.max: "> 0"
