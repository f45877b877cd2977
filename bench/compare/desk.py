"""The workers' own rates, with no device and no client to hold them back."""

import json

from lab import program
from lab.process import run

from .tools import Bench, Figures

LOADS = {
    "hit": "1 KB hits",
    "hit+nic": "1 KB hits with offloads",
    "hit+pair": "1 KB hits, two workers",
    "browser": "1 KB hits, a browser's request over 10,000 objects",
    "crowd": "1 KB hits, 100,000 connections",
    "connect": "1 KB hits, one for each connection",
    "cookies": "SYN cookies",
    "reno": "1 MB with Reno",
    "reno+nic": "1 MB with Reno and offloads",
    "cubic": "1 MB with CUBIC",
    "bbr": "1 MB with BBR",
    "tls": "1 MB over TLS",
    "tls+nic": "1 MB over TLS with offloads",
    "tls+pair": "1 MB over TLS, two workers",
}
TLS_TO_PLAIN = "ratio, from memory, 1 MB over TLS to 1 MB plain"
RATIOS = {
    TLS_TO_PLAIN: ("tls", "reno"),
    "ratio, from memory, 1 KB hits, two workers to one": ("hit+pair", "hit"),
    "ratio, from memory, 1 MB over TLS, two workers to one": ("tls+pair", "tls"),
}


def desk(bench: Bench) -> Figures:
    """headway-desk: only the workers' turns, driven from memory. The loads alternate, 20 ms at a time."""
    seconds = min(bench.seconds / 3, 60)
    output = run(program("headway-desk"), "--json", "--seconds", seconds, *LOADS,
                 timeout=len(LOADS) * seconds + 120).stdout
    results = {result["load"]: result for result in map(json.loads, output.splitlines())}
    for load, result in results.items():
        yield f"from memory, {LOADS[load]}: {result['unit']}s/s", result["units_per_second"]
        if result["unit"] == "ACK":
            yield f"from memory, {LOADS[load]}: Gbit/s", result["gbit_per_second"]
    for name, (above, below) in RATIOS.items():
        yield name, results[above]["gbit_per_second"] / results[below]["gbit_per_second"]
