"""The processor time that a server on the last core spends."""

import os
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from lab import Edge, Process


@dataclass(frozen=True)
class Spent:
    """In seconds."""

    own: float  # in the server, with its system calls and whatever interrupted it
    whole: float  # with the rest of the kernel's work on its core


Meter = Callable[[], Spent]  # since it was made
Clocks = Callable[[], tuple[float, float]]  # the seconds that a server has been busy, and that have passed


def thread_seconds(pid: int, name: str) -> float:
    """Of the threads with this name, in the kernel too."""
    return sum(int((thread / "schedstat").read_text().split()[0]) for thread in Path(f"/proc/{pid}/task").iterdir()
               if (thread / "comm").read_text().strip() == name) / 1e9


def family_seconds(process: Process) -> float:
    """Of a peer and its children."""
    name = Path(f"/proc/{process.pid}/comm").read_text().strip()
    children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
    return sum(thread_seconds(pid, name) for pid in [process.pid, *map(int, children)])


def core_seconds(core: int) -> dict[str, float]:
    """Idle time is measured. The other states are sampled at each tick, unless the kernel is built to time them."""
    states = ("user", "nice", "system", "idle", "iowait", "irq", "softirq")
    line = next(line for line in Path("/proc/stat").read_text().splitlines() if line.startswith(f"cpu{core} "))
    return {state: int(ticks) / os.sysconf("SC_CLK_TCK") for state, ticks in zip(states, line.split()[1:])}


def core_clocks(core: int) -> Clocks:
    def read() -> tuple[float, float]:
        now, states = time.monotonic(), core_seconds(core)
        return now - states["idle"] - states["iowait"], now

    return read


def edge_clocks(edge: Edge) -> Clocks:
    def read() -> tuple[float, float]:
        stats = edge.stats_unobtrusively()
        return stats["workers"][0]["busy_seconds"], stats["uptime_seconds"]

    return read


def _meter(own: Callable[[], float], core: int, whole: Callable[[dict[str, float]], float]) -> Meter:
    def clocks() -> dict[str, float]:
        return {"own": own(), "wall": time.monotonic(), **core_seconds(core)}

    def read() -> Spent:
        passed = {name: now - at_start[name] for name, now in clocks().items()}
        return Spent(passed["own"], whole(passed))

    at_start = clocks()
    return read


def peer_meter(process: Process, core: int) -> Meter:
    """Much of its TCP runs in interrupts, so the whole is all the time that its core is not idle."""
    def whole(passed: dict[str, float]) -> float:
        if passed["user"] + passed["nice"] + passed["system"] > passed["own"] + 0.05 * passed["wall"]:
            print(f"Something else ran on core {core}, and is counted against a peer.", file=sys.stderr)
        return passed["wall"] - passed["idle"] - passed["iowait"]

    return _meter(lambda: family_seconds(process), core, whole)


def edge_meter(edge: Edge, core: int) -> Meter:
    """Its core is never idle. Its busy time has the interrupts that fall in busy turns, so the others are added."""
    def whole(passed: dict[str, float]) -> float:
        return passed["own"] + (passed["irq"] + passed["softirq"]) * (1 - passed["own"] / passed["wall"])

    return _meter(lambda: float(edge.stats()["workers"][0]["busy_seconds"]), core, whole)
