description: The operator lowers the link to a tenth of its rate, and the guard bounds the delay
link: {rate: 100mbit, rtt: 100ms, steps: [{at: 20s, rate: 10mbit}]}
flows: [{cc: reno, count: 20}]
duration: 26s
warmup: 20s
expect: {queues.c.delay_ms.max: "< 200"}
