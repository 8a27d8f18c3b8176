description: Prague fills a link that sends 16 packets every 4 ms, as Wi-Fi might, and shares it with Cubic
link: {trace: "builtin:every-4ms", rtt: 20ms}
flows: [{cc: prague}]
duration: 30s
warmup: 5s
seeds: 2
cases:
  alone: {}
  shared:
    flows: [{cc: prague}, {cc: cubic}]
    expect: {rate_ratio: 0.4 to 2.5}
expect: {utilization: "> 90%", queues.l.delay_ms.p99: "< 7"}
