description: Prague fills a cable link on which each packet waits for a grant
link: {rate: 20mbit, rtt: 20ms, grant_delay: 1ms, map_interval: 1ms}
flows: [{cc: prague}]
duration: 30s
warmup: 5s
seeds: 2
cases:
  1ms:
    expect: {queues.l.delay_ms.p99: "< 5"}
  4ms: &slow
    link.grant_delay: 4ms
    link.map_interval: 4ms
    expect: {queues.l.delay_ms.p99: "< 11"}
  4ms-shared:
    <<: *slow
    flows: [{cc: prague}, {cc: cubic}]
    expect: {rate_ratio: 0.4 to 2.5}
expect: {utilization: "> 90%"}
