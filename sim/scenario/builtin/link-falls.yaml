# The peak cannot be less than what the queue holds at that moment, ten times over.
description: The link falls to a tenth of its rate, and the guard admits nothing more until the queue is short
link: {rate: 100mbit, rtt: 100ms, steps: [{at: 20s, rate: 10mbit}]}
flows: [{cc: reno, count: 20}]
duration: 26s
warmup: 20s
expect: {queues.c.delay_ms.max: "< 200"}
