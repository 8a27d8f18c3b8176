# Each class has one long flow and web traffic. The cases named high raise the
# Scalable web load from the paper's low to its high, and the sweep the Classic.
# The paper's p99 for L is "1 ms", which is taken to mean under 1.5.
description: "DualQ paper, figure 9: under web traffic the L queue keeps its delay near a millisecond"
link: {rate: 40mbit, rtt: 7ms}
aqm: {limit: 1000}
flows:
  - {cc: dctcp}
  - {cc: cubic}
  - {cc: web, transport: dctcp}
  - {cc: web, transport: cubic}
duration: 100s
seeds: 4
warmup: 10s
cases:
  pie:
    aqm: {type: pie, target: 20ms, max_burst: 100ms, plain: true}
    expect: {groups.2.delay_ms.mean: "> 15"}
  fq_codel:
    aqm: {type: fq_codel}
    expect: {groups.2.completion_ms.p50: "< 20"}
  dualq:
    aqm: {type: curvy-red}
    expect: &claim {queues.l.delay_ms.mean: "< 1", queues.l.delay_ms.p99: "< 1.5", groups.2.completion_ms.p50: "< 20"}
    known_misses:
      - &bursts
        key: queues.l.delay_ms.p99
        reaches: 1.5 to 2.3
        reason: new connections send bursts of ten packets, which are 3 ms of this link; with transfers of one packet the claim holds
  dualq-high:
    aqm: {type: curvy-red}
    flows.2.interarrival: 10ms
    expect: *claim
    known_misses: &high [{<<: *bursts, reaches: 3 to 5}]
  prague:
    <<: &prague {aqm: {type: dualpi2}, flows.0.cc: prague, flows.2.transport: prague}
    expect: *claim
  prague-high:
    <<: *prague
    flows.2.interarrival: 10ms
    expect: *claim
    known_misses: *high
sweep:
  flows.3.interarrival: [100ms, 10ms]
expect:
  utilization: "> 0.97"
