# The figures are those of mainline sch_dualpi2 with its defaults, under HTB, in a virtual machine
# on an instruction-counted clock. Every packet was timed.
description: The baseline linux-dualpi2 gives the kernel's figures under stress, within 10%
link: {rate: 40mbit, rtt: 10ms}
aqm: linux-dualpi2
flows: [{cc: cbr, rate: 80mbit}]
duration: 15s
warmup: 8s
seeds: 2
windows: [{name: onset, to: 8s}]
cases:
  2x:
    expect: {queues.c.delay_ms.mean: 15.1 +- 10%, queues.c.delay_ms.p99: 22.5 +- 10%, windows.onset.queues.c.delay_ms.max: 141 +- 10%}
  3x:
    flows.0.rate: 120mbit
    flows.0.ecn: ect1
    expect: {queues.l.delay_ms.mean: 15.1 +- 10%, queues.l.delay_ms.p99: 21.2 +- 10%, windows.onset.queues.l.delay_ms.max: 175 +- 10%}
  10x:
    flows.0.rate: 400mbit
    expect: {queues.c.delay_ms.mean: 14.9 +- 10%, queues.c.delay_ms.p99: 19.3 +- 10%, windows.onset.queues.c.delay_ms.max: 215 +- 10%}
  split:
    flows: [{cc: cbr, rate: 80mbit, ecn: ect1}, {cc: cbr, rate: 20mbit}]
    seeds: 8
    expect:
      queues.l.delay_ms.mean: 1.05 +- 10%
      queues.l.delay_ms.p99: 4.3 +- 10%
      queues.c.delay_ms.mean: 14.8 +- 10%
      queues.c.delay_ms.p99: 32.6 +- 10%
      windows.onset.queues.l.delay_ms.max: 108 +- 10%
      windows.onset.queues.c.delay_ms.max: 200 +- 10%
  falls:
    link: {trace: "builtin:fall", rtt: 100ms}
    flows: [{cc: reno, count: 20}]
    duration: 22s
    warmup: 20s
    expect: {queues.c.delay_ms.max: 223 +- 10%}
