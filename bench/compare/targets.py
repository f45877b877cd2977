"""The ratios that the data path is held to. Each is the median of pairs of turns, one straight after the other."""

import statistics
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from . import hit_loads
from .hit_loads import BROWSER, CROWDED, LARGE, LARGE_BBR, LARGE_CUBIC, ONE_REQUEST, SMALL, SMALL_LOAD, WarmEdge
from .spending import core_clocks
from .tools import Bench, Figures
from .turns import DeviceLimit, Generator, Turn, by_turns, medians

HIT, BULK = hit_loads.label_of(SMALL), hit_loads.label_of(LARGE)
NGINX = "veth, nginx, 1 KB to headway-gen on af_packet"
HIT_AT_HALF, NGINX_AT_HALF = (f"{label}, at half rate" for label in (HIT, NGINX))
SMALL_FRAMES, LARGE_FRAMES = "memif, testpmd, frames of a 1 KB hit's size", "memif, testpmd, frames of 1514 B"


@dataclass(frozen=True)
class Target:
    name: str
    value: float
    above: tuple[str, str]  # the label of a turn, and the unit of one of its figures
    below: tuple[str, str]
    at_most: bool = False

    @property
    def figure(self) -> str:
        return f"ratio, {self.name}"


def _share(name: str, value: float, load: str, of: str) -> Target:
    return Target(name, value, (hit_loads.label_of(load), "requests/s"), (of, "requests/s"))


def _latency(rank: str) -> Target:
    unit = f"{rank} latency, us"
    return Target(f"{rank} latency on memif, to nginx's on a veth", 1 / 3, (HIT_AT_HALF, unit), (NGINX_AT_HALF, unit),
                  at_most=True)


TARGETS = [
    Target("1 KB hits, to testpmd's packets/s", 0.6, (HIT, "requests/s"), (SMALL_FRAMES, "packets/s")),
    Target("1 KB hits on memif, to nginx on a veth", 40, (HIT, "requests/s"), (NGINX, "requests/s")),
    _share("A browser's request for 10,000 objects, to 1 KB hits", 0.7, BROWSER, HIT),
    _share("100,000 active connections, to 256", 0.6, CROWDED, HIT),
    _share("One request for each connection, to keep-alive", 0.3, ONE_REQUEST, HIT),
    Target("1 MB hits, to testpmd's Gbit/s", 0.8, (BULK, "Gbit/s"), (LARGE_FRAMES, "Gbit/s")),
    _share("1 MB with CUBIC, pacing and SACK, to Reno", 0.85, LARGE_CUBIC, BULK),
    _share("1 MB with BBR, pacing and SACK, to Reno", 0.85, LARGE_BBR, BULK),
    _latency("p50"),
    _latency("p99"),
]


def _start_nginx(bench: Bench) -> Generator:
    """It serves a static file, which costs it less than a hit in its cache would."""
    lab, link = bench.lab, bench.lab.link()
    if bench.real_root:
        link.steer(lab.cores[0], lab.cores[-1])
    lab.enter_context(lab.nginx(link))
    return Generator(bench, link, core_clocks(lab.cores[-1]))


def _at_half_rate(generator: Generator) -> Turn:
    """The top rate is taken afresh each time, since it changes with the machine's speed."""
    top = generator.turn(SMALL_LOAD)["requests/s"]
    return generator.turn({**SMALL_LOAD, "rate": round(top / 2), "open-loop": "on"})


def targets(bench: Bench) -> Figures:
    """Cache hits on memif beside testpmd, nginx and each other: every target of plain HTTP."""
    edge = WarmEdge(bench)
    nginx, device = _start_nginx(bench), DeviceLimit(bench)
    sample = edge.generator.turn(SMALL_LOAD)
    frame = round(sample["Gbit/s"] * 1e9 / 8 / sample["packets/s sent"])
    takers: dict[str, Callable[[], Turn]] = {
        **{hit_loads.label_of(name): partial(edge.generator.turn, load) for name, load in edge.loads.items()},
        HIT_AT_HALF: partial(_at_half_rate, edge.generator),
        NGINX: partial(nginx.turn, SMALL_LOAD),
        NGINX_AT_HALF: partial(_at_half_rate, nginx),
        SMALL_FRAMES: partial(device.turn, frame),
        LARGE_FRAMES: partial(device.turn, 1514),
    }

    pairs: dict[tuple[str, str], list[tuple[Turn, Turn]]] = {(each.above[0], each.below[0]): [] for each in TARGETS}
    for number in bench.rounds():
        for (above, below), taken in pairs.items():
            taken.append(by_turns(number, takers[above], takers[below]))
    edge.check_all_were_hits()

    turns: dict[str, list[Turn]] = defaultdict(list)
    for labels, taken in pairs.items():
        for label, of_label in zip(labels, zip(*taken)):
            turns[label] += of_label
    for label in takers:
        yield from medians(label, turns[label])
    yield f"{SMALL_FRAMES}: bytes", frame
    for target in TARGETS:
        (above, above_unit), (below, below_unit) = target.above, target.below
        yield target.figure, statistics.median(a[above_unit] / b[below_unit] for a, b in pairs[above, below])
