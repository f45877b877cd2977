"""Runs clang-tidy on many sources as one file, because nearly all of its time goes on the headers that they share."""

import itertools
import json
import os
import re
import shlex
import subprocess
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from suite import CORES, REPOSITORY, Tally

FLAG_PREFIXES = ("-I", "-isystem", "-include", "-D", "-U", "-std=", "-m")
BATCH_BYTES = 400_000  # of source; keeps one run to a few minutes and gigabytes
# The analyzer guesses at paths. A test has one, which the sanitizers see it take.
TEST_OPTIONS = ["--checks=-clang-analyzer-*"]


def parser_flags(command: str) -> list[str]:
    """The flags that change what the code means. Assertions stay in, so that they are checked too."""
    joined = re.sub(r" (-isystem|-include) ", r" \1", command)
    return [word for word in shlex.split(joined) if word.startswith(FLAG_PREFIXES) and word != "-DNDEBUG"]


def compiled_sources(build: Path) -> dict[Path, list[str]]:
    """Each source's flags, looking through Meson's own unity files."""
    flags = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        file = (build / entry["file"]).resolve()
        included = re.findall(r"#include ?<(.*)>", file.read_text()) if "-unity" in file.name else [str(file)]
        for name in included:
            flags[(build / name).resolve()] = parser_flags(entry["command"])
    return flags


def size(sources: Sequence[Path]) -> int:
    return sum(source.stat().st_size for source in sources)


class Linter:
    def __init__(self, build: Path) -> None:
        self.build = build
        self.flags = compiled_sources(build)
        self.log: list[str] = []

    def run(self, sources: Sequence[Path], *options: str) -> tuple[bool, str]:
        flags = dict.fromkeys(flag for source in sources for flag in self.flags[source])
        # The static analyzer enters included .cpp files only if the main file's name has this word in it.
        with tempfile.NamedTemporaryFile("w", prefix="UnifiedSource-", suffix=".cpp") as joined:
            print(*(f'#include "{source}"' for source in sources), sep="\n", file=joined, flush=True)
            result = subprocess.run(
                ["clang-tidy-19", "--quiet", f"--config-file={REPOSITORY}/.clang-tidy", *options, joined.name, "--",
                 *flags], cwd=self.build, capture_output=True, text=True)
        return result.returncode == 0, result.stdout + re.sub(r"\d+ warnings? .*generated\.\n", "", result.stderr)

    def batches(self, sources: Sequence[Path]) -> list[Sequence[Path]]:
        """Splits until each part is small enough and compiles as one. Names that clash cost time, and nothing else."""
        if len(sources) == 1:
            return [sources]
        cut = len(sources) // 2
        if size(sources) <= BATCH_BYTES:
            compiles, output = self.run(sources, "--checks=-*,misc-misleading-bidirectional")  # it wants one check
            if compiles:
                return [sources]
            first_error = output.partition("\n")[0]
            self.log.append(f"splitting a batch, which is slower: {first_error}\n")
            for i, source in enumerate(sources):
                if i > 0 and first_error.startswith(f"{source}:"):
                    return [sources[:i], *self.batches(sources[i:])]
        return self.batches(sources[:cut]) + self.batches(sources[cut:])

    def check(self, batch: Sequence[Path]) -> tuple[str, bool]:
        start = time.monotonic()
        name = " to ".join(str(source.relative_to(REPOSITORY)) for source in (batch[0], batch[-1]))
        passed, findings = self.run(batch, *(TEST_OPTIONS if name.startswith("tests/") else []))
        self.log.append(f"-- {name} ({time.monotonic() - start:.0f} s)\n{findings}")
        return name, passed


def check(linter: Linter, sources: Sequence[Path]) -> Tally:
    """Prints nothing, and takes only processor time that nothing else wants, so it can run beside other stages."""
    os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))  # for this thread, and all that it starts
    tally = Tally()
    tally.failures += [f"clang-tidy: no meson.build compiles {file}" for file in sources if file not in linter.flags]
    groups: dict[str, list[Path]] = {}
    for source in sorted(set(sources) & set(linter.flags), key=lambda source: (source.parent, source.name)):
        top = source.relative_to(REPOSITORY).parts[0]
        groups.setdefault(top if top in ("bench", "tests") else "product", []).append(source)

    with ThreadPoolExecutor(CORES) as pool:
        batches = sorted(itertools.chain(*pool.map(linter.batches, groups.values())), key=size, reverse=True)
        for name, passed in pool.map(linter.check, batches):
            tally.add(f"clang-tidy {name}", passed)
    return tally
