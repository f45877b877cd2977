"""Runs the cases in turn, several times over, and prints the median and range of each figure."""

import argparse
import json
import os
import statistics
import sys
import tempfile
from pathlib import Path

from lab import Lab, LabError, isolate

from .cases import CASES, FILES, RATIOS
from .tools import Bench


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


def positive(text: str) -> int:
    if not text.isdigit() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="bench/run", formatter_class=argparse.RawDescriptionHelpFormatter, description=__doc__,
        epilog="cases:\n" + "\n".join(f"  {name:9}{case.__doc__}" for name, case in CASES.items()))
    parser.add_argument("cases", nargs="*", metavar="CASE", help="all of them by default")
    parser.add_argument("--repeats", type=positive, default=3, help="default: %(default)s")
    parser.add_argument("--seconds", type=positive, default=3, help="of each measurement; default: %(default)s")
    parser.add_argument("--json", action="store_true", help="print every sample as JSON")
    options = parser.parse_args()
    if unknown := [case for case in options.cases if case not in CASES]:
        parser.error(f"no case {unknown[0]!r}: choose from {', '.join(CASES)}")

    samples: dict[str, list[float]] = {}
    try:
        if not isolate():
            print("Without root there is no AF_XDP, and a veth's receive work is not steered.", file=sys.stderr)
        for repeat in range(options.repeats):
            print(f"repeat {repeat + 1} of {options.repeats}", file=sys.stderr)
            for name, value in one_repeat(options.cases or list(CASES), options.seconds).items():
                samples.setdefault(name, []).append(value)
    except LabError as error:
        print(f"bench/run: {error}", file=sys.stderr)
        return 1
    if options.json:
        print(json.dumps(samples, indent=2))
    else:
        print_table(samples)
    return 0


if __name__ == "__main__":
    sys.exit(main())
