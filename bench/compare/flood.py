"""The edge under a SYN flood."""

import signal

from lab import Edge, Link

from .tools import WARMUP, Bench, Figures

# By the generator's name for their options: ours, and the frame's size in testpmd's terms.
KINDS = {"none": ("bare SYNs", 64), "linux": ("SYNs with Linux's options", 74)}
GATEWAY = "198.18.0.100"  # the generator's first address


def _answered(kind: str) -> str:
    return f"memif, Headway, {kind}: SYNs/s answered"


def _echoed(frame: int) -> str:
    return f"memif, testpmd, {frame} B: packets/s echoed"


RATIOS = [(f"{kind} answered, Headway to testpmd's {what}, on memif", _answered(kind), peer)
          for kind, frame in KINDS.values()
          for what, peer in (("64 B packets/s", "memif, testpmd, 64 B: packets/s"), ("echoes", _echoed(frame)))]


def _echo_rate(bench: Bench, link: Link, frame: int) -> float:
    """The most that anything could answer: testpmd only swaps each frame's addresses and sends it back."""
    mirror = bench.testpmd(bench.lab.cores[-1], link.device, "macswap")
    mirror.wait_for(lambda: "Rx-pps" in mirror.log(), "its first report")
    rate = bench.received_by(bench.testpmd(bench.lab.cores[0], link.peer_device, "flowgen", frame))
    mirror.stop(signal.SIGINT)
    return rate


def _flood(bench: Bench, link: Link, edge: Edge, options: str, kind: str) -> Figures:
    before = edge.stats()["workers"][0]["busy_seconds"]
    report = bench.generate(link, "--mode", "synflood", "--options", options, "--address", GATEWAY,
                            sources="198.19.0.0/16")
    busy = (edge.stats()["workers"][0]["busy_seconds"] - before) / (bench.seconds + WARMUP)
    yield _answered(kind), report["syn_acks_per_second"]
    yield f"memif, Headway, {kind}: edge busy, %", 100 * busy
    yield f"memif, Headway, {kind}: generator busy, %", 100 * report["busy"]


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
    """SYNs answered, then downloads under a flood of half that rate. Add `testpmd` for the ratio."""
    link = bench.lab.link("memif")
    figures = {_echoed(frame): _echo_rate(bench, link, frame) for _, frame in KINDS.values()}
    edge = bench.lab.start_edge(link.port(gateways=[GATEWAY]))
    for options, (kind, _) in KINDS.items():
        figures |= _flood(bench, link, edge, options, kind)
    yield from figures.items()
    yield from _downloads(bench, link, int(figures[_answered(KINDS["linux"][0])] / 2))
