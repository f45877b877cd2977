"""The edge under a SYN flood."""

import signal
import statistics
from functools import partial

from lab import Link

from .spending import edge_clocks
from .tools import Bench, Figures
from .turns import DeviceLimit, Flooder, by_turns, edge_medians, medians

# By the generator's name for their options: ours, and the frame's size in testpmd's terms.
KINDS = {"none": ("bare SYNs", 64), "linux": ("SYNs with Linux's options", 74)}
GATEWAY = "198.18.0.100"  # the generator's first address
FORGED = "198.19.0.0/16"


def _label(kind: str) -> str:
    return f"memif, Headway, {kind}"


def _answered(kind: str) -> str:
    return f"{_label(kind)}: SYNs/s answered"


def _echoed(frame: int) -> str:
    return f"memif, testpmd, {frame} B: packets/s echoed"


RATIOS = [(f"{kind} answered, Headway to testpmd's echoes, on memif", _answered(kind), _echoed(frame))
          for kind, frame in KINDS.values()]


def _echo_rate(bench: Bench, link: Link, frame: int) -> float:
    """The most that anything could answer: testpmd only swaps each frame's addresses and sends it back."""
    mirror = bench.testpmd(bench.lab.cores[-1], link.device, "macswap")
    mirror.wait_for(lambda: "Rx-pps" in mirror.log(), "its first report")
    rate = bench.received_by(bench.testpmd(bench.lab.cores[0], link.peer_device, "flowgen", frame))
    mirror.stop(signal.SIGINT)
    return rate


def _floods(bench: Bench, flooder: Flooder, device: DeviceLimit) -> Figures:
    for options, (kind, _) in KINDS.items():
        flood = partial(flooder.turn, {"options": options, "address": GATEWAY, "source": FORGED})
        pairs = [by_turns(number, flood, partial(device.turn, 64)) for number in bench.rounds()]
        ours, theirs = zip(*pairs)
        yield from edge_medians(_label(kind), ours)
        yield from medians(f"memif, testpmd, 64 B, beside {kind}", theirs)
        yield (f"ratio, {kind} answered, Headway to testpmd's 64 B packets/s, on memif",
               statistics.median(a["SYNs/s answered"] / b["packets/s"] for a, b in pairs))


def _downloads(bench: Bench, link: Link, rate: int) -> Figures:
    """Each has a handshake of its own. One that fails, or has a wrong byte, fails the benchmark."""
    report = bench.generate(link, "--flood-rate", rate, "--path", "/1k", "/1m", "--verify", bench.lab.www,
                            "--connections", 16, "--requests-per-connection", 1, "--rate", 500)
    label = "memif, Headway, downloads under half that flood"
    yield f"{label}: SYNs/s sent", report["syns_per_second"]
    yield f"{label}: SYNs sent, % of those asked for", 100 * report["syns_per_second"] / rate
    yield f"{label}: completed intact", report["requests"]
    yield f"{label}: failed", report["error_count"]
    yield f"{label}: 99th percentile, us", report["latency_us"]["p99"]


def synflood(bench: Bench) -> Figures:
    """SYNs answered, beside testpmd; then downloads under a flood of half that rate."""
    link = bench.lab.link("memif")
    figures = {_echoed(frame): _echo_rate(bench, link, frame) for _, frame in KINDS.values()}
    edge = bench.lab.start_edge(link.port(gateways=[GATEWAY]))
    flooder = Flooder(bench, link, edge_clocks(edge), edge.process)
    figures |= _floods(bench, flooder, DeviceLimit(bench))
    flooder.end()
    yield from figures.items()
    yield from _downloads(bench, link, int(figures[_answered(KINDS["linux"][0])] / 2))
