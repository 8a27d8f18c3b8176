description: "PI2 paper, figure 6: without the square, PI oscillates and wastes the link under light load"
link: {rate: 100mbit, rtt: 10ms}
aqm: {target: 20ms, tupdate: 32ms, limit: 40000}
flows:
  - {cc: reno, count: 10}
  - {cc: reno, count: 20, start: 50s, stop: 200s}
  - {cc: reno, count: 20, start: 100s, stop: 150s}
duration: 250s
warmup: 10s
windows:
  - {name: light, from: 10s, to: 50s}
  - {name: heavy, from: 110s, to: 150s}
cases:
  pi:
    aqm:
      type: pie
      alpha: 0.125
      beta: 1.25
      max_burst: 0
      auto_tune: false
      cap_increase: false
      idle_decay: false
      low_delay_bypass: false
    expect:
      windows.light.queues.c.delay_ms.p1: "< 0.5"
      windows.light.queues.c.delay_ms.stddev: "> 6"
      windows.light.utilization: "< 0.99"
  pi2:
    aqm: {type: pi2}
    expect:
      windows.light.queues.c.delay_ms.stddev: "< 6"
      windows.light.utilization: "> 0.99"
      queues.c.delay_ms.mean: 20 +- 20%
