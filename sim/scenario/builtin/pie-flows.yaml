description: "PIE paper, figures 2 and 3: 1, 5 and 15 flows on a cable modem are all held at 20 ms"
link:
  rate: 5mbit
  peak_rate: 20mbit
  burst: 10MB
  grant_delay: 4.5ms
  map_interval: 2ms
  rtt: 100ms
# The buffer holds 480 ms at the sustained rate.
aqm:
  plain: true  # the paper's own algorithm
  type: pie
  variant: paper
  dq_threshold: 4500B
  limit: 200
flows:
  - {cc: reno, ack_counting: true}  # as in ns-2
duration: 100s
warmup: 20s
seeds: 8
# The paper's loss is that of the whole run, slow start included.
windows:
  - {name: whole, to: 100s}
cases:
  light:
    # The paper has one run, and a lone flow's loss varies by half from seed to seed.
    expect: {windows.whole.queues.c.drop_rate: 0.9% +- 50%}
    known_misses:
      - key: queues.c.delay_ms.mean
        reaches: 6 to 9
        reason: a lone flow halves a window of 120 ms, which empties the queue; at an RTT of 20 ms the mean is 17
  medium:
    flows.0.count: 5
    expect: {windows.whole.queues.c.drop_rate: 2% +- 20%, utilization: "> 0.99"}
    known_misses:
      - key: queues.c.delay_ms.mean
        reaches: 13.5 to 16
        reason: tokens saved while the queue is empty make the rate swing; with a bucket of two packets the mean is 20
  heavy:
    flows.0.count: 15
    expect: {windows.whole.queues.c.drop_rate: 6.2% +- 20%, utilization: "> 0.99"}
expect:
  queues.c.delay_ms.mean: 20 +- 20%
