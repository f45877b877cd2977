""".ci/run [STAGE...] runs these, by default all:

    style         clang-format, shellcheck, flake8 and mypy
    tests         what tests/run does
    instructions  callgrind's count for each request, ACK and SYN, which may be at most 5% over the record
    shared-lines  that neither of two workers writes a cache line that the other touches
    sanitizers    the unit tests under ASan and UBSan; those of the store, its writers and the metrics under TSan
    fuzz          each fuzz target for a few seconds, in the same build as the unit tests under ASan
    package       deploy/package in a clone of the last commit, and tests/package on what it builds
    tidy          clang-tidy; `tidy=engine/tcp` checks only what is under that folder

`.ci/run record-instructions` writes the record anew.

The stages run in turn, so that no compiler disturbs an end-to-end test.
Only clang-tidy starts early, at idle priority.
"""

import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import fuzzing
import instructions
import shared_lines
import suite
import tidy
from suite import BUILD, REPOSITORY, Tally

Stage = Callable[[Tally], None]


def project_files() -> list[str]:
    listing = subprocess.check_output(["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"],
                                      cwd=REPOSITORY, text=True)
    return [name for name in listing.split("\0") if (REPOSITORY / name).is_file()]


def written_in(suffix: str | tuple[str, ...], interpreter: str) -> list[str]:
    def matches(name: str) -> bool:
        with (REPOSITORY / name).open(errors="replace") as file:
            return name.endswith(suffix) or bool(re.match(rf"#!.*\b({interpreter})\b", file.readline(200)))
    return [name for name in project_files() if matches(name)]


def style(tally: Tally) -> None:
    cpp = [name for name in project_files() if name.endswith((".c", ".cpp", ".hpp"))]
    python = written_in(".py", "python3")
    tally.add("clang-format", suite.succeeds("clang-format-19", "--dry-run", "--Werror", *cpp))
    tally.add("shellcheck", suite.succeeds("shellcheck", *written_in((".sh", ".bash"), "bash|sh")))
    tally.add("flake8", suite.succeeds(sys.executable, "-m", "flake8", *python))
    typed = [name for name in python if not re.match(r"tests/\w+/", name)]
    tally.add("mypy", suite.succeeds(sys.executable, "-m", "mypy", *typed))


def start_tidy(under: str) -> Stage:
    """Sets clang-tidy going. The stage that it returns waits for the findings."""
    setup = Tally()
    if not suite.configure(setup, BUILD, suite.OPTIONS):
        return lambda tally: tally.merge(setup)
    linter = tidy.Linter(BUILD)
    sources = [REPOSITORY / name for name in project_files() if name.endswith(".cpp") and name.startswith(under)]
    result = ThreadPoolExecutor(1).submit(tidy.check, linter, sources)

    def finish(tally: Tally) -> None:
        tally.merge(result.result())
        print(*linter.log, sep="", end="")
    return finish


def sanitizers(tally: Tally) -> None:
    os.environ["UBSAN_OPTIONS"] = "print_stacktrace=1"
    if suite.configure_sanitized(tally):
        suite.unit_tests(tally, suite.SANITIZED)
    # These have one thread and move many bytes, which costs ThreadSanitizer a minute.
    os.environ["GTEST_FILTER"] = "-RandomTraffic.*:SmallStore.*:Ranges.*"
    threads = Path(f"{BUILD}-threads")
    if suite.configure(tally, threads, [*suite.SANITIZER_OPTIONS, "-Db_sanitize=thread"]):
        suite.unit_tests(tally, threads, ["cache", "origin", "proxy", "metrics"])
    del os.environ["GTEST_FILTER"]


def package(tally: Tally) -> None:
    suite.end_to_end_tests(tally, BUILD, ["tests/package"])


def main(arguments: Sequence[str]) -> int:
    stages: dict[str, Stage] = {"style": style, "tests": suite.run, "instructions": instructions.check,
                                "shared-lines": shared_lines.run, "sanitizers": sanitizers, "fuzz": fuzzing.run,
                                "package": package}
    words = arguments or [*stages, "tidy"]
    stages["record-instructions"] = instructions.record
    if any(word not in stages and word.partition("=")[0] != "tidy" for word in words):
        print(__doc__)
        return 0 if words[0] in ("-h", "--help") else 2

    stages |= {word: start_tidy(word.partition("=")[2]) for word in words if word not in stages}
    tally = Tally()
    for word in words:
        suite.announce(word)
        start = time.monotonic()
        stages[word](tally)
        print(f"{word} took {time.monotonic() - start:.0f} s", flush=True)
    return tally.finish()


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
