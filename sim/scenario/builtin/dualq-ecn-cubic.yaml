# The paper gives L its step and the square of a coupled probability, (8 q)^2. Here L's
# coupling is always linear, so s_l is 0: the two agree where C's delay q is 16 ms.
description: "DualQ paper, figure 9, experiment 6: ECN-Cubic in L gets almost no delay, but wastes the link among short flows"
link: {rate: 40mbit, rtt: 7ms}
aqm: {type: curvy-red, any_ect: true, s_l: 0, limit: 1000}
flows:
  - {cc: cubic, ecn: true}
  - {cc: cubic}
  - {cc: web, ecn: true, interarrival: 10ms}
  - {cc: web}
duration: 60s
warmup: 10s
cases:
  dualq:
    expect: {queues.l.delay_ms.mean: "< 1"}
    known_misses:
      - key: groups.2.completion_ms.p50
        reaches: 27 to 38
        reason: the handshake is Not-ECT and waits in C; sent to L by its DSCP, the median is 16 ms
  dualq-alone:
    flows.1.count: 0
    expect: {queues.l.delay_ms.mean: "< 1", utilization: "< 0.9"}
  fq_codel-alone:
    aqm: {type: fq_codel}
    flows.1.count: 0
    expect: {utilization: "> 0.9"}
expect:
  # Two round trips are 14 ms.
  groups.2.completion_ms.p50: "< 20"
