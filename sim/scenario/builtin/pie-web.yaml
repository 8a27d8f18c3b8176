# In the paper the pages come down the other way, and only their requests and
# acknowledgements cross this queue. Here the pages themselves do, a quarter from
# each of four sites. The claim is only that both AQMs meet the same bounds.
description: "PIE paper, figure 6: 75 kB pages beside 15 long flows take about as long under PIE as under CoDel"
link:
  rate: 5mbit
  peak_rate: 20mbit
  burst: 10MB
  grant_delay: 4.5ms
  map_interval: 2ms
  rtt: 100ms
aqm: {limit: 200}
flows:
  - {cc: reno, count: 15}
  - &site {cc: web, transport: reno, min_size: 18750, max_size: 18750, interarrival: 400ms, rtt: 20ms}
  - {<<: *site, rtt: 30ms}
  - {<<: *site, rtt: 50ms}
  - {<<: *site, rtt: 100ms}
duration: 220s
warmup: 20s
cases:
  pie:
    aqm: {type: pie, variant: paper, dq_threshold: 4500B, plain: true}
  # CoDel's usual 5 ms would be under the wait for a grant.
  codel:
    aqm: {type: codel, target: 10ms}
expect:
  groups.4.completion_ms.p50: 600 +- 20%
  groups.4.completion_ms.p90: 1500 +- 20%
