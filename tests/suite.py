"""Builds Headway with warnings as errors and runs its tests.

    tests/run                        everything
    tests/run unit [NAME...]         the unit tests, or only the named programs, such as tcp
    tests/run e2e [ARGUMENT...]      the end-to-end tests; the arguments are pytest's, such as -k loss

The build goes in $HEADWAY_BUILD, by default build/.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

REPOSITORY = Path(__file__).resolve().parents[1]
BUILD = Path(os.environ.get("HEADWAY_BUILD", REPOSITORY / "build")).resolve()
SANITIZED = Path(f"{BUILD}-sanitize")
CORES = len(os.sched_getaffinity(0))
OPTIONS = ["-Dtests=true", "-Dbenchmarks=true", "-Dwerror=true"]
# Unoptimised, with line tables only and each library as one file, which is the quickest to build. Assertions are on.
SANITIZER_OPTIONS = ["-Dtests=true", "-Dbuildtype=plain", "-Db_ndebug=false", "-Dunity=on", "-Dunity_size=100",
                     "-Dcpp_args=-g1 -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS"]
SKIP_STATUS = 77  # Meson's convention


@dataclass
class Tally:
    passed: int = 0
    skipped: int = 0
    failures: list[str] = field(default_factory=list)

    def add(self, name: str, passed: bool) -> bool:
        if passed:
            self.passed += 1
        else:
            self.failures.append(name)
        return passed

    def merge(self, other: "Tally") -> None:
        self.passed += other.passed
        self.skipped += other.skipped
        self.failures += other.failures

    def add_report(self, name: str, report: Path, status: int) -> None:
        """Counts a JUnit file's cases. A program that crashed, or failed outside any case, is a failure too."""
        try:
            cases = list(ElementTree.parse(report).iter("testcase"))
        except (OSError, ElementTree.ParseError):
            cases = []
        failures_before = len(self.failures)
        for case in cases:
            failed = case.find("failure") is not None or case.find("error") is not None
            if not failed and (case.find("skipped") is not None or case.get("status") == "notrun"):
                self.skipped += 1
            else:
                self.add(f"{name}: {case.get('classname')}.{case.get('name')}", not failed)
        if (status != 0 or not cases) and len(self.failures) == failures_before:
            self.failures.append(f"{name}: exited with {status} after reporting {len(cases)} cases")

    def finish(self) -> int:
        """Prints the closing line and returns the exit status."""
        print()
        for name in self.failures:
            print(f"FAILED {name}")
        print(f"{self.passed} passed, {len(self.failures)} failed" + (f", {self.skipped} skipped" * bool(self.skipped)))
        return 1 if self.failures or not self.passed else 0


def announce(text: str) -> None:
    print(f"\n== {text}", flush=True)


def succeeds(*command: str | Path) -> bool:
    return subprocess.run(command, cwd=REPOSITORY).returncode == 0


def configure(tally: Tally, folder: Path, options: Sequence[str], compilers: Mapping[str, str] = {}) -> bool:
    again = ["--reconfigure"] if (folder / "build.ninja").exists() else []
    result = subprocess.run(["meson", "setup", *again, *options, folder], cwd=REPOSITORY, capture_output=True,
                            text=True, env={**os.environ, **compilers})
    if result.returncode != 0:
        print(result.stdout, result.stderr, flush=True)
        tally.failures.append(f"meson setup {folder.name}")
    return result.returncode == 0


def configure_sanitized(tally: Tally, folder: Path = SANITIZED, options: Sequence[str] = ()) -> bool:
    """One build under ASan and UBSan serves the unit tests and the fuzz targets. libFuzzer needs Clang."""
    if (folder / "build.ninja").exists() and not compiler_of(folder).startswith("clang"):
        shutil.rmtree(folder)  # Meson cannot change a folder's compiler
    cache = "ccache " if shutil.which("ccache") else ""
    sanitized = ["-Db_sanitize=address,undefined", "-Db_lundef=false", "-Dfuzz=true"]
    return configure(tally, folder, [*SANITIZER_OPTIONS, *sanitized, *options],
                     {"CC": f"{cache}clang-19", "CXX": f"{cache}clang++-19"})


def build(tally: Tally, folder: Path, *targets: str) -> bool:
    """Builds as much as it can, so that one broken program does not hide the results of the others."""
    built = succeeds("ninja", "-C", folder, "-k0", f"-j{CORES}", *targets)
    if not built:
        tally.failures.append(f"the build in {folder.name}")
    return built


def introspect(folder: Path, what: str) -> Any:
    return json.loads((folder / "meson-info" / f"intro-{what}.json").read_text())


def compiler_of(folder: Path) -> str:
    """The C++ compiler that a folder is set up with, such as "gcc 12.2.0"."""
    command = next(group["compiler"] for target in introspect(folder, "targets")
                   for group in target["target_sources"] if group.get("language") == "cpp")
    account = subprocess.run([*command, "-v"], capture_output=True, text=True, env={**os.environ, "LC_ALL": "C"}).stderr
    named = re.search(r"(\w+) version (\d\S*)", account)
    return f"{named[1]} {named[2]}" if named else " ".join(command)


def run_program(test: Mapping[str, Any], folder: Path, report: Path) -> tuple[int, str]:
    gtest = [f"--gtest_output=xml:{report}", "--gtest_brief=1"] if test["protocol"] == "gtest" else []
    try:
        result = subprocess.run([*test["cmd"], *gtest], cwd=test["workdir"] or folder, timeout=test["timeout"],
                                env={**os.environ, **test["env"]}, text=True, errors="replace",
                                stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    except (OSError, subprocess.TimeoutExpired) as error:
        return 1, str(error)
    return result.returncode, result.stdout


def unit_tests(tally: Tally, folder: Path, names: Sequence[str] = ()) -> None:
    """Builds and runs the tests that Meson knows of."""
    tests = introspect(folder, "tests")
    known = [test["name"] for test in tests]
    tally.failures += [f"no test program {name}: there are {', '.join(known)}" for name in names if name not in known]
    files = {target["id"]: target["filename"] for target in introspect(folder, "targets")}
    needs = {test["name"]: [os.path.relpath(file, folder) for target in test["depends"] for file in files[target]]
             for test in tests if not names or test["name"] in names}
    targets = [target for each in needs.values() for target in each]
    if targets and not succeeds("ninja", "-C", folder, "-k0", f"-j{CORES}", *targets):
        for name in list(needs):
            plan = subprocess.run(["ninja", "-C", folder, "-n", *needs[name]], capture_output=True, text=True)
            if "no work to do" not in plan.stdout:  # whatever is there is from an older build
                tally.failures.append(f"{name}: not built")
                del needs[name]

    with tempfile.TemporaryDirectory() as reports, ThreadPoolExecutor(CORES) as pool:
        runs = [(test, Path(reports, f"{i}.xml")) for i, test in enumerate(tests) if test["name"] in needs]
        results = pool.map(lambda run: run_program(run[0], folder, run[1]), runs)
        for (test, report), (status, output) in zip(runs, results):
            print(f"-- {test['name']}\n{output.strip()}", flush=True)
            if test["protocol"] == "gtest":
                tally.add_report(test["name"], report, status)
            elif status == SKIP_STATUS:
                tally.skipped += 1
            else:
                tally.add(test["name"], status == 0)


def end_to_end_tests(tally: Tally, folder: Path, arguments: Sequence[str] = ()) -> None:
    """One at a time, and with nothing else running: the edge polls on cores of its own."""
    with tempfile.TemporaryDirectory() as reports:
        report = Path(reports, "e2e.xml")
        result = subprocess.run([sys.executable, "-m", "pytest", f"--junitxml={report}", *arguments],
                                cwd=REPOSITORY, env={**os.environ, "HEADWAY_BUILD": str(folder)})
        tally.add_report("e2e", report, result.returncode)


def cache_suite(tally: Tally, folder: Path) -> None:
    """In a process of its own, which needs the host's network to fetch the package and then leaves it."""
    status = subprocess.run([sys.executable, "tests/cache_suite.py"], cwd=REPOSITORY,
                            env={**os.environ, "HEADWAY_BUILD": str(folder), "PYTHONPATH": "deploy"}).returncode
    if status == SKIP_STATUS:
        tally.skipped += 1
    else:
        tally.add("http-cache-tests", status == 0)


def run(tally: Tally, part: str = "all", arguments: Sequence[str] = ()) -> None:
    announce("Build")
    if not configure(tally, BUILD, OPTIONS):
        return
    built = part == "unit" or build(tally, BUILD)
    if part != "e2e":
        announce("Unit tests")
        unit_tests(tally, BUILD, arguments)
    if part != "unit" and built:
        announce("End-to-end tests")
        end_to_end_tests(tally, BUILD, arguments)
    if part == "all" and built:
        announce("http-cache-tests")
        cache_suite(tally, BUILD)


def main(arguments: Sequence[str]) -> int:
    if arguments and arguments[0] not in ("unit", "e2e"):
        print(__doc__)
        return 0 if arguments[0] in ("-h", "--help") else 2
    tally = Tally()
    run(tally, arguments[0] if arguments else "all", arguments[1:])
    return tally.finish()


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
