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
cases:
  light:
    expect: {queues.c.drop_rate: 0.009 +- 30%}
  medium:
    flows.0.count: 5
    expect: {queues.c.drop_rate: 0.02 +- 30%, utilization: "> 0.99"}
  heavy:
    flows.0.count: 15
    expect: {queues.c.drop_rate: 0.062 +- 30%, utilization: "> 0.99"}
expect:
  queues.c.delay_ms.mean: 20 +- 20%
