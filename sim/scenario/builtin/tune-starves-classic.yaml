description: With the settings for a data centre, many DCTCP flows do not starve Classic traffic
link: {rate: 1gbit, rtt: 100us}
aqm:  # from pi2 tune --typical-rtt 100us
  {max_rtt: 6ms, target: 1ms, tupdate: 1ms, alpha: 2.778, beta: 50, coupling_factor: 0.006, classic_protection: 50, step_thresh: 100us}
flows: [{cc: dctcp, count: 30}, {cc: cubic}, {cc: cbr, rate: 10mbit}]
duration: 2s
warmup: 1s
seeds: 2
cases:
  thirty:
    expect: {groups.1.throughput_mbps: "> 100", groups.2.loss_rate: "< 10%"}
  hundred:  # Their smallest windows overfill the target, so they are a flood.
    flows.0.count: 100
    expect: {groups.2.loss_rate: "< 30%"}
