"""Driving the load generators, and reading what they report."""

import argparse
import json
import re
import signal
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from lab import Edge, Lab, LabError, Link, Process, program
from lab.process import Argument

Figures = Iterator[tuple[str, float]]

WARMUP = 1


@dataclass(frozen=True)
class Bench:
    """The client runs on the lab's first core and the server on its last."""

    lab: Lab
    seconds: int
    real_root: bool

    def eal(self, core: int, device: str) -> list[str]:
        return ["--lcores", f"0@{core}", "--no-huge", "--no-pci", "--vdev", device]

    def veth_drivers(self) -> list[str]:
        return ["af_packet", "af_xdp"] if self.real_root else ["af_packet"]

    def rounds(self) -> range:
        """For a case that measures in short turns."""
        return range(2 * self.seconds)

    def sources(self, link: Link) -> str:
        network = link.edge_address[4].rpartition(".")[0]
        return f"{network}.100-{network}.163"

    def generator(self, link: Link, *options: Argument, sources: str | None = None) -> Process:
        """On a veth, it takes the client's end with af_packet."""
        namespace, device = ((self.lab.server, link.peer_device) if link.kind == "memif"
                             else (self.lab.client, f"net_af_packet0,iface={link.client_interface}"))
        return self.lab.spawn(namespace, program("headway-gen"), *self.eal(self.lab.cores[0], device), "--", "--json",
                              "--target", link.edge_address[4], "--source", sources or self.sources(link), *options)

    def generate(self, link: Link, *options: Argument, sources: str | None = None) -> dict[str, Any]:
        """A timed run of headway-gen. Any error in it fails the benchmark."""
        process = self.generator(link, "--warmup", WARMUP, "--duration", self.seconds, *options, sources=sources)
        if process.wait(self.seconds + 60) != 0:
            raise process.failure("met errors")
        return reports_of(process)[-1]

    def wrk(self, link: Link, path: str, connections: int, *options: Argument) -> float:
        """Requests a second. Any error fails the benchmark."""
        output = self.lab.client.run(
            "taskset", "--cpu-list", self.lab.cores[0], "wrk", "--threads", 1, "--connections", connections,
            "--duration", f"{self.seconds}s", "--timeout", "10s", *options, link.url(path),
            timeout=self.seconds + 60).stdout
        rate = re.search(r"Requests/sec: +([\d.]+)", output)
        if not rate or "Socket errors" in output or "Non-2xx" in output:
            raise LabError(f"wrk met errors:\n{output}")
        return float(rate[1])

    def testpmd(self, core: int, device: str, mode: str, frame: int = 64, interactive: bool = False) -> Process:
        """Its main thread sleeps between reports, so it can share the forwarding core."""
        return self.lab.spawn(
            self.lab.server, "stdbuf", "-oL", "dpdk-testpmd", "--lcores", f"0@{core},1@{core}", "--no-huge", "-m", 512,
            "--no-pci", "--no-shconf", "--no-telemetry", "--vdev", device, "--", f"--forward-mode={mode}",
            f"--txpkts={frame}", "--total-num-mbufs=8192",
            *(["--interactive", "--disable-link-check"] if interactive else ["--stats-period=1"]))

    def received_by(self, testpmd: Process) -> float:
        """The mean packets/s of the reports that follow the warm-up."""
        def rates() -> list[int]:
            return [int(rate) for rate in re.findall(r"Rx-pps: +(\d+)", testpmd.log()) if int(rate)][WARMUP:]

        testpmd.wait_for(lambda: len(rates()) >= self.seconds, "packets", self.seconds + 30)
        testpmd.stop(signal.SIGINT)
        return sum(rates()[:self.seconds]) / self.seconds

    def dropped_by(self, edge: Edge) -> float:
        """Packets a second, over all reasons."""
        edge.process.wait_for(lambda: edge.stats()["packets"]["received"], "packets")
        time.sleep(WARMUP)
        before = edge.stats()
        time.sleep(self.seconds)
        after = edge.stats()
        dropped = sum(after["drops"].values()) - sum(before["drops"].values())
        return float(dropped / (after["uptime_seconds"] - before["uptime_seconds"]))


def at_least(least: int) -> Callable[[str], int]:
    """A type for argparse."""
    def parse(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of {least} or more")
        return int(text)
    return parse


def reports_of(generator: Process) -> list[dict[str, Any]]:
    return [json.loads(report) for report in re.findall(r"(?m)\{.*\}$", generator.log())]
