description: "PIE paper, figures 4 and 5: 15 flows get the peak and the sustained rate, on a normal and a faster modem"
link:
  rate: 5mbit
  peak_rate: 20mbit
  burst: 10MB
  grant_delay: 4.5ms
  map_interval: 2ms
  rtt: 100ms
aqm: {type: pie, variant: paper, dq_threshold: 4500B, limit: 200}
flows:
  - {cc: reno, count: 15}
duration: 100s
warmup: 20s
windows:
  - {name: peak, from: 4.5s, to: 5.5s}
cases:
  normal:
    expect:
      throughput_mbps: 5 +- 2%
      windows.peak.throughput_mbps: 20 +- 10%
      queues.c.delay_ms.mean: 20 +- 20%
  # At this rate the paper's three bands of gain leave the loop unstable, and the
  # mean falls short of the target. The further bands of RFC 8033 hold it.
  powerboost:
    <<: &fast {link: {rate: 20mbit, peak_rate: 50mbit, burst: 20MB}, aqm.limit: 800}
    expect:
      throughput_mbps: 20 +- 2%
      windows.peak.throughput_mbps: 50 +- 10%
      queues.c.delay_ms.mean: "< 24"
  powerboost-rfc8033:
    <<: *fast
    aqm: {variant: rfc8033, target: 20ms, dq_rate_estimator: true}
    expect:
      throughput_mbps: 20 +- 2%
      queues.c.delay_ms.mean: 20 +- 20%
