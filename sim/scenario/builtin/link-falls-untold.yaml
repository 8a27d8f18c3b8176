description: The link falls to a tenth of its rate, and nobody tells the AQM
link: {trace: "builtin:fall", rtt: 100ms}
flows: [{cc: reno, count: 20}]
duration: 26s
warmup: 20s
seeds: 2
expect: {queues.c.delay_ms.max: "< 200"}
