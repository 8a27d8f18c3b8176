description: Fifty DCTCP flows that start together in a data centre lose nothing
link: {rate: 1gbit, rtt: 100us}
aqm:  # from pi2 tune --typical-rtt 100us
  {max_rtt: 6ms, target: 1ms, tupdate: 1ms, alpha: 2.778, beta: 50, coupling_factor: 0.006, classic_protection: 50, step_thresh: 100us}
flows: [{cc: dctcp, count: 50}]
duration: 200ms
seeds: 4
expect: {queues.l.dropped: 0}
