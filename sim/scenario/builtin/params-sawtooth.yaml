description: "PI2 Parameters, figure 3: as the link gets faster, Cubic's sawtooth sinks from around the target to under it"
link: {rate: 40mbit, rtt: 10ms}
aqm: {type: dualpi2}
flows:
  - {cc: cubic}
duration: 80s
warmup: 20s
interval: 20ms
cases:
  4mbit:
    link.rate: 4mbit
    expect: {queues.c.delay_ms.mean: 15 +- 20%}
  40mbit:
    expect: {queues.c.delay_ms.mean: 12 to 15}
  200mbit:
    link.rate: 200mbit
    expect: {queues.c.delay_ms.p90: 15 +- 10%, queues.c.delay_ms.mean: "< 13"}
