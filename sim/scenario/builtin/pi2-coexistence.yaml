# The paper ran the PIE of Linux 3.18 and built its PI2 on that, so both take
# the delay from the backlog and the departure rate.
description: "PI2 paper, figures 15 to 18: DCTCP starves Cubic under PIE and shares with it under PI2, at any rate and RTT"
link: {rate: 40mbit, rtt: 10ms}
aqm:
  plain: true  # the paper's own algorithm
  target: 20ms
  limit: 40000
  dq_rate_estimator: true
  dq_threshold: 10kB
flows:
  - {cc: dctcp}
  - {cc: cubic}
duration: 100s
seeds: 4
warmup: 30s
cases:
  pie:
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
    expect: {rate_ratio: "> 3"}
  pi2:
    aqm: {type: pi2}
    # At 40 Mb/s and 100 ms the ratio is about 1.8, and varies widely with the seed.
    seeds: 12
    expect: {rate_ratio: 0.5 to 2}
  # The paper's control: ECN alone gives Cubic no advantage.
  pie-ecn-cubic:
    aqm: *pie
    <<: &control
      flows.0: {cc: cubic, ecn: true}
      expect: {flows.0.throughput_mbps / flows.1.throughput_mbps: 0.5 to 2}
  pi2-ecn-cubic:
    aqm: {type: pi2}
    <<: *control
sweep:
  link.rate: [4mbit, 12mbit, 40mbit, 120mbit]
  link.rtt: [5ms, 20ms, 100ms]
expect:
  # A lone flow with a long sawtooth stays under the target for most of it.
  queues.c.delay_ms.mean: "< 24"
  utilization: "> 0.93"
