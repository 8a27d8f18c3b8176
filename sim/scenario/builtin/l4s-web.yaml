# A new connection's first ten packets take 3 ms at 40 Mb/s, and 0.3 ms at 400.
description: Under heavy web load, L's p99 is under 1 ms only on a fast link
link: {rate: 40mbit, rtt: 7ms}
flows:
  - {cc: prague}
  - {cc: cubic}
  - {cc: web, transport: prague, interarrival: 10ms}
  - {cc: web, transport: cubic, interarrival: 100ms}
duration: 15s
warmup: 5s
cases:
  40mbit:
    expect: {queues.l.delay_ms.p99: "< 5"}
  400mbit:
    link.rate: 400mbit
    expect: {queues.l.delay_ms.p99: "< 1"}
