# 300,000 packets a second. The paper bounds the RTT by 20 ms, 6 ms of it in the queue.
description: "Scalable TCP paper, section 5: RED holds ten flows at about 1200 packets, or 570 with ten times max_p"
link: {rate: 2.4gbit, rtt: 14ms}
aqm: {type: red, min_th: 500, max_th: 2000, max_p: 0.000265, w_q: 0.0000167, limit: 2000}
flows:
  - {cc: scalable, count: 10, packet_size: 1000, ecn: false}
duration: 30s
warmup: 10s
cases:
  base:
    expect: {queues.c.backlog_packets: 1200 +- 20%}
  fast-average:
    aqm.w_q: 0.000167
    expect: {queues.c.backlog_packets: 1200 +- 20%}
  tenfold-max-p:
    aqm.max_p: 0.00265
    expect: {queues.c.backlog_packets: 570 +- 20%}
