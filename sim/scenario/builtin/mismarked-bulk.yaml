description: With queue protection, a download that is wrongly marked NQB gains little, and a call that is rightly so loses nothing
link: {rate: 20mbit, rtt: 40ms}
aqm: {dscp_to_l: [nqb], queue_protection: true}
flows: [{cc: cubic, dscp: nqb}, {cc: cubic}]
duration: 40s
warmup: 10s
seeds: 4
cases:
  download:
    expect: {groups.0.throughput_mbps / groups.1.throughput_mbps: "< 1.3"}
  call:
    flows: [{cc: cbr, rate: 100kbit, packet_size: 200, dscp: nqb}, {cc: cubic, count: 20}]
    expect: {groups.0.loss_rate: 0}
