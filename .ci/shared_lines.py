"""Checks that two workers, serving the same objects from one store, write to no cache line that the other touches."""

import os
import re
import subprocess
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from instructions import DESK, build_desk
from suite import BUILD, CORES, Tally

LOADS = {"tls+pair": 8000, "hit+pair": 20_000, "connect+pair": 20_000, "bbr+nic+pair": 20_000}  # and their units
# Version 1.3 clears one global at the start of every call, and no option stops it.
CIPHER_LIBRARY = "libIPSec_MB"
TOOL = "shared-lines"
STOCK_TOOLS = Path("/usr/libexec/valgrind")


@dataclass(frozen=True)
class Lines:
    touched: int
    only_read_by_both: int
    shared: Counter[str]  # how many, by the places that wrote and touched them


def build_tool(folder: Path) -> None:
    """Makes `folder` a VALGRIND_LIB. A tool has no C library and a fixed address, so none of Meson's flags suit it."""
    def valgrind(option: str) -> str:
        return subprocess.check_output(["pkg-config", option, "valgrind"], text=True).strip()

    arch, system = valgrind("--variable=arch"), valgrind("--variable=os")
    for file in STOCK_TOOLS.iterdir():
        (folder / file.name).symlink_to(file)
    subprocess.run(
        ["gcc", "-O2", "-Wall", "-Werror", "-fno-builtin", "-fno-stack-protector", "-fno-pie", "-static", "-nostdlib",
         f"-DVGA_{arch}", f"-DVGO_{system}", f"-DVGP_{arch}_{system}", *valgrind("--cflags").split(),
         "-u", "_start", f"-Wl,-Ttext-segment={valgrind('--variable=valt_load_address')}",
         Path(__file__).with_suffix(".c"), *valgrind("--libs").split(), f"-lgcc-sup-{arch}-{system}",
         "-o", folder / f"{TOOL}-{arch}-{system}"], check=True)


def trace(tool_folder: Path, *command: str | Path) -> Lines:
    result = subprocess.run(["valgrind", "--quiet", f"--tool={TOOL}", *command], capture_output=True, text=True,
                            env={**os.environ, "VALGRIND_LIB": str(tool_folder)}, timeout=300)
    totals = re.search(r"^lines: (\d+) touched, (\d+) only read", result.stderr, re.MULTILINE)
    if result.returncode != 0 or not totals:
        raise RuntimeError(f"{command[0]} failed under valgrind:\n{result.stderr}")
    return Lines(int(totals[1]), int(totals[2]), Counter(re.findall(r"^shared: (.*)", result.stderr, re.MULTILINE)))


def judge(tally: Tally, load: str, lines: Lines) -> None:
    print(f"{load}: of {lines.touched:,} lines, both workers only read {lines.only_read_by_both:,}, "
          f"and one writes {lines.shared.total():,} that the other touches")
    faults = lines.shared
    if excused := next((places for places in faults if places.count(CIPHER_LIBRARY) == 2), None):
        print("  One is IPsec-mb's global, which is let pass.")
        faults = faults - Counter([excused])
    if lines.only_read_by_both == 0:
        tally.add(f"shared lines, {load}: the workers read nothing in common, so they cannot share a store", False)
    else:
        tally.add(f"shared lines, {load}:" + "".join(f"\n  {number} {places}" for places, number in faults.items()),
                  not faults)


def run(tally: Tally) -> None:
    if not build_desk(tally):
        return
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(CORES) as pool:
        build_tool(Path(folder))
        traces = [pool.submit(trace, Path(folder), BUILD / DESK, load, "--units", str(units))
                  for load, units in LOADS.items()]
        for load, future in zip(LOADS, traces):
            if error := future.exception():
                tally.add(f"shared lines, {load}: {error}", False)
            else:
                judge(tally, load, future.result())
