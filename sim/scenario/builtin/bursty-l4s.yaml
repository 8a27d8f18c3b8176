description: An unresponsive flow sends bursts into L, and queue protection shields a well-behaved flow from them
link: {rate: 40mbit, rtt: 10ms}
aqm: {type: dualpi2}
flows:
  - {cc: prague}
  - {cc: cubic}
  - {cc: cbr, rate: 10mbit, ecn: ect1, burst: 40}
duration: 30s
warmup: 10s
cases:
  unprotected:
    expect: {groups.0.delay_ms.p99: "> 5"}
  protected:
    aqm.queue_protection: true
    expect: {groups.0.delay_ms.p99: "< 2", queues.l.redirected: "> 0"}
