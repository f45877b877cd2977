"""Runs the cases in turn, several times over, and prints the median and range of each figure."""

import argparse
import json
import os
import signal
import statistics
import sys
import tempfile
from pathlib import Path

from lab import Lab, LabError, isolate

from . import chart, delivery, fairness
from .cases import CASES, FILES, RATIOS
from .tools import Bench, at_least

# These have options and output of their own, and run only when named.
COMMANDS = {"delivery": delivery, "fairness": fairness, "chart": chart}


def measure(case: str, seconds: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory(prefix="headway-bench-") as folder, Lab(Path(folder)) as lab:
        if len(lab.cores) < 2:
            raise LabError("the client and the server need a core each")
        for name, size in FILES.items():
            (lab.www / name).write_bytes(os.urandom(size))
        figures = dict(CASES[case](Bench(lab, seconds, real_root=isolate())))
    return figures


def one_repeat(cases: list[str], seconds: int) -> dict[str, float]:
    figures: dict[str, float] = {}
    for case in cases:
        print(f"  {case}", file=sys.stderr)
        figures |= measure(case, seconds)
    return figures | {f"ratio, {name}": figures[above] / figures[below]
                      for name, above, below in RATIOS if above in figures and below in figures}


def show(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.2f}"


def print_table(samples: dict[str, list[float]]) -> None:
    width = max(map(len, samples))
    print(f"{'':{width}}  {'median':>11}  range")
    for name, values in samples.items():
        print(f"{name:{width}}  {show(statistics.median(values)):>11}  {show(min(values))} to {show(max(values))}")


def run_cases() -> None:
    parser = argparse.ArgumentParser(
        prog="bench/run", formatter_class=argparse.RawDescriptionHelpFormatter, description=__doc__,
        epilog="cases:\n" + "\n".join(f"  {name:12}{case.__doc__}" for name, case in CASES.items())
        + "\n\nalone, each with its own --help:\n"
        + "\n".join(f"  {name:12}{command.__doc__}" for name, command in COMMANDS.items()))
    parser.add_argument("cases", nargs="*", metavar="CASE", help="all of them by default")
    parser.add_argument("--repeats", type=at_least(1), default=3, help="default: %(default)s")
    parser.add_argument("--seconds", type=at_least(1), default=3, help="of each measurement; default: %(default)s")
    parser.add_argument("--json", action="store_true", help="print every sample as JSON")
    options = parser.parse_args()
    if unknown := [case for case in options.cases if case not in CASES]:
        parser.error(f"no case {unknown[0]!r}: choose from {', '.join(CASES)}")

    samples: dict[str, list[float]] = {}
    if not isolate():
        print("Without root there is no AF_XDP, and a veth's receive work is not steered.", file=sys.stderr)
    for repeat in range(options.repeats):
        print(f"repeat {repeat + 1} of {options.repeats}", file=sys.stderr)
        for name, value in one_repeat(options.cases or list(CASES), options.seconds).items():
            samples.setdefault(name, []).append(value)
    if options.json:
        print(json.dumps(samples, indent=2))
    else:
        print_table(samples)


def main() -> int:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # a program that waits for its turn must be woken to end
    try:
        if sys.argv[1:] and sys.argv[1] in COMMANDS:
            COMMANDS[sys.argv[1]].main(sys.argv[2:])
        else:
            run_cases()
    except LabError as error:
        print(f"bench/run: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
