description: After a flood and five seconds of silence, new flows meet none of the flood's probability
link: {rate: 40mbit, rtt: 10ms}
aqm: {type: dualpi2}
flows:
  - {cc: cbr, rate: 80mbit, ecn: ect1, stop: 5s}
  - {cc: prague, start: 10s}
  - {cc: cubic, start: 10s}
duration: 20s
warmup: 12s
windows:
  - {name: flood, from: 2s, to: 5s}
  - {name: idle, from: 9.5s, to: 10s}
  - {name: restart, from: 10s, to: 11s}
expect:
  windows.flood.probability: "> 0.6"
  windows.idle.probability: 0
  windows.restart.utilization: "> 0.9"
  queues.l.dropped: 0
  utilization: "> 0.97"
