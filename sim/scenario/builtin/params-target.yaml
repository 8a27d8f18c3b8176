# 50 ms is the paper's typical RTT of 25 ms times its safety factor of 2.
description: "PI2 Parameters, section 5: one Cubic flow at 50 ms needs a target of 19 ms to fill the link"
link: {rate: 40mbit, rtt: 50ms}
aqm:
  plain: true  # the paper's own algorithm
  type: dualpi2
flows:
  - {cc: cubic}
duration: 200s
seeds: 4
warmup: 20s
cases:
  2ms:
    aqm.target: 2ms
    expect: {utilization: "< 0.95"}
  5ms:
    aqm.target: 5ms
    expect: {utilization: "< 0.97"}
  10ms:
    aqm.target: 10ms
    expect: {utilization: "< 0.99"}
  15ms:
    aqm.target: 15ms
    expect: {utilization: "> 0.97"}
  19ms:
    aqm.target: 19ms
    expect: {utilization: "> 0.99"}
  30ms:
    aqm.target: 30ms
    expect: {utilization: "> 0.99"}
