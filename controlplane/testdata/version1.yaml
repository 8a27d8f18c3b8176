# A configuration in format 1, which every later release must still read.
version: 1
listen: 127.0.0.1:9560
stats_interval: 5s
takeover_after: 250ms
rate: 1gbit
aqm: {type: dualpi2, target: 10ms, limit: 2000}
switches:
  - name: access
    target: 127.0.0.1:9559
    thrift: 127.0.0.1:9090
    aqm: {step_thresh: 500us}
    ports:
      - 1-2
      - port: 3
        rate: 40mbit
        aqm: {target: 20ms, dscp_to_l: [nqb], queue_protection: true}
      - {port: 4, aqm: {type: pie, variant: paper}}
  - target: core.example:9559
    device_id: 1
    role: aqm
    insecure: true
    pipeline: attach
    ports: [{port: 260, aqm: taildrop}]
