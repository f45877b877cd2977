"""Has a download from the edge and one from nginx on Linux share a bottleneck, and prints the edge's share."""

import argparse
import functools
import json
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

from . import estimate
from .testbed import PATHS, SERVERS, Lane, add_options, health_text, testbed
from .tools import at_least

FAIR = (40, 60)  # percent


@dataclass
class Contest:
    algorithm: str
    path: str
    shares: list[float] = field(default_factory=list)  # the edge's part of the bytes delivered, in percent
    megabits: list[float] = field(default_factory=list)  # a second, of both together


def compete(contest: Contest, number: int, options: argparse.Namespace, lane: Lane) -> None:
    """The two begin within milliseconds, and take turns to be the first."""
    pcap = options.pcaps and options.pcaps / f"{contest.algorithm}-{contest.path}-shared-{number}.pcap"
    with lane.trial(PATHS[contest.path], number, pcap), ThreadPoolExecutor() as threads:
        downloads = {server: threads.submit(lane.download, server, contest.algorithm, "endless", options.seconds)
                     for server in sorted(SERVERS, reverse=number % 2 == 1)}
        ours, theirs = (downloads[server].result().size for server in SERVERS)
    contest.shares.append(100 * ours / (ours + theirs))
    contest.megabits.append((ours + theirs) * 8 / options.seconds / 1e6)


def row_of(contest: Contest) -> str:
    share = estimate.mean(contest.shares)
    return (f"{contest.algorithm:6}{contest.path:11}{len(contest.shares):6}{share.value:10.1f} ±{share.noise:<4.1f}"
            f"{min(contest.shares):7.1f} to {max(contest.shares):4.1f}{estimate.mean(contest.megabits).value:14.1f}"
            f"{'' if FAIR[0] <= share.value <= FAIR[1] else '  unfair'}")


def main(arguments: Sequence[str]) -> None:
    parser = argparse.ArgumentParser(prog="bench/run fairness", description=__doc__)
    add_options(parser, ["clean", "shallow", "lossy"], ["cubic"])
    parser.add_argument("--repeats", type=at_least(4), default=8, help="default: %(default)s")
    parser.add_argument("--seconds", type=at_least(1), default=30, help="of each; default: %(default)s")
    options = parser.parse_args(arguments)

    contests = [Contest(algorithm, path) for algorithm in options.algorithms for path in options.paths]
    jobs = (functools.partial(compete, contest, number + 1, options)
            for number in range(options.repeats) for contest in contests)
    more_than_fits = max(PATHS[path].megabits for path in options.paths) * 1_000_000 // 8 * (options.seconds + 1)
    with testbed(options, {"endless": more_than_fits}) as bed:
        bed.run(lambda: next(jobs, None))
        health = bed.health()
    if options.json:
        results = [{**vars(contest), "share": estimate.mean(contest.shares)._asdict()} for contest in contests]
        print(json.dumps({"contests": results, "health": health}, indent=2))
    else:
        print(f"{'runs':>23}{'Headway, %':>16}{'range':>12}{'both, Mbit/s':>17}")
        print("\n".join(map(row_of, contests)))
        print(f"\nEach ± is a 95% confidence interval. A fair share is from {FAIR[0]}% to {FAIR[1]}%.")
        print(health_text(health))
