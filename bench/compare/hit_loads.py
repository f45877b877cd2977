"""The loads that the targets are stated for, and an edge that has all their objects in its cache."""

import os
import random
from pathlib import Path

from lab import LabError

from .caching import start_origin
from .spending import edge_clocks
from .tools import Bench, Figures
from .turns import Generator, Load, edge_medians

OBJECTS = 10_000
PACED = {"cubic": "198.18.0.200", "bbr": "198.18.0.201"}  # the client that the edge answers with each

# With the request's line and Host, these make 500 bytes.
BROWSER_HOST = "cdn.example.com"
BROWSER_FIELDS = [
    "Connection: keep-alive",
    'sec-ch-ua: "Chromium";v="131", "Not_A Brand";v="24"',
    "sec-ch-ua-mobile: ?0",
    "User-Agent: Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/131.0.0.0 Safari/537.36",
    'sec-ch-ua-platform: "Linux"',
    "Accept: */*",
    "Sec-Fetch-Site: same-site",
    "Sec-Fetch-Mode: no-cors",
    "Sec-Fetch-Dest: script",
    "Referer: http://www.example.com/news/now",
    "Accept-Encoding: gzip, deflate, br, zstd",
    "Accept-Language: en-GB,en;q=0.9",
]

SMALL = "1 KB keep-alive"
BROWSER = f"1 KB, a browser's request for {OBJECTS:,} objects"
CROWDED = "1 KB, 100,000 active connections"
ONE_REQUEST = "1 KB, one request for each connection"
LARGE = "1 MB keep-alive"
LARGE_CUBIC = "1 MB, CUBIC with pacing and SACK"
LARGE_BBR = "1 MB, BBR with pacing and SACK"

SMALL_LOAD: Load = {"path": "/1k", "length": 1024}
LARGE_LOAD: Load = {"path": "/1m", "length": 1 << 20, "connections": 16}


def _paced(algorithm: str) -> Load:
    return {**LARGE_LOAD, "source": PACED[algorithm], "sack": "on", "timestamps": "on"}


def _write_objects(www: Path) -> list[str]:
    """Each has validators of its own, so that no two responses have the same head."""
    (www / "js").mkdir()
    paths = [f"/js/{number:04}.js" for number in range(OBJECTS)]
    for number, path in enumerate(paths):
        file = www / path.lstrip("/")
        file.write_bytes(os.urandom(1024))
        os.utime(file, (1_600_000_000 + number,) * 2)
    return paths


class WarmEdge:
    """One worker on memif, with the default settings but for the two clients in PACED."""

    def __init__(self, bench: Bench) -> None:
        lab, link = bench.lab, bench.lab.link("memif")
        prefixes = [{"match": f"{client}/32", "congestion": name, "pacing": True} for name, client in PACED.items()]
        self._edge = lab.start_edge(link.port(prefix=prefixes), site=[start_origin(lab).site()])
        self.generator = Generator(bench, link, edge_clocks(self._edge), self._edge.process)
        paths, listing = _write_objects(lab.www), lab.folder / "paths"
        self.loads: dict[str, Load] = {
            SMALL: SMALL_LOAD,
            BROWSER: {**SMALL_LOAD, "paths": listing, "host": BROWSER_HOST, "header": BROWSER_FIELDS},
            CROWDED: {**SMALL_LOAD, "connections": 100_000},
            ONE_REQUEST: {**SMALL_LOAD, "requests-per-connection": 1},
            LARGE: LARGE_LOAD,
            LARGE_CUBIC: _paced("cubic"),
            LARGE_BBR: _paced("bbr"),
        }

        # Every byte is compared as a miss, and then as a hit. The second order is not that of the store's memory.
        for _ in ("misses", "hits"):
            listing.write_text("\n".join(random.sample(paths, len(paths))))
            for name, requests in ((SMALL, 1), (LARGE, 1), (BROWSER, OBJECTS)):
                self.generator.run({**self.loads[name], "connections": 16, "requests": requests, "verify": lab.www})
        self._fetches_to_fill = self._fetches()
        for algorithm in PACED:
            self._check_sender(algorithm)

    def check_all_were_hits(self) -> None:
        if more := self._fetches() - self._fetches_to_fill:
            raise LabError(f"what should have been hits took {more} requests to the origin")

    def _fetches(self) -> int:
        with self.generator.awake():
            return int(self._edge.stats()["proxy"]["fetches"])

    def _check_sender(self, algorithm: str) -> None:
        with self.generator.running(_paced(algorithm)):
            senders = {(each["congestion"], each["sack"], each["timestamps"]) for each in self._edge.connections()
                       if each["remote"].startswith(PACED[algorithm])}
        if senders != {(algorithm, True, True)}:
            raise LabError(f"the edge does not use {algorithm} with SACK and timestamps: {senders}")


def label_of(load: str) -> str:
    return f"memif, Headway, {load}"


def memif(bench: Bench) -> Figures:
    """The edge's side of `targets` alone: headway-gen asks for cache hits, with each load."""
    edge = WarmEdge(bench)
    rounds = [{name: edge.generator.turn(load) for name, load in edge.loads.items()} for _ in bench.rounds()]
    edge.check_all_were_hits()
    for name in edge.loads:
        yield from edge_medians(label_of(name), [turns[name] for turns in rounds])
