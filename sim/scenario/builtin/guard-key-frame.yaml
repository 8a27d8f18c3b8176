description: A video's key frames of 150 kB lose nothing on a link that is otherwise idle
link: {rate: 10mbit, rtt: 20ms}
flows: [{cc: cbr, rate: 600kbit, burst: 100, ecn: ect1}]
duration: 20s
expect: {queues.l.dropped: 0}
