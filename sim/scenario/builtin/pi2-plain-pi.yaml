description: "PI2 paper, figure 6: without the square, PI reacts too hard to a light load"
link: {rate: 100mbit, rtt: 10ms}
aqm:
  plain: true  # the paper's own algorithm
  target: 20ms
  tupdate: 32ms
  limit: 40000
flows:
  - {cc: reno, count: 10}
  - {cc: reno, count: 20, start: 50s, stop: 200s}
  - {cc: reno, count: 20, start: 100s, stop: 150s}
duration: 250s
warmup: 10s
windows:
  - {name: light, from: 10s, to: 50s}
cases:
  pi:
    aqm: &pi
      type: pie
      alpha: 0.125
      beta: 1.25
      max_burst: 0
      auto_tune: false
      cap_increase: false
      idle_decay: false
      low_delay_bypass: false
    # The queue swings down to nothing, and so the link idles.
    expect: {windows.light.queues.c.delay_ms.p1: "< 1", windows.light.utilization: "< 0.999"}
    known_misses:
      - &stable
        key: windows.light.queues.c.delay_ms.p1
        reaches: 8 to 14
        reason: the paper's own fluid model finds this loop stable by 6 dB
      - {<<: *stable, key: windows.light.utilization, reaches: ">= 0.999"}
  pi2:
    aqm: {type: pi2}
    expect: {windows.light.queues.c.delay_ms.mean: 20 +- 5%, windows.light.utilization: ">= 0.999"}
  # Not in the paper: on a path where plain PI is unstable, it falls further short of the target.
  pi-100ms:
    <<: &far {link.rtt: 100ms, flows: [{cc: reno, count: 10}], duration: 50s, seeds: 2}
    aqm: *pi
    expect: {queues.c.delay_ms.mean: "< 12"}
  pi2-100ms:
    <<: *far
    aqm: {type: pi2}
    expect: {queues.c.delay_ms.mean: "> 12"}
