description: "DualQ paper, section 7.1: the dual queue lets an unresponsive flow keep its rate, and FQ-CoDel cuts it to an equal share"
link: {rate: 40mbit, rtt: 7ms}
aqm: {limit: 1000}
flows:
  - {cc: dctcp, count: 2}
  - {cc: cubic, count: 2}
  - {cc: cbr, rate: 10mbit}
duration: 40s
warmup: 10s
cases:
  dualq-10:
    aqm: {type: curvy-red}
    expect: {groups.2.throughput_mbps: 10 +- 2%}
  dualq-20:
    aqm: {type: curvy-red}
    flows.2.rate: 20mbit
    expect: {groups.2.throughput_mbps: 20 +- 2%}
  fq_codel-20:
    aqm: {type: fq_codel}
    flows.2.rate: 20mbit
    expect: {groups.2.throughput_mbps: 8 +- 2%}
expect:
  rate_ratio: 0.5 to 2
  utilization: "> 0.97"
