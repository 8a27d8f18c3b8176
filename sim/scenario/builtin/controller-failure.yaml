description: The controller stops for ten seconds, and the data plane keeps both queues short by itself
link: {rate: 40mbit, rtt: 10ms}
aqm: {type: dualpi2}
controller: {stop: 10s, restart: 20s}
flows:
  - {cc: prague}
  - {cc: cubic}
duration: 30s
warmup: 5s
windows:
  - {name: outage, from: 10.16s, to: 20s}
  - {name: resumed, from: 20.1s, to: 30s}
expect:
  windows.outage.queues.c.fallback / windows.outage.queues.c.arrived: "> 0.99"
  windows.outage.queues.c.delay_ms.mean: "< 60"
  windows.outage.queues.l.delay_ms.mean: "< 2"
  windows.outage.utilization: "> 0.9"
  windows.resumed.queues.c.fallback: 0
  windows.resumed.queues.c.delay_ms.mean: 10 to 18
