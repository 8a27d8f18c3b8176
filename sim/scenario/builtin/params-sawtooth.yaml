description: "PI2 Parameters, figure 3: as the link gets faster, Cubic's sawtooth sinks from around the target to under it"
link: {rate: 40mbit, rtt: 10ms}
aqm:
  plain: true  # the paper's own algorithm
  type: dualpi2
flows:
  - {cc: cubic}
duration: 80s
warmup: 20s
interval: 20ms
cases:
  # The mean is at the target.
  4mbit:
    link.rate: 4mbit
    expect: {queues.c.delay_ms.mean: 15 +- 5%}
  40mbit:
    expect: {queues.c.delay_ms.mean: "< 15", queues.c.delay_ms.p90: "> 16.5"}
  # The target is nine tenths of the way up the sawtooth.
  200mbit:
    link.rate: 200mbit
    expect: {queues.c.delay_ms.mean: "< 14", queues.c.delay_ms.p90: 15 +- 10%}
