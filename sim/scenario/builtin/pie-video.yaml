description: "PIE paper, figures 7 and 8: when 6.5 Mb/s of video runs out of tokens, PIE clears the queue in seconds and CoDel takes longer"
link:
  rate: 5mbit
  peak_rate: 20mbit
  burst: 10MB
  grant_delay: 4.5ms
  map_interval: 2ms
  rtt: 100ms
aqm: {limit: 200}
flows:
  - {cc: cbr, rate: 6.5mbit}
duration: 100s
# The tokens last for 10 MB / 1.5 Mb/s, which is 53.3 s.
windows:
  - {name: tokens, from: 1s, to: 53s}
  - {name: after_3s, from: 56.3s, to: 57.3s}
  - {name: shaped, from: 55s, to: 100s}
cases:
  pie:
    aqm: {type: pie, variant: paper, dq_threshold: 4500B, plain: true}
    expect:
      windows.after_3s.queues.c.delay_ms.mean: "< 40"
  # CoDel's usual 5 ms would be under the wait for a grant.
  codel:
    aqm: {type: codel, target: 10ms}
    expect:
      windows.after_3s.queues.c.delay_ms.mean: "> 200"
expect:
  windows.tokens.queues.c.delay_ms.mean: 5 to 6
  windows.tokens.throughput_mbps: 6.5 +- 1%
  windows.shaped.throughput_mbps: 5 +- 1%
