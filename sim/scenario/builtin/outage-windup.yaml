description: A Cubic flow has the link again soon after an outage
link: {rate: 40mbit, rtt: 30ms, steps: [{at: 10s, rate: 0}, {at: 10.3s, rate: 40mbit}]}
flows: [{cc: cubic}]
duration: 12.3s
warmup: 10.3s
seeds: 8
cases:
  300ms: {}
  1s: {link.steps.1.at: 11s, warmup: 11s, duration: 13s}
expect: {utilization: "> 80%"}
