# yaml-language-server: $schema=/usr/share/pi2/switch.schema.json
#
# Configuration for `pi2 switch --config`. See what it resolves to with
# `pi2 check FILE`, and apply a change with `systemctl reload pi2-switch`.
version: 1

# What the line adds to each IP packet. These are a cable modem's;
# /usr/share/doc/pi2/docs/shaper.md has those of other lines.
overhead: 18
mpu: 64

# A port's rate limits what it sends. Keep it a little under the line's.
ports:
  - {port: 1, interface: lan0, rate: 95mbit}    # download
  - {port: 2, interface: wan0, rate: 19mbit}    # upload

aqm: dualpi2

# The controller runs in the same process, so nothing else needs P4Runtime.
listen: "off"
