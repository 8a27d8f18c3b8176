# Every key of format 1. Later releases must keep reading this file as it is.
version: 1
name: everything
description: Every key
link:
  rate: 5mbit
  rtt: 100ms
  steps: [{at: 10s, rate: 2mbit}]
  peak_rate: 20mbit
  burst: 10MB
  grant_delay: 4ms
  map_interval: 2ms
aqm: {type: dualpi2, target: 20ms}
controller: {delay: 1ms, stop: 5s, restart: 6s}
flows:
  - {cc: prague, count: 2, dscp: nqb, packet_size: 1200, rtt: 20ms, start: 1s, stagger: 1s, stop: 15s}
  - {cc: reno, ecn: true, ack_counting: true}
  - {cc: cbr, rate: 1mbit, ecn: ect1, burst: 4}
  - {cc: web, transport: dctcp, interarrival: 50ms, min_size: 2kB, max_size: 2MB, shape: 1.2}
duration: 20s
warmup: 2s
interval: 50ms
seed: 18446744073709551615
windows: [{name: outage, from: 5s, to: 6s}]
expect:
  windows.outage.queues.l.delay_ms.p99: "< 20"
  groups.0.per_flow_mbps / groups.1.per_flow_mbps: 0.5 to 2
cases:
  dual:
  single: {aqm.type: pi2, expect: {utilization: "> 90%"}}
sweep:
  flows.0.count: [2, 3]
