# yaml-language-server: $schema=/usr/share/pi2/pi2.schema.json
#
# Configuration for `pi2 control --config`. See what it resolves to with
# `pi2 check FILE`, and apply a change with `systemctl reload pi2`.
version: 1

# Serves /metrics, /status, /healthz, /readyz and /primaryz.
listen: 127.0.0.1:9560

# Every port inherits this block, and a switch or a port may override its keys.
aqm:
  type: dualpi2
  target: 15ms

# Switches on other hosts need TLS.
# tls: {ca: ca.pem, cert: controller.pem, key: controller.key}

switches:
  - name: local
    target: 127.0.0.1:9559
    ports:
      - 1
      - port: 2
        rate: 40mbit
        aqm: {dscp_to_l: [nqb]}
