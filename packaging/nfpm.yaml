# The .deb, which dist.sh builds from the files that it has staged.
name: pi2
arch: ${ARCH}
version: ${VERSION}
section: net
priority: optional
maintainer: The pi2 authors
homepage: https://github.com/pi2-aqm/pi2
license: Apache-2.0
description: |
  L4S active queue management for P4 switches and FPGAs
  DualPI2 (RFC 9332) as a P4 program and a P4Runtime controller, with a software
  switch, a packet-level simulator and tuning tools in the same static binary.

contents:
  - {src: build/dist/pi2/pi2, dst: /usr/bin/pi2}
  - {src: build/dist/pi2/deploy/pi2.yaml, dst: /etc/pi2/pi2.yaml, type: config|noreplace}
  - {src: build/dist/pi2/deploy/systemd/pi2.service, dst: /lib/systemd/system/pi2.service}
  - {src: build/dist/pi2/deploy/switch.yaml, dst: /etc/pi2/switch.yaml, type: config|noreplace}
  - {src: build/dist/pi2/deploy/systemd/pi2-switch.service, dst: /lib/systemd/system/pi2-switch.service}
  - {src: build/dist/pi2/deploy, dst: /usr/share/pi2, type: tree}
  - {src: build/dist/pi2/completions/pi2.bash, dst: /usr/share/bash-completion/completions/pi2}
  - {src: build/dist/pi2/completions/pi2.zsh, dst: /usr/share/zsh/vendor-completions/_pi2}
  - {src: build/dist/pi2/completions/pi2.fish, dst: /usr/share/fish/vendor_completions.d/pi2.fish}
  - {src: build/dist/pi2/man1/*, dst: /usr/share/man/man1/}
  - {src: build/dist/pi2/LICENSE, dst: /usr/share/doc/pi2/copyright}
  - {src: build/dist/pi2/THIRD-PARTY-LICENSES, dst: /usr/share/doc/pi2/THIRD-PARTY-LICENSES}
  - {src: build/dist/manual, dst: /usr/share/doc/pi2, type: tree}

scripts:
  postinstall: packaging/deb/postinst
  preremove: packaging/deb/prerm
  postremove: packaging/deb/postrm
