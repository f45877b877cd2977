"""What is measured. Each case gets a lab of its own, and yields named figures."""

import json
import signal
from collections.abc import Callable

from lab import Link, program
from lab.process import run

from . import caching, desk, flood, hit_loads, overload, secure, targets
from .tools import Bench, Figures
from .turns import DeviceLimit

FILES = {"1k": 1024, "1m": 1 << 20}
RATES = {"items_per_second": "operations/s", "hit_percent": "hits, %", "lru_hit_percent": "LRU's hits, %",
         "percent_of_raw": "of IPsec-mb's raw rate, %"}


def testpmd(bench: Bench) -> Figures:
    """The device's limit: testpmd does nothing but send on the server's core, and receive on the client's."""
    device = DeviceLimit(bench)
    for frame in (64, 1300, 1514):
        yield f"memif, testpmd, {frame} B: packets/s", device.turn(frame, bench.seconds)["packets/s"]


def flowgen(bench: Bench) -> Figures:
    """How fast the edge discards traffic that is not for it."""
    link = bench.lab.link("memif")
    edge = bench.lab.start_edge(link.port())
    source = bench.testpmd(bench.lab.cores[0], link.peer_device, "flowgen")
    yield "memif, Headway, testpmd's 64 B flowgen: packets/s discarded", bench.dropped_by(edge)
    source.stop(signal.SIGINT)


def _wrk_loads(bench: Bench, link: Link, label: str) -> Figures:
    for name, options in (("keep-alive", ()), ("one request for each connection", ("--header", "Connection: close"))):
        yield f"{label}, 1 KB {name}: requests/s", bench.wrk(link, "/1k", 1000, *options)


def veth(bench: Bench) -> Figures:
    """wrk on the kernel, with 1,000 connections, against nginx and the edge over the same veth."""
    lab = bench.lab
    link = lab.link()
    if bench.real_root:
        link.steer(lab.cores[0], lab.cores[-1])
    with lab.nginx(link):
        yield from _wrk_loads(bench, link, "veth, nginx")
    for driver in bench.veth_drivers():
        edge = lab.start_edge(link.port(device=f"net_{driver}0,iface={link.name}"))
        yield from _wrk_loads(bench, link, f"veth, Headway on {driver}")
        edge.stop()


def _google_benchmarks(bench: Bench, chosen: str) -> Figures:
    output = run("taskset", "--cpu-list", bench.lab.cores[-1], program("headway-bench"), "--benchmark_format=json",
                 "--benchmark_min_time=0.2", f"--benchmark_filter={chosen}", timeout=600).stdout
    for result in json.loads(output)["benchmarks"]:
        label = f"no device, {result['name']}"
        if "bytes_per_second" in result:
            yield f"{label}: GB/s", result["bytes_per_second"] / 1e9
        for key, unit in RATES.items():
            if key in result:
                yield f"{label}: {unit}", result[key]


def eviction(bench: Bench) -> Figures:
    """The store's hit ratio beside LRU's, on a Zipf trace with scans at ten times its size."""
    return _google_benchmarks(bench, "zipf_with_scans")


def records(bench: Bench) -> Figures:
    """The TLS record layer with each back end, and beside IPsec-mb's raw rate."""
    return _google_benchmarks(bench, "record")


def micro(bench: Bench) -> Figures:
    """The other Google Benchmark programs."""
    return _google_benchmarks(bench, "-zipf_with_scans|record")


CASES: dict[str, Callable[[Bench], Figures]] = {
    case.__name__: case
    for case in (targets.targets, hit_loads.memif, testpmd, flowgen, veth, caching.hits, caching.misses,
                 secure.https, secure.handshakes, records, eviction, overload.memory, overload.slow,
                 flood.synflood, desk.desk, micro)}

# Each is taken within one repeat: (name, numerator, denominator).
RATIOS = [
    ("1 KB keep-alive requests/s, Headway on memif to nginx on veth",
     f"{targets.HIT}: requests/s", "veth, nginx, 1 KB keep-alive: requests/s"),
    ("1 KB keep-alive packets/s sent, Headway to testpmd, on memif",
     f"{targets.HIT}: packets/s sent", "memif, testpmd, 1300 B: packets/s"),
    ("1 MB packets/s sent, Headway to testpmd, on memif",
     f"{targets.BULK}: packets/s sent", "memif, testpmd, 1514 B: packets/s"),
    *((f"1 KB {load} requests/s, Headway on {driver} to nginx, on veth",
       f"veth, Headway on {driver}, 1 KB {load}: requests/s", f"veth, nginx, 1 KB {load}: requests/s")
      for driver in ("af_packet", "af_xdp") for load in ("keep-alive", "one request for each connection")),
    *caching.RATIOS,
    *overload.RATIOS,
    *flood.RATIOS,
]
