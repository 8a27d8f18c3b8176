description: At unequal RTTs two Prague flows share evenly and two DCTCP flows do not, and either outruns a distant Cubic
link: {rate: 40mbit, rtt: 5ms}
aqm: {type: dualpi2}
duration: 100s
warmup: 20s
cases:
  prague-pair:
    flows: [{cc: prague}, {cc: prague, rtt: 25ms}]
    expect: {flows.0.throughput_mbps / flows.1.throughput_mbps: 0.67 to 1.5}
  dctcp-pair:
    flows: [{cc: dctcp}, {cc: dctcp, rtt: 25ms}]
    expect: {flows.0.throughput_mbps / flows.1.throughput_mbps: "> 5"}
  prague-cubic:
    flows: [{cc: prague}, {cc: cubic, rtt: 100ms}]
    expect: {rate_ratio: 3 to 12}
  dctcp-cubic:
    flows: [{cc: dctcp}, {cc: cubic, rtt: 100ms}]
    expect: {rate_ratio: 3 to 12}
