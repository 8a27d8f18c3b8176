# Each class has one long flow and web traffic, at the paper's low and high loads.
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
  fq_codel:
    aqm: {type: fq_codel}
  dualq:
    aqm: {type: curvy-red}
  dualpi2:
    aqm: {type: dualpi2}
  dualpi2-prague:
    aqm: {type: dualpi2}
    flows.0.cc: prague
    flows.2.transport: prague
sweep:
  flows.2.interarrival: [100ms, 10ms]
  flows.3.interarrival: [100ms, 10ms]
