"""The edge under a SYN flood."""

import signal

from lab import Link

from .tools import WARMUP, Bench, Figures

ANSWERED = "memif, Headway, SYN flood: SYNs/s answered"
ECHOED = "memif, testpmd, frames of a SYN's size: packets/s echoed"
RATIOS = [("SYNs/s answered, Headway to testpmd's 64 B packets/s, on memif", ANSWERED,
           "memif, testpmd, 64 B: packets/s"),
          ("SYNs/s answered, Headway to testpmd's echoes, on memif", ANSWERED, ECHOED)]
SYN_FRAME = 74  # with the options that Linux sends


def _echoed(bench: Bench, link: Link) -> float:
    """The most that anything could answer: testpmd only swaps each frame's addresses and sends it back."""
    mirror = bench.testpmd(bench.lab.cores[-1], link.device, "macswap")
    mirror.wait_for(lambda: "Rx-pps" in mirror.log(), "its first report")
    rate = bench.received_by(bench.testpmd(bench.lab.cores[0], link.peer_device, "flowgen", SYN_FRAME))
    mirror.stop(signal.SIGINT)
    return rate


def synflood(bench: Bench) -> Figures:
    """SYNs answered, then downloads under a flood of half that rate. Add `testpmd` for the ratio."""
    link = bench.lab.link("memif")
    yield ECHOED, _echoed(bench, link)

    gateway = "198.18.0.100"  # the generator's first address
    edge = bench.lab.start_edge(link.port(gateways=[gateway]))
    before = edge.stats()["workers"][0]["busy_seconds"]
    alone = bench.generate(link, "--mode", "synflood", "--address", gateway, sources="198.19.0.0/16")
    busy = (edge.stats()["workers"][0]["busy_seconds"] - before) / (bench.seconds + WARMUP)
    yield ANSWERED, alone["syn_acks_per_second"]
    yield "memif, Headway, SYN flood: edge busy, %", 100 * busy
    yield "memif, Headway, SYN flood: generator busy, %", 100 * alone["busy"]

    # Each download has a handshake of its own. One that fails, or has a wrong byte, fails the benchmark.
    rate = int(alone["syn_acks_per_second"] / 2)
    flooded = bench.generate(link, "--flood-rate", rate, "--path", "/1k", "/1m", "--verify", bench.lab.www,
                             "--connections", 16, "--requests-per-connection", 1, "--rate", 500)
    label = "memif, Headway, downloads under half that flood"
    yield f"{label}: SYNs/s sent", flooded["syns_per_second"]
    yield f"{label}: SYNs sent, % of those asked for", 100 * flooded["syns_per_second"] / rate
    yield f"{label}: completed intact", flooded["requests"]
    yield f"{label}: failed", flooded["error_count"]
    yield f"{label}: 99th percentile, us", flooded["latency_us"]["p99"]
