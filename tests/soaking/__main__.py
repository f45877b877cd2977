"""Soaks the edge in mixed traffic. Fails if a byte was wrong, a pool is not full again, or memory grew."""

import argparse
import sys
import tempfile
from pathlib import Path

from lab import Lab, LabError

from .soak import Soak


def main():
    parser = argparse.ArgumentParser(prog="tests/soak", description=__doc__)
    parser.add_argument("--seconds", type=int, default=600, help="of traffic; default: %(default)s")
    parser.add_argument("--workers", type=int, default=1, help="default: %(default)s")
    parser.add_argument("--seed", type=int, default=1, help="of the clients' choices; default: %(default)s")
    options = parser.parse_args()
    try:
        with tempfile.TemporaryDirectory(prefix="headway-soak-") as folder, Lab(Path(folder)) as lab:
            faults = Soak(lab, options.seconds, options.workers, options.seed).run()
    except LabError as error:
        faults = [error]
    for fault in faults:
        print(f"FAULT: {fault}")
    print("failed" if faults else "passed")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
