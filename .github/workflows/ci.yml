# Checked with actionlint. It has not run on GitHub.
name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  all:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-go@v6
        with:
          go-version-file: go.mod
          cache-dependency-path: '**/go.sum'
      - name: Allow user namespaces
        run: sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0
      - run: .ci/run

  # p4lang's image has both p4c and bmv2. Network namespaces need --privileged.
  p4lang:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    container:
      image: p4lang/p4c:latest
      options: --privileged
    steps:
      - name: Install tools
        run: |
          apt-get update -q
          DEBIAN_FRONTEND=noninteractive apt-get install -qy --no-install-recommends ca-certificates git make iproute2 iperf3
          git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - uses: actions/checkout@v5
      - uses: actions/setup-go@v6
        with:
          go-version-file: go.mod
      - run: make test-all
        env:
          PI2_REQUIRE: p4c,bmv2,netns,iproute2,iperf3
