"""Counts a worker's instructions for each request, ACK and SYN, and holds them to the record in instructions.json."""

import json
import platform
import re
import subprocess
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import suite
from suite import BUILD, CORES, Tally

DESK = "bench/desk/headway-desk"
LOADS = ["browser", "hit", "hit+nic", "connect", "cookies", "reno", "reno+nic", "cubic", "bbr", "tls"]
RECORD = Path(__file__).with_suffix(".json")
PROFILES = BUILD / "instructions"
TOLERANCE = 0.05
RENEW = "`.ci/run record-instructions`"


@dataclass(frozen=True)
class Count:
    instructions: float  # for each unit
    unit: str
    profile: Path


def build_desk(tally: Tally) -> bool:
    configured = (BUILD / DESK).exists() or suite.configure(tally, BUILD, suite.OPTIONS)
    return configured and suite.build(tally, BUILD, DESK)


def toolchain(build: Path) -> dict[str, str]:
    """What moves the counts when the source is the same. Valgrind shows every processor with AVX2 as the same one."""
    options = {option["name"]: option["value"] for option in suite.introspect(build, "buildoptions")}
    dpdk = next(each["version"] for each in suite.introspect(build, "dependencies") if each["name"] == "libdpdk")
    avx2 = "avx2" in Path("/proc/cpuinfo").read_text().split()
    return {"processor": platform.machine() + " with AVX2" * avx2,
            "compiler": suite.compiler_of(build),
            "build type": options["buildtype"],
            "DPDK": ".".join(dpdk.split(".")[:2])}


def count(desk: Path, loads: Sequence[str], folder: Path) -> dict[str, Count]:
    """In one process, since DPDK is slow to start under valgrind."""
    dumps = folder / f"{loads[0]}.out"
    result = subprocess.run(["valgrind", "--quiet", "--tool=callgrind", "--instr-atstart=no", "--collect-atstart=no",
                             f"--callgrind-out-file={dumps}", desk, "--json", *loads],
                            capture_output=True, text=True, timeout=600)
    if result.returncode != 0:
        raise RuntimeError(f"{desk.name} failed under callgrind:\n{result.stderr}")
    dumps.unlink()  # of what came after the last load
    counts = {}
    for number, work in enumerate(map(json.loads, result.stdout.splitlines()), start=1):
        profile = Path(f"{dumps}.{number}").replace(folder / work["load"])
        total = re.search(r"^totals: ([1-9]\d*)$", profile.read_text(), re.MULTILINE)
        if not total:
            raise RuntimeError(f"callgrind counted nothing in {profile}")
        counts[work["load"]] = Count(int(total[1]) / work["units"], work["unit"], profile)
    return counts


def count_all(tally: Tally) -> dict[str, Count]:
    """Nothing if it fails."""
    if not build_desk(tally):
        return {}
    PROFILES.mkdir(exist_ok=True)
    shares = [LOADS[first::CORES] for first in range(min(CORES, len(LOADS)))]
    try:
        with ThreadPoolExecutor(CORES) as pool:
            parts = list(pool.map(lambda loads: count(BUILD / DESK, loads, PROFILES), shares))
    except RuntimeError as error:
        tally.add(f"instructions: {error}", False)
        return {}
    return dict(sorted(item for part in parts for item in part.items()))


def judge(tally: Tally, load: str, counted: Count, recorded: float | None) -> None:
    if recorded is None:
        tally.add(f"instructions: {load} has no record; make one with {RENEW}", False)
        return
    change = counted.instructions / recorded - 1
    print(f"{load:10}{counted.instructions:8,.0f} for each {counted.unit:8}{change:+7.1%}"
          + f"  The record is due for renewal: {RENEW}" * (change < -TOLERANCE))
    tally.add(f"instructions: {load} rose {change:.1%}, from {recorded:,.0f} to {counted.instructions:,.0f} for each "
              f"{counted.unit}. Compare `callgrind_annotate {counted.profile}` with the same before your change. "
              f"If the rise is worth it, run {RENEW} and say why in the commit.", change <= TOLERANCE)


def compare(tally: Tally, counts: Mapping[str, Count], here: Mapping[str, str], record_file: Path = RECORD) -> None:
    record = json.loads(record_file.read_text())
    differences = [f"its {what} is {record['toolchain'].get(what)}, and this one is {ours}"
                   for what, ours in here.items() if record["toolchain"].get(what) != ours]
    if differences:
        print(f"Skipped, as the record's counts would mean nothing here: {'; '.join(differences)}. "
              f"For a record of your own, run {RENEW} before your change.")
        tally.skipped += len(counts)
        return
    for load, counted in counts.items():
        judge(tally, load, counted, record["instructions"].get(load))


def check(tally: Tally) -> None:
    if counts := count_all(tally):
        compare(tally, counts, toolchain(BUILD))


def record(tally: Tally) -> None:
    if counts := count_all(tally):
        figures = {load: round(counted.instructions) for load, counted in counts.items()}
        RECORD.write_text(json.dumps({"toolchain": toolchain(BUILD), "instructions": figures}, indent=2) + "\n")
        compare(tally, counts, toolchain(BUILD))
