# Each class has one long flow and web traffic. The cases named high raise the
# Scalable web load from the paper's low to its high, and the sweep the Classic.
description: "DualQ paper, figure 9: under web traffic the L queue keeps its delay near a millisecond"
link: {rate: 40mbit, rtt: 7ms}
aqm: {limit: 1000}
flows:
  - {cc: dctcp}
  - {cc: cubic}
  - {cc: web, transport: dctcp}
  - {cc: web, transport: cubic}
duration: 100s
warmup: 10s
cases:
  pie:
    aqm: {type: pie, target: 20ms, max_burst: 100ms}
    expect: {groups.2.delay_ms.mean: "> 15"}
  fq_codel:
    aqm: {type: fq_codel}
    expect: {groups.2.completion_ms.p50: "< 20"}
  dualq:
    aqm: {type: curvy-red}
    expect: {queues.l.delay_ms.mean: "< 0.5", queues.l.delay_ms.p99: "< 2", groups.2.completion_ms.p50: "< 20"}
  dualq-high:
    aqm: {type: curvy-red}
    flows.2.interarrival: 10ms
    expect: {queues.l.delay_ms.mean: "< 1", queues.l.delay_ms.p99: "< 5", groups.2.completion_ms.p50: "< 20"}
  prague:
    <<: &prague {aqm: {type: dualpi2}, flows.0.cc: prague, flows.2.transport: prague}
    expect: {queues.l.delay_ms.mean: "< 0.5", queues.l.delay_ms.p99: "< 1.5"}
  prague-high:
    <<: *prague
    flows.2.interarrival: 10ms
    expect: {queues.l.delay_ms.mean: "< 1", queues.l.delay_ms.p99: "< 5"}
sweep:
  flows.3.interarrival: [100ms, 10ms]
expect:
  utilization: "> 0.97"
