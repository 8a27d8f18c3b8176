description: On a long path, marks end a Prague flow's slow start before it loses a packet
link: {rate: 50mbit, rtt: 300ms}
flows: [{cc: prague}]
duration: 60s
seeds: 4
expect: {queues.l.dropped: 0, utilization: "> 70%"}
