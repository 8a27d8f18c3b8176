#!/usr/bin/python3
"""DualPI2 in Mininet: h1 -- s1 -- h2, with the bottleneck on the way to h2.

A Cubic flow fills C while one ping measures each queue. Needs root, and
Debian's mininet, iperf3, ethtool and iputils-ping. Every server stays inside
a namespace.
"""

import argparse
import json
import re
import shlex
import shutil
import statistics
import subprocess
import sys
import tempfile
import time

from mininet.net import Mininet
from mininet.node import Switch

P4RUNTIME = "127.0.0.1:9559"
BOTTLENECK_PORT = 2
WARMUP_SECONDS = 3
# The ECN field of a ping chooses its queue.
TOS = {"L": 1, "C": 0}


class P4Switch(Switch):
    """bmv2, or the embedded switch with bmv2's command line, and its controller."""

    def __init__(self, name, command, rate, **params):
        super().__init__(name, **params)
        self.command, self.rate = command, rate
        self.log = tempfile.TemporaryFile("w+")
        self.processes = []

    def start(self, controllers):
        self.cmd("ip link set lo up")
        ports = []
        for number, interface in self.intfs.items():
            # With offloads on, bmv2's capture buffer holds only 32 frames.
            self.cmd("ethtool -K", interface, "tso off gso off gro off")
            ports += ["-i", f"{number}@{interface}"]
        self.spawn(*self.command, *ports, "--no-p4", "--",
                   "--grpc-server-addr", P4RUNTIME, "--cpu-port", "510", "--priority-queues", "2")
        self.spawn("pi2", "control", "--target", P4RUNTIME,
                   "--port", str(BOTTLENECK_PORT), "--rate", self.rate)
        deadline = time.monotonic() + 60
        while not self.is_ready():
            if time.monotonic() > deadline or any(p.poll() is not None for p in self.processes):
                self.log.seek(0)
                sys.exit("The switch did not become ready:\n" + self.log.read())
            time.sleep(0.2)

    def is_ready(self):
        status, _, failed = self.pexec(["pi2", "status", "--json"])
        return not failed and json.loads(status)["ready"]

    def spawn(self, *command):
        self.processes.append(self.popen(list(command), stdout=self.log, stderr=subprocess.STDOUT))

    def stop(self, deleteIntfs=True):
        for process in reversed(self.processes):
            process.terminate()
            process.wait()
        super().stop(deleteIntfs)


def median_rtt(name, ping_output):
    times = [float(ms) for ms in re.findall(r"time=([\d.]+)", ping_output)]
    if not times:
        sys.exit(f"No ping came back for {name}:\n{ping_output}")
    return f"{name}: {statistics.median(times):.2f} ms, the median of {len(times)} pings"


def measure(h1, h2, s1, seconds):
    idle = median_rtt("Idle RTT", h1.cmd("ping -i 0.02 -c 25", h2.IP()))
    server = h2.popen(["iperf3", "--server", "--one-off", "--forceflush"], text=True)
    processes = [server]
    try:
        server.stdout.readline()  # It is listening.
        client = h1.popen(["iperf3", "--client", h2.IP(), "--congestion", "cubic", "--format", "m",
                           "--time", str(WARMUP_SECONDS + seconds + 1)], text=True)
        time.sleep(WARMUP_SECONDS)
        pings = {queue: h1.popen(["ping", "-i", "0.02", "-w", str(seconds), "-Q", str(tos), h2.IP()], text=True)
                 for queue, tos in TOS.items()}
        processes += [client, *pings.values()]
        replies = {queue: ping.communicate()[0] for queue, ping in pings.items()}
        print(s1.pexec(["pi2", "status"])[0])
        report = "".join(client.communicate())
    finally:
        for process in processes:
            process.kill()

    throughput = re.search(r"([\d.]+) Mbits/sec.*receiver", report)
    if not throughput:
        sys.exit("iperf3 failed:\n" + report)
    print(f"Cubic: {throughput[1]} Mb/s")
    print(idle)
    for queue, text in replies.items():
        print(median_rtt(f"{queue} delay", text))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--switch", default="pi2 simple_switch_grpc",
                        help="the switch's command: simple_switch_grpc for bmv2 (default: %(default)s)")
    parser.add_argument("--rate", default="20mbit", help="the bottleneck's rate (default: %(default)s)")
    parser.add_argument("--seconds", type=int, default=10, help="how long to measure (default: %(default)s)")
    args = parser.parse_args()
    command = shlex.split(args.switch)
    for tool in ("pi2", *command[:1], "iperf3", "ethtool", "ping"):
        if not shutil.which(tool):
            parser.error(f"{tool} is not on PATH")
    if args.seconds < 1:
        parser.error("--seconds must be at least 1")

    net = Mininet(controller=None, autoStaticArp=True)
    try:
        h1, h2 = net.addHost("h1"), net.addHost("h2")
        s1 = net.addSwitch("s1", cls=P4Switch, inNamespace=True, command=command, rate=args.rate)
        net.addLink(h1, s1, port2=1)
        net.addLink(h2, s1, port2=BOTTLENECK_PORT)
        for host in (h1, h2):
            # bmv2 neither finishes checksums nor splits segments.
            host.cmd("ethtool -K", host.defaultIntf(), "tx off")
        net.start()
        measure(h1, h2, s1, args.seconds)
    finally:
        net.stop()


if __name__ == "__main__":
    main()
