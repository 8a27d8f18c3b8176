description: "PIE paper, figures 4 and 5: the same settings hold 20 ms at four times the rate"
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
    expect: {throughput_mbps: 5 +- 2%, windows.peak.throughput_mbps: 20 +- 10%}
  powerboost:
    link: {rate: 20mbit, peak_rate: 50mbit, burst: 20MB}
    aqm.limit: 800
    expect: {throughput_mbps: 20 +- 2%, windows.peak.throughput_mbps: 50 +- 10%}
expect:
  queues.c.delay_ms.mean: 20 +- 20%
