"""Times curl's downloads through modelled paths, from the edge and from nginx on Linux with the same algorithm."""

import argparse
import functools
import json
import math
import sys
import time
import zlib
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from . import estimate
from .estimate import Estimate
from .testbed import PATHS, SERVERS, Lane, add_options, health_text, testbed
from .tools import at_least

SIZES = {"14KB": 14_000, "100KB": 100_000, "1MB": 1_000_000, "10MB": 10_000_000}
SEGMENT = 1448

# What the edge is held to.
MOST_FOR_THE_MEAN = 1.0
MOST_FOR_A_CELL = 1.15
MOST_POINTS_RESENT = 1.0

# Where BBR's draft obliges a sender to yield to loss, which Linux's version 1 ignores. docs/delivery.md says why.
NOT_COUNTED = {("bbr", "lossy", "10MB")}


@dataclass(frozen=True)
class Sample:
    seconds: float
    resent_percent: float  # of the bytes that the server sent


@dataclass
class Cell:
    algorithm: str
    path: str
    size: str
    pairs: dict[int, dict[str, Sample]] = field(default_factory=dict)  # by seed, then by server
    begun: int = 0

    @property
    def counted(self) -> bool:
        return (self.algorithm, self.path, self.size) not in NOT_COUNTED

    def times(self, server: str) -> list[float]:
        return [pair[server].seconds for pair in list(self.pairs.values())]

    def resent(self, server: str) -> list[float]:
        return [pair[server].resent_percent for pair in list(self.pairs.values())]

    def ratio(self) -> Estimate:
        pairs = list(self.pairs.values())  # other lanes may add to them
        return estimate.ratio([pair["headway"].seconds for pair in pairs], [pair["linux"].seconds for pair in pairs])

    def extra_resent(self) -> Estimate:
        return estimate.mean([ours - theirs for ours, theirs in zip(self.resent("headway"), self.resent("linux"))])

    def least_pairs(self, repeats: int) -> int:
        """A few short downloads may all escape a rare fault, and look steady. So twenty faults must be expected."""
        path = PATHS[self.path]
        faults = SIZES[self.size] / SEGMENT * (path.loss_percent + path.reorder_percent) / 100
        return max(repeats, math.ceil(20 / faults) if faults else 0)

    def settled(self, noise: float) -> bool:
        """The noise is small, and less than the margin to each limit."""
        ratio = self.ratio()
        decided = ratio.clear_of(MOST_FOR_A_CELL) and self.extra_resent().clear_of(MOST_POINTS_RESENT)
        return ratio.noise <= noise * ratio.value and (decided or not self.counted)

    def misses(self) -> list[str]:
        limits = (("slower", self.ratio(), MOST_FOR_A_CELL), ("resends more", self.extra_resent(), MOST_POINTS_RESENT))
        return [name for name, figure, limit in limits if figure.value > limit]


def measure_pair(cell: Cell, number: int, pcaps: Path | None, lane: Lane) -> None:
    """One download from each server, with the same luck. They take turns to go first."""
    name = f"{cell.algorithm}-{cell.path}-{cell.size}-{number}"
    seed = zlib.crc32(name.encode())
    pair = {}
    for server in sorted(SERVERS, reverse=number % 2 == 1):
        with lane.trial(PATHS[cell.path], seed, pcaps and pcaps / f"{name}-{server}.pcap") as link:
            download = lane.download(server, cell.algorithm, cell.size)
        pair[server] = Sample(download.seconds, 100 * (1 - download.size / link["rx_tcp_payload_bytes"]))
    cell.pairs[number] = pair


def next_pair(cells: Sequence[Cell], options: argparse.Namespace, deadline: float) -> Callable[[Lane], None] | None:
    """First each cell's least pairs, the largest files first. Then, in turn, more for those that are not settled."""
    short = [cell for cell in cells if cell.begun < cell.least_pairs(options.repeats)]
    if short:
        cell = max(short, key=lambda each: (SIZES[each.size], -each.begun))
    elif time.monotonic() < deadline and (noisy := [each for each in cells if wants_more(each, options)]):
        cell = min(noisy, key=lambda each: sum(each.times("linux")) / len(each.pairs) * each.begun)
    else:
        return None
    cell.begun += 1
    return functools.partial(measure_pair, cell, cell.begun, options.pcaps)


def wants_more(cell: Cell, options: argparse.Namespace) -> bool:
    return len(cell.pairs) > 1 and not cell.settled(options.noise / 100)


def results_of(cell: Cell, noise: float) -> dict[str, Any]:
    return {
        "algorithm": cell.algorithm, "path": cell.path, "size": cell.size, "counted": cell.counted,
        "settled": cell.settled(noise), "misses": cell.misses(), "ratio": cell.ratio()._asdict(),
        "extra_resent_points": cell.extra_resent()._asdict(),
        **{server: {"seconds": estimate.mean(cell.times(server))._asdict(),
                    "resent_percent": estimate.mean(cell.resent(server))._asdict()} for server in SERVERS},
        "pairs": {number: {server: asdict(sample) for server, sample in pair.items()}
                  for number, pair in sorted(cell.pairs.items())},
    }


def row_of(cell: Cell, noise: float) -> str:
    ours, theirs = (1000 * estimate.mean(cell.times(server)).value for server in SERVERS)
    we_resent, they_resent = (estimate.mean(cell.resent(server)).value for server in SERVERS)
    ratio, extra = cell.ratio(), cell.extra_resent()
    notes = cell.misses() + ([] if cell.counted else ["not counted"]) + ([] if cell.settled(noise) else ["noisy"])
    return (f"{cell.algorithm:6}{cell.path:11}{cell.size:>5}{len(cell.pairs):7}{ours:10.1f}{theirs:9.1f}"
            f"{ratio.value:8.3f} ±{ratio.noise:.3f}{we_resent:10.2f}{they_resent:7.2f}"
            f"{extra.value:+8.2f} ±{extra.noise:.2f}  {', '.join(notes)}").rstrip()


def summary_of(cells: Sequence[Cell]) -> dict[str, Estimate]:
    """Geometric means of the ratios."""
    groups = {"counted cells": [cell for cell in cells if cell.counted], "all cells": list(cells)}
    for cell in groups["counted cells"]:
        groups.setdefault(f"counted {cell.algorithm} cells", []).append(cell)
    return {name: estimate.geometric_mean([cell.ratio() for cell in group]) for name, group in groups.items() if group}


def print_table(cells: Sequence[Cell], noise: float) -> None:
    print(f"{'':29}{'time to last byte, ms':^34}{'bytes resent, %':^31}".rstrip())
    print(f"{'pairs':>29}{'Headway':>10}{'Linux':>9}{'ratio':>8}{'Headway':>17}{'Linux':>7}{'extra':>8}")
    for cell in cells:
        print(row_of(cell, noise))
    print(f"\nEach ± is a 95% confidence interval. The limits are {MOST_FOR_A_CELL} and {MOST_POINTS_RESENT:+} for a "
          f"cell, and {MOST_FOR_THE_MEAN} for the mean.")
    for name, figure in summary_of(cells).items():
        print(f"Geometric mean of {name}: {figure.value:.3f} ±{figure.noise:.3f}")


def main(arguments: Sequence[str]) -> None:
    parser = argparse.ArgumentParser(prog="bench/run delivery", description=__doc__)
    add_options(parser, list(PATHS), ["cubic", "bbr"])
    parser.add_argument("--sizes", nargs="+", choices=SIZES, default=list(SIZES))
    parser.add_argument("--repeats", type=at_least(4), default=8, help="the least for a cell; default: %(default)s")
    parser.add_argument("--noise", type=at_least(1), default=3, metavar="PERCENT",
                        help="repeat a cell until its ratio is known so closely; default: %(default)s")
    parser.add_argument("--minutes", type=at_least(0), default=7,
                        help="after so long, stop repeating the noisy cells; default: %(default)s")
    options = parser.parse_args(arguments)

    cells = [Cell(algorithm, path, size)
             for algorithm in options.algorithms for path in options.paths for size in options.sizes]
    print(f"{len(cells)} cells on {options.lanes} lanes, for up to about {options.minutes + 1} min", file=sys.stderr)
    with testbed(options, {size: SIZES[size] for size in options.sizes}) as bed:
        bed.run(functools.partial(next_pair, cells, options, time.monotonic() + 60 * options.minutes))
        health = bed.health()
    if options.json:
        means = {name: figure._asdict() for name, figure in summary_of(cells).items()}
        print(json.dumps({"cells": [results_of(cell, options.noise / 100) for cell in cells],
                          "geometric_means": means, "health": health}, indent=2))
    else:
        print_table(cells, options.noise / 100)
        print(health_text(health))
