description: With its controller gone, the data plane holds a flood by itself
link: {rate: 40mbit, rtt: 10ms}
controller: {stop: 1s}
flows: [{cc: cbr, rate: 400mbit, start: 2s}]
duration: 8s
warmup: 3s
cases:
  10x: {}
  slow-10x: {link.rate: 5mbit, flows.0.rate: 50mbit}
expect:
  groups.0.delay_ms.mean: "< 100"
  utilization: "> 0.99"
