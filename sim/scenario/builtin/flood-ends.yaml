description: Flows that start a second after a flood fill the link at once
link: {rate: 40mbit, rtt: 10ms}
flows:
  - {cc: cbr, rate: 120mbit, stop: 5s}
  - {cc: dctcp, start: 6s}
  - {cc: cubic, start: 6s}
duration: 7s
warmup: 6s
expect: {utilization: "> 0.9"}
