description: "PIE paper, figures 4 and 5: 15 flows get the peak and the sustained rate, on a normal and a faster modem"
link:
  rate: 5mbit
  peak_rate: 20mbit
  burst: 10MB
  grant_delay: 4.5ms
  map_interval: 2ms
  rtt: 100ms
aqm:
  plain: true  # the paper's own algorithm
  type: pie
  variant: paper
  dq_threshold: 4500B
  limit: 200
flows:
  - {cc: reno, count: 15, ack_counting: true}  # as in ns-2
duration: 100s
warmup: 20s
windows:
  - {name: peak, from: 4s, to: 5s}
cases:
  normal:
    expect:
      throughput_mbps: 5 +- 2%
      windows.peak.throughput_mbps: 20 +- 10%
      queues.c.delay_ms.mean: 20 +- 20%
  powerboost:
    <<: &fast {link: {rate: 20mbit, peak_rate: 50mbit, burst: 20MB}, aqm.limit: 800, windows: [{name: peak, from: 8s, to: 10s}]}
    expect:
      throughput_mbps: 20 +- 2%
      windows.peak.throughput_mbps: 50 +- 10%
      queues.c.delay_ms.mean: 20 +- 20%
    known_misses:
      - key: queues.c.delay_ms.mean
        reaches: 9 to 12.5
        reason: the token bucket and the grant delay together make the queue swing; the mean is 18 without the one and 16 without the other
  powerboost-rfc8033:
    <<: *fast
    aqm: {variant: rfc8033, target: 20ms, dq_rate_estimator: true}
    expect:
      throughput_mbps: 20 +- 2%
      queues.c.delay_ms.mean: 20 +- 20%
