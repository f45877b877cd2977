"""The cases that put the edge in front of an origin, which is nginx on the client's core."""

import os
import statistics
import tempfile
from functools import partial

from lab import Lab, LabError, Link, NginxOrigin

from .spending import edge_clocks, family_seconds, thread_seconds
from .tools import Bench, Figures
from .turns import TURN, Generator, by_turns

STATIC, HIT = "memif, Headway, 1 KB static file: requests/s", "memif, Headway, 1 KB cache hit: requests/s"
MISS_CONNECTIONS = 64

# For wrk: no two requests have the same URL.
EVERY_URL_NEW = """
local count = 0
request = function()
  count = count + 1
  return wrk.format(nil, wrk.path .. "?" .. count)
end
"""


def start_origin(lab: Lab) -> NginxOrigin:
    return lab.nginx_origin('add_header Cache-Control "max-age=3600";', wrapper=["taskset", "--cpu-list", lab.cores[0]])


def hits(bench: Bench) -> Figures:
    """headway-gen asks one edge for the same 1 KB as a static file and as a cache hit, by turns."""
    lab, link = bench.lab, bench.lab.link("memif")
    sites = [{"hosts": ["static.example"], "root": lab.www}, start_origin(lab).site("cached.example")]
    edge = lab.start_edge(link.port(), site=sites)
    generator = Generator(bench, link, edge_clocks(edge), edge.process)
    static, cached = (partial(generator.turn, {"path": "/1k", "length": 1024, "host": f"{kind}.example"})
                      for kind in ("static", "cached"))
    pairs = [by_turns(number, static, cached) for number in range(round(bench.seconds / TURN))]
    with generator.awake():
        if (fetches := edge.stats()["proxy"]["fetches"]) != 1:
            raise LabError(f"the hits took {fetches} requests to the origin")
    for label, turns in zip((STATIC, HIT), zip(*pairs)):
        yield label, statistics.fmean(turn["requests/s"] for turn in turns)


def _wrk_misses(bench: Bench, link: Link) -> float:
    script = bench.lab.folder / "misses.lua"
    script.write_text(EVERY_URL_NEW)
    return bench.wrk(link, "/1k", MISS_CONNECTIONS, "--script", script)


def _nginx_misses(bench: Bench, link: Link, origin: NginxOrigin) -> Figures:
    """Its cache is in memory too, and it keeps its connections to the origin."""
    with tempfile.TemporaryDirectory(prefix="headway-bench-", dir="/dev/shm") as cache:
        http = f"""
            proxy_cache_path {cache} keys_zone=all:64m use_temp_path=off;
            upstream origin {{ server 127.0.0.1:{origin.port}; keepalive {MISS_CONNECTIONS};
                               keepalive_requests 1000000000; }}"""
        server = """location / {
            proxy_pass http://origin; proxy_http_version 1.1; proxy_set_header Connection ""; proxy_cache all; }"""
        with bench.lab.nginx(link, http, server) as nginx:
            rate = _wrk_misses(bench, link)
            spent = family_seconds(nginx)
        stored = len(os.listdir(cache))
    yield from _miss_figures(bench, "nginx", rate, stored, {"its processes": spent})


def _edge_misses(bench: Bench, link: Link, origin: NginxOrigin, driver: str) -> Figures:
    edge = bench.lab.start_edge(link.port(device=f"net_{driver}0,iface={link.name}"), site=[origin.site()])
    rate = _wrk_misses(bench, link)
    stats = edge.stats()
    spent = {"its worker": stats["workers"][0]["busy_seconds"],
             "its proxy service": thread_seconds(edge.process.pid, "proxy")}
    edge.stop()
    yield from _miss_figures(bench, f"Headway on {driver}", rate, stats["proxy"]["stored"], spent)


def _miss_figures(bench: Bench, server: str, rate: float, stored: int, spent: dict[str, float]) -> Figures:
    if stored < 0.9 * rate * bench.seconds:
        raise LabError(f"{server} stored only {stored} of its misses")
    yield _miss_label(server), rate
    for part, seconds in spent.items():
        yield f"veth, {server}, 1 KB cache miss: us in {part}", 1e6 * seconds / stored


def _miss_label(server: str) -> str:
    return f"veth, {server}, 1 KB cache miss: requests/s"


def misses(bench: Bench) -> Figures:
    """wrk asks for new URLs, which nginx's proxy_cache and the edge fetch from the same origin and store."""
    lab, link = bench.lab, bench.lab.link()
    if bench.real_root:
        link.steer(lab.cores[0], lab.cores[-1])
    origin = start_origin(lab)
    yield from _nginx_misses(bench, link, origin)
    for driver in bench.veth_drivers():
        yield from _edge_misses(bench, link, origin, driver)


RATIOS = [
    ("1 KB requests/s, cache hits to static files, on memif", HIT, STATIC),
    *((f"1 KB cache misses/s, Headway on {driver} to nginx, on veth",
       _miss_label(f"Headway on {driver}"), _miss_label("nginx")) for driver in ("af_packet", "af_xdp")),
]
