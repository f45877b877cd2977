"""Runs clang-tidy on each folder as one file, because nearly all of its time goes on the headers that files share."""

import json
import re
import shlex
import subprocess
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

from suite import CORES, REPOSITORY, Tally

FLAG_PREFIXES = ("-I", "-isystem", "-include", "-D", "-U", "-std=", "-m")


@dataclass
class Unit:
    sources: list[Path] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)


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


def run_tidy(build: Path, file: Path, flags: Sequence[str]) -> tuple[bool, str]:
    result = subprocess.run(["clang-tidy-19", "--quiet", f"--config-file={REPOSITORY}/.clang-tidy", file, "--", *flags],
                            cwd=build, capture_output=True, text=True)
    return result.returncode == 0, result.stdout + re.sub(r"\d+ warnings? .*generated\.\n", "", result.stderr)


def check_unit(build: Path, name: str, unit: Unit) -> bool:
    start = time.monotonic()
    # The static analyzer enters included .cpp files only if the main file's name has this word in it.
    joined = build / "tidy" / f"UnifiedSource-{name.replace('/', '-')}.cpp"
    joined.write_text("".join(f'#include "{source}"\n' for source in unit.sources))
    results = [run_tidy(build, joined, unit.flags)]
    note = ""
    if clash := re.search(r".*\[clang-diagnostic-error\]", results[0][1]):
        note = f", file by file since they do not compile as one: {clash[0]}"
        results = [run_tidy(build, source, unit.flags) for source in unit.sources]
    findings = "".join(output for _, output in results)
    print(f"-- {name} ({time.monotonic() - start:.0f} s{note})\n{findings}", end="", flush=True)
    return all(passed for passed, _ in results)


def check(tally: Tally, build: Path, sources: Sequence[Path]) -> None:
    flags = compiled_sources(build)
    units: dict[str, Unit] = {}
    for source in sources:
        name = source.relative_to(REPOSITORY)
        if source not in flags:
            tally.add(f"clang-tidy: no meson.build compiles {name}", False)
            continue
        unit = units.setdefault(str(name.parent), Unit())
        unit.sources.append(source)
        unit.flags += [flag for flag in flags[source] if flag not in unit.flags]

    (build / "tidy").mkdir(exist_ok=True)
    largest_first = sorted(units, key=lambda name: -sum(source.stat().st_size for source in units[name].sources))
    with ThreadPoolExecutor(CORES) as pool:
        for folder, passed in zip(largest_first, pool.map(lambda n: check_unit(build, n, units[n]), largest_first)):
            tally.add(f"clang-tidy {folder}", passed)
