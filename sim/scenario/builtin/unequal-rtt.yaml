description: A 5 ms flow in L against a 100 ms flow in C, where DCTCP starves its rival and Prague does not
link: {rate: 40mbit, rtt: 5ms}
aqm: {type: dualpi2}
flows:
  - {cc: prague}
  - {cc: cubic, rtt: 100ms}
duration: 100s
warmup: 20s
cases:
  prague:
  dctcp:
    flows.0.cc: dctcp
  prague-pair:
    flows.1: {cc: prague, rtt: 25ms}
  dctcp-pair:
    flows: [{cc: dctcp}, {cc: dctcp, rtt: 25ms}]
expect:
  flows.0.throughput_mbps / flows.1.throughput_mbps: "> 0"
