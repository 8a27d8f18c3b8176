# At the paper's 10 ms RTT plain PI is still stable, here and in the paper's own
# model, but it already pushes the queue under the target. At 100 ms it empties it.
description: "PI2 paper, figure 6: without the square, PI reacts too hard to a light load"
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
    expect: {windows.light.queues.c.delay_ms.mean: "< 19"}
  pi2:
    aqm: {type: pi2}
    expect: {windows.light.queues.c.delay_ms.mean: 20 +- 5%}
  pi-100ms:
    <<: &far {link.rtt: 100ms, flows: [{cc: reno, count: 10}], duration: 50s}
    aqm: *pi
    expect: {queues.c.delay_ms.mean: "< 12", queues.c.delay_ms.p1: "< 0.5"}
  pi2-100ms:
    <<: *far
    aqm: {type: pi2}
    expect: {queues.c.delay_ms.mean: "> 12"}
