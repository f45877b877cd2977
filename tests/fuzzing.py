"""Builds the fuzz targets under ASan and UBSan, and runs them, one on each core.

    tests/fuzz/run [TARGET...]            a few seconds each, from the seeds and a fixed random seed, as in CI
    tests/fuzz/run SECONDS [TARGET...]    that long each, going on from the corpus of earlier long runs

The build and any input that fails go in $HEADWAY_BUILD-sanitize, by default build-sanitize/. A long run has an
optimised build instead, which is in $HEADWAY_BUILD-fuzz with its corpus.
"""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import suite
from suite import BUILD, REPOSITORY, SANITIZED, Tally

PROGRAM = "tests/fuzz/fuzz"
SOURCES = REPOSITORY / "tests/fuzz"
BRIEF = ["-seed=1", "-max_total_time=4"]
# Leaks are still reported at the end. Looking after each input takes most of the time, since OpenSSL keeps caches.
COMMON = [f"-dict={SOURCES}/words.dict", "-max_len=4096", "-len_control=20", "-timeout=60", "-detect_leaks=0"]


def fuzz(build: Path, target: str, corpus: Path, flags: Sequence[str]) -> tuple[bool, str]:
    """Whether nothing was found, and a line of figures or else the whole report."""
    findings = build / "findings"
    for folder in (corpus, findings):
        folder.mkdir(parents=True, exist_ok=True)
    result = subprocess.run([build / PROGRAM, f"--target={target}", f"--seeds={corpus}", *COMMON, *flags,
                             f"-artifact_prefix={findings}/{target}-", corpus, *SOURCES.glob(f"found/{target}")],
                            env={**os.environ, "UBSAN_OPTIONS": "print_stacktrace=1"}, text=True, errors="replace",
                            stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    done = re.search(r"^#(\d+)\s+DONE\s+cov: (\d+)", result.stdout, re.MULTILINE)
    if result.returncode == 0 and done:
        return True, f"{done[1]} inputs reached {done[2]} edges"
    report = re.sub(r"^#\d+\t.*\n", "", result.stdout, flags=re.MULTILINE)
    return False, f"failed\n{report}\nTo repeat it: {build / PROGRAM} --target={target} FILE"


def run(tally: Tally, seconds: int = 0, names: Sequence[str] = ()) -> None:
    build, options = (Path(f"{BUILD}-fuzz"), ["-Doptimization=2"]) if seconds else (SANITIZED, [])
    if not suite.configure_sanitized(tally, build, options) or not suite.build(tally, build, PROGRAM):
        return
    known = subprocess.check_output([build / PROGRAM], text=True).split()
    tally.failures += [f"no fuzz target {name}: there are {', '.join(known)}" for name in names if name not in known]
    targets = [name for name in known if not names or name in names]
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(suite.CORES) as pool:
        corpora, flags = (build / "corpus", [f"-max_total_time={seconds}"]) if seconds else (Path(scratch), BRIEF)
        results = pool.map(lambda each: fuzz(build, each, corpora / each, flags), targets)
        for name, (passed, text) in zip(targets, results):
            print(f"-- {name}: {text}", flush=True)
            tally.add(f"fuzz target {name}", passed)


def main(arguments: Sequence[str]) -> int:
    timed = bool(arguments) and re.fullmatch(r"[1-9][0-9]{0,8}", arguments[0]) is not None
    names = arguments[timed:]
    if not all(name[:1].isalpha() for name in names):
        print(__doc__)
        return 0 if arguments[0] in ("-h", "--help") else 2
    tally = Tally()
    run(tally, int(arguments[0]) if timed else 0, names)
    return tally.finish()


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
