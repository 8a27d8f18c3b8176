description: Beside four uploads on an ADSL uplink, a call loses no more than the 26% that it does under PIE
link: {rate: 831kbit, rtt: 20ms}
flows:
  - {cc: cubic, count: 4}
  - {cc: cbr, rate: 150kbit, packet_size: 64}
  - {cc: cbr, rate: 32kbit, packet_size: 80}
duration: 60s
warmup: 10s
seeds: 4
expect: {groups.2.loss_rate: "< 26%"}
