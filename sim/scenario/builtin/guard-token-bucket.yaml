description: Downloads lose next to nothing while a modem's token bucket lets it run at its peak rate
link: {rate: 10mbit, peak_rate: 100mbit, burst: 10MB, rtt: 100ms}
flows: [{cc: web, interarrival: 4s, min_size: 1MB, max_size: 1MB}]
duration: 100s
seeds: 4
expect: {groups.0.loss_rate: "< 0.5%"}
