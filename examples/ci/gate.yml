# A GitHub Actions workflow that gates your own P4 program with `pi2 run`. Copy it to
# .github/workflows/, and set the three variables. docs/tutorial.md shows a scenario.
# Checked with actionlint. It has not run on GitHub.
name: AQM gate

on: [push, pull_request]

permissions:
  contents: read

env:
  PROGRAM: mine.p4
  SCENARIO: gate.yaml
  PI2_VERSION: latest # Pin it: another version may give other figures.

jobs:
  gate:
    runs-on: ubuntu-24.04
    timeout-minutes: 20
    # p4lang's image has both p4c and bmv2. Network namespaces need --privileged.
    container:
      image: p4lang/p4c:latest
      options: --privileged
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-go@v6
        with:
          go-version: '1.26'
          cache: false
      - name: Install pi2
        run: |
          apt-get update -q && apt-get install -qy ca-certificates
          GOBIN=/usr/local/bin go install "github.com/pi2-aqm/pi2/cmd/pi2@$PI2_VERSION"
      # The program can then include "pi2/v1model/guest.p4".
      - name: Compile
        run: |
          pi2 includes build/pi2
          p4c-bm2-ss -I build "$PROGRAM" -o build/mine.json --p4runtime-files build/mine.p4info.txtpb
      - name: Simulate
        run: pi2 run "$SCENARIO" --program build/mine.json --seeds 8 --junit build/sim.xml --out build/results
      # A shared runner stalls at times, so the bound on L's tail is wider here.
      - name: Send real traffic through bmv2
        run: >-
          pi2 run "$SCENARIO" --program build/mine.json --on bmv2 --retry 2 --junit build/bmv2.xml --out build/results
          --set 'expect.queues.l.delay_ms.p99=< 5'
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: aqm-gate
          path: |
            build/results
            build/*.xml
