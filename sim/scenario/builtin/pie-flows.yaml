description: "PIE paper, figures 2 and 3: 1, 5 and 15 flows on a cable modem are all held at 20 ms"
link:
  rate: 5mbit
  peak_rate: 20mbit
  burst: 10MB
  grant_delay: 4.5ms
  map_interval: 2ms
  rtt: 100ms
# The buffer holds 480 ms at the sustained rate.
aqm: {type: pie, variant: paper, dq_threshold: 4500B, limit: 200}
flows:
  - {cc: reno}
duration: 100s
warmup: 20s
# Loss goes with the inverse square of the window, so it differs widely between
# TCPs. The paper's rates are 0.9, 2.0 and 6.2%; these bounds allow a factor of two.
cases:
  light:
    expect: {queues.c.drop_rate: 0.45 to 1.8%, queues.c.delay_ms.mean: "< 20"}
  medium:
    flows.0.count: 5
    expect: {queues.c.drop_rate: 1 to 4%, queues.c.delay_ms.mean: 20 +- 20%, utilization: "> 0.99"}
  heavy:
    flows.0.count: 15
    expect: {queues.c.drop_rate: 3.1 to 12.4%, queues.c.delay_ms.mean: 20 +- 20%, utilization: "> 0.99"}
