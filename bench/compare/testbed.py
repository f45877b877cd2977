"""curl, the edge and nginx at the ends of modelled paths.

The edge polls on the last core. All else shares the first, where the links and then nginx come before the clients.
"""

import argparse
import contextlib
import json
import os
import signal
import tempfile
import threading
import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lab import Bottleneck, Lab, LabError, Settings, isolate

from .spending import core_seconds
from .tools import at_least

SERVERS = {"headway": 1, "linux": 3}  # the host number of each, on every lane
ALGORITHMS = {"cubic": 10, "bbr": 11, "reno": 12}  # the client that both servers answer with each


@dataclass(frozen=True)
class NetworkPath:
    """A home connection to an edge in the next city, unless a field says otherwise."""

    megabits: int = 50
    round_trip_ms: int = 30
    queue: str = "100ms"
    loss_percent: float = 0
    reorder_percent: float = 0

    def settings(self) -> dict[str, object]:
        # Only data is lost, so that the same seed loses the same segments of either server.
        return {"rate": f"{self.megabits}Mbit/s", "delay": f"{self.round_trip_ms / 2}ms", "queue": self.queue,
                "loss": f"{self.loss_percent}%", "reorder": f"{self.reorder_percent}%", "reorder_delay": "3ms",
                "affect": "data"}


PATHS = {
    "clean": NetworkPath(),
    "shallow": NetworkPath(queue="16"),  # an eighth of the bandwidth-delay product
    "lossy": NetworkPath(loss_percent=1),
    "reordering": NetworkPath(reorder_percent=2),
    "long": NetworkPath(round_trip_ms=200),
}


@dataclass(frozen=True)
class Download:
    seconds: float  # from before the SYN to the last byte
    size: int  # with the response's head


class Lane:
    """A bottleneck with both servers behind it, on the same wire."""

    def __init__(self, lab: Lab, bottleneck: Bottleneck) -> None:
        self.lab, self.bottleneck, self.link = lab, bottleneck, bottleneck.link
        self.late_us: list[float] = []  # the link's 99th percentile in each trial
        lab.server.ip(f"address add {self.host(SERVERS['linux'])}/24 dev {self.link.name}")
        for algorithm, number in ALGORITHMS.items():
            lab.client.ip(f"address add {self.host(number)}/24 dev {self.link.client_interface}")
            lab.server.ip(f"route add {self.host(number)} dev {self.link.name} congctl {algorithm}")

    def host(self, number: int) -> str:
        return f"{self.link.edge_address[4].rpartition('.')[0]}.{number}"

    def port(self, algorithms: Collection[str], tcp: Settings) -> Settings:
        return self.link.port(
            tcp=tcp, prefix=[{"match": f"{self.host(ALGORITHMS[name])}/32", "congestion": name} for name in algorithms])

    def download(self, server: str, algorithm: str, file: str, cut_after: float | None = None) -> Download:
        timed_out = 28
        most_seconds = cut_after or 300
        result = self.lab.curl("--fail", "--interface", f"host!{self.host(ALGORITHMS[algorithm])}",
                               "--max-time", most_seconds, "--output", os.devnull,
                               "--write-out", "%{time_total} %{size_header} %{size_download}",
                               f"http://{self.host(SERVERS[server])}/{file}", check=False, timeout=most_seconds + 30)
        if result.returncode != (timed_out if cut_after else 0):
            raise LabError(f"fetching {file} from {server} with {algorithm}: {result.stderr or 'it ended too soon'}")
        seconds, head, body = result.stdout.split()
        return Download(float(seconds), int(head) + int(body))

    @contextlib.contextmanager
    def trial(self, path: NetworkPath, seed: int, pcap: Path | None) -> Iterator[dict[str, Any]]:
        """Sets the path. Afterwards, what it yields holds the link's counts from server to client."""
        counts: dict[str, Any] = {}
        with self._capture(pcap) if pcap else contextlib.nullcontext():
            self.bottleneck.set(**path.settings(), seed=seed)
            yield counts
            stats = self._quiet_stats(path.round_trip_ms / 1000)
        if stats["error_count"]:
            raise self.bottleneck.process.failure(f"lost frames that the path would not have: {stats['errors']}")
        self.late_us.append(stats["late_us"]["p99"])
        counts.update(stats["forward"])

    def _quiet_stats(self, round_trip: float) -> dict[str, Any]:
        """A server may resend until it hears the last ACK. That is part of this trial, and must not be of the next."""
        while True:
            time.sleep(round_trip * 0.75)
            stats = self.bottleneck.stats()
            forward = stats["forward"]
            if forward["rx_packets"] <= forward["tx_packets"] + forward["lost"] + forward["overflowed"]:
                return stats

    @contextlib.contextmanager
    def _capture(self, pcap: Path) -> Iterator[None]:
        """As the server sees it."""
        assert self.link.middle
        tcpdump = self.link.middle.spawn("tcpdump", "-i", f"to-{self.link.name}", "-s", 128, "--immediate-mode",
                                         "-B", 16384, "-Z", "root", "-w", pcap, "tcp",
                                         log_file=self.lab.folder / f"tcpdump-{self.link.name}.log")
        try:
            tcpdump.wait_for(lambda: "listening on" in tcpdump.log(), "it to listen")
            yield
        finally:
            tcpdump.stop(signal.SIGINT)


class Testbed:
    def __init__(self, lab: Lab, options: argparse.Namespace) -> None:
        def before_clients(priority: int) -> list[str | int]:
            return ["chrt", "--fifo", priority] if isolate() else []

        for namespace in (lab.client, lab.server):
            namespace.sysctl("net/ipv4/tcp_no_metrics_save", 1)
        lab.server.sysctl("net/ipv4/tcp_wmem", f"4096 {32 << 20} {32 << 20}")
        link_options = ("--buffers", 8192, "--poll-period", options.poll_period)
        self.lanes = [Lane(lab, lab.bottleneck(*link_options, wrapper=before_clients(20)))
                      for _ in range(options.lanes)]
        lab.start_nginx(wrapper=[*before_clients(10), "taskset", "--cpu-list", lab.cores[0]])
        tcp = {"fallback": False, **dict(options.tcp)}  # like Linux, it is to remember nothing of earlier trials
        self.edge = lab.start_edge(*(lane.port(options.algorithms, tcp) for lane in self.lanes), memory="1GiB")
        with contextlib.suppress(OSError):  # where sessions are scheduled as groups, nice(1) would do nothing
            Path(f"/proc/{self.edge.process.pid}/autogroup").write_text("-20")

        lab.callback(os.sched_setaffinity, 0, lab.cores)
        os.sched_setaffinity(0, lab.cores[:1])
        self._client_core = lab.cores[0]
        self._at_start = self._clocks()

    def warm_up(self, algorithms: Collection[str], files: Collection[str]) -> None:
        """Both servers load each file, and every neighbour is found."""
        for server in SERVERS:
            for file in files:
                self.lanes[0].download(server, next(iter(algorithms)), file)
            for lane in self.lanes:
                for algorithm in algorithms:
                    lane.download(server, algorithm, "empty")
        self._at_start = self._clocks()

    def run(self, next_job: Callable[[], Callable[[Lane], None] | None]) -> None:
        """Each lane does jobs until there is none. Only one at a time asks."""
        lock, ending = threading.Lock(), threading.Event()

        def work(lane: Lane) -> None:
            try:
                while not ending.is_set():
                    with lock:
                        job = next_job()
                    if not job:
                        return
                    job(lane)
            except BaseException:
                ending.set()
                raise

        with ThreadPoolExecutor(len(self.lanes)) as threads:
            try:
                list(threads.map(work, self.lanes))
            finally:
                ending.set()

    def health(self) -> dict[str, float]:
        """How far the machine may have distorted the figures."""
        wall, idle, kept_waiting = (now - then for now, then in zip(self._clocks(), self._at_start))
        late = sorted(each for lane in self.lanes for each in lane.late_us)
        return {"seconds": wall, "client_core_busy": 1 - idle / wall, "edge_kept_waiting": kept_waiting / wall,
                "link_late_us_typical": late[len(late) // 2], "link_late_us_worst": late[-1]}

    def _clocks(self) -> tuple[float, float, float]:
        threads = [[int(word) for word in file.read_text().split()]
                   for file in Path(f"/proc/{self.edge.process.pid}/task").glob("*/schedstat")]
        _, worker_waited, _ = max(threads, default=[0, 0, 0])  # the thread that has run the longest
        return time.monotonic(), core_seconds(self._client_core)["idle"], worker_waited / 1e9


def health_text(health: Mapping[str, float]) -> str:
    return (f"In {health['seconds']:.0f} s, the clients' core was {health['client_core_busy']:.0%} busy, and the edge "
            f"waited {health['edge_kept_waiting']:.1%} of the time for its own.\nThe link was late by at most "
            f"{health['link_late_us_typical']:.0f} us for 99% of frames in the median trial, and "
            f"{health['link_late_us_worst']:.0f} us in the worst.")


def tcp_setting(text: str) -> tuple[str, object]:
    key, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not KEY=VALUE, such as pacing=false")
    return key, json.loads(value) if value.isdecimal() or value in ("true", "false") else value


def add_options(parser: argparse.ArgumentParser, paths: Sequence[str], algorithms: Sequence[str]) -> None:
    """Those that every measurement on a testbed takes. `paths` and `algorithms` are the defaults."""
    parser.add_argument("--paths", nargs="+", choices=PATHS, default=paths)
    parser.add_argument("--algorithms", nargs="+", choices=ALGORITHMS, default=algorithms)
    parser.add_argument("--tcp", nargs="+", type=tcp_setting, default=[], metavar="KEY=VALUE",
                        help="the edge's [tcp] settings, such as pacing=false")
    parser.add_argument("--lanes", type=at_least(1), default=6, help="paths at work at once; default: %(default)s")
    parser.add_argument("--poll-period", default="500us", metavar="TIME", help="of each link; default: %(default)s")
    parser.add_argument("--pcaps", type=Path, metavar="FOLDER", help="keep a capture of every trial, by tcpdump")
    parser.add_argument("--json", action="store_true", help="print the results and every sample as JSON")


@contextlib.contextmanager
def testbed(options: argparse.Namespace, files: Mapping[str, int]) -> Iterator[Testbed]:
    if options.pcaps:
        if not isolate():
            raise LabError("--pcaps needs root: tcpdump does not run in a user namespace")
        options.pcaps.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="headway-bench-") as folder, Lab(Path(folder)) as lab:
        if len(lab.cores) < 2:
            raise LabError("the client and the server need a core each")
        for name, size in {"empty": 0, **files}.items():
            with (lab.www / name).open("wb") as file:
                file.truncate(size)
        bed = Testbed(lab, options)
        bed.warm_up(options.algorithms, files)
        yield bed
