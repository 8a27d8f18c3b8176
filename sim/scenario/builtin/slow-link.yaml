description: L4S loses next to nothing on a slow link
link: {rate: 2mbit, rtt: 20ms}
flows: [{cc: prague}, {cc: cubic}]
duration: 120s
warmup: 20s
sweep:
  link.rate: [1mbit, 2mbit, 3mbit]
  flows.0.cc: [prague, dctcp]
expect:
  queues.l.drop_rate: "< 0.5%"
  utilization: "> 0.9"
