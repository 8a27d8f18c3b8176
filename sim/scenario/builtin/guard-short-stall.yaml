description: A Prague flow loses nothing when the link pauses for 100 ms
link: {rate: 40mbit, rtt: 30ms, steps: [{at: 10s, rate: 0}, {at: 10.1s, rate: 40mbit}]}
flows: [{cc: prague}]
duration: 14s
warmup: 10s
seeds: 4
expect: {queues.l.dropped: 0, utilization: "> 95%"}
