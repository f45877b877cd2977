"""The cases in which the edge holds many connections that do little or nothing, and must serve others meanwhile."""

import http.client
import os
import signal
import statistics

from lab import Edge, LabError, Link

from .crowd import Crowd
from .tools import Bench, Figures, reports_of

IDLE_CONNECTIONS = 1_000_000
SLOW_CLIENTS = 10_000
CROWDS = 2  # in a repeat
NORMAL_CLIENTS = {"plain HTTP/1.1": "http/1.1", "HTTP/2 over TLS": "h2"}
# Or the edge would be rid of them while they are measured.
PATIENT: dict[str, object] = {f"{name}_timeout": "10min" for name in ("request", "idle", "stall", "tls_handshake")}


def _connections(edge: Edge) -> int:
    return int(edge.stats()["pools"]["connections"]["used"])


def _fetch(bench: Bench, connection: http.client.HTTPConnection, file: str) -> None:
    connection.request("GET", f"/{file}")
    if connection.getresponse().read() != (bench.lab.www / file).read_bytes():
        raise LabError(f"/{file} did not arrive intact")


def _resident_with_no_table(bench: Bench, memif: Link, veth: Link) -> int:
    """An edge with room for a million has touched megabytes of its tables by its first request, and those count."""
    edge = bench.lab.start_edge(memif.port(), veth.port(), max_connections=1024)
    bench.lab.curl("--fail", "--output", os.devnull, veth.url("/1k"))
    resident = edge.process.resident_bytes()
    edge.stop()
    return resident


def _hold_a_million(bench: Bench, memif: Link, veth: Link, algorithm: str, baseline: int) -> Figures:
    edge = bench.lab.start_edge(*(link.port(tcp={"congestion": algorithm}) for link in (memif, veth)),
                                limits=PATIENT | {"prefix_connections": 2 * IDLE_CONNECTIONS})
    oldest = http.client.HTTPConnection("a")
    oldest.sock = bench.lab.client.connect(veth.edge_address[4])
    _fetch(bench, oldest, "1k")
    generator = bench.generator(memif, "--path", "/1k", "--hold", "--connections", IDLE_CONNECTIONS, "--rate", 300_000,
                                "--stats-period", 0.25)
    generator.wait_for(lambda: any(report["requests"] >= IDLE_CONNECTIONS for report in reports_of(generator)),
                       "every connection's response", 60)
    label = f"memif, Headway, 1 M idle connections{'' if algorithm == 'reno' else f' with {algorithm}'}"
    resident = edge.process.resident_bytes()
    yield f"{label}: bytes for each", (resident - baseline) / IDLE_CONNECTIONS
    yield f"{label}: the whole process, MiB", resident / (1 << 20)

    generator.popen.send_signal(signal.SIGSTOP)  # its core is wrk's now
    try:
        _fetch(bench, oldest, "1m")
        if algorithm == "reno":
            yield f"{label}: requests/s for others, on a veth", bench.wrk(veth, "/1k", 100)
        if (held := _connections(edge)) <= IDLE_CONNECTIONS:
            raise LabError(f"the edge kept only {held} connections")
    finally:
        oldest.close()
        generator.stop(signal.SIGKILL)
    edge.stop()


def memory(bench: Bench) -> Figures:
    """The resident memory of a million connections that have each made one request, and service meanwhile."""
    memif, veth = bench.lab.link("memif"), bench.lab.link()
    baseline = _resident_with_no_table(bench, memif, veth)
    for algorithm in ("reno", "cubic", "bbr"):
        yield from _hold_a_million(bench, memif, veth, algorithm, baseline)


def _latencies(bench: Bench, link: Link, protocol: str, crowd: Crowd | None) -> list[int]:
    """In microseconds, of one request after another. The client comes before the crowd, whose core it shares."""
    log = bench.lab.folder / "latencies"
    log.unlink(missing_ok=True)
    target = [link.https_url("/1k")] if protocol == "h2" else ["--h1", link.url("/1k")]
    client = bench.lab.spawn(bench.lab.client, *(["chrt", "--fifo", "10"] if bench.real_root else []), "h2load",
                             "--duration", f"{1000 * bench.seconds // 4}ms", "--log-file", log, *target)
    if crowd:
        crowd.trickle(client.running)
    client.wait()
    rows = [line.split() for line in log.read_text().splitlines()]
    if len(rows) < 100 or " 0 failed, 0 errored" not in client.log() or any(status != "200" for _, status, _ in rows):
        raise client.failure("was not served")
    return [int(microseconds) for _, _, microseconds in rows]


def _label(client: str, crowded: bool, percentile: int) -> str:
    company = f"beside {SLOW_CLIENTS:,} slow clients" if crowded else "alone"
    return f"veth, Headway, 1 KB over {client}, {company}: p{percentile} latency, us"


def slow(bench: Bench) -> Figures:
    """A normal client's latency alone, and beside 10,000 that are silent, trickle a head or never read, by turns."""
    lab, link = bench.lab, bench.lab.link()
    if bench.real_root:
        link.steer(lab.cores[0], lab.cores[-1])
    port = link.tls_port(device=f"net_{bench.veth_drivers()[-1]}0,iface={link.name}")
    lab.callback(os.sched_setaffinity, 0, lab.cores)
    os.sched_setaffinity(0, lab.cores[:1])
    samples: dict[tuple[str, bool], list[int]] = {}

    def take_turn(crowd: Crowd | None = None) -> None:
        for name, protocol in NORMAL_CLIENTS.items():
            samples.setdefault((name, crowd is not None), []).extend(_latencies(bench, link, protocol, crowd))

    for _ in range(CROWDS):
        # A new edge each time: a crowd leaves with resets, and one that is lost is not sent again.
        edge = lab.start_edge(port, limits=PATIENT)
        lab.curl("--fail", "--output", os.devnull, link.url("/1m"))
        take_turn()
        with Crowd(lab, link, SLOW_CLIENTS) as crowd:
            take_turn(crowd)
            if (left := min(crowd.connected(), _connections(edge))) < SLOW_CLIENTS:
                raise LabError(f"only {left} of the slow clients stayed connected")
        edge.stop()
    for (name, crowded), latencies in samples.items():
        for percentile in (50, 99):
            yield _label(name, crowded, percentile), statistics.quantiles(latencies, n=100)[percentile - 1]


RATIOS = [(f"p99 latency over {name}, beside slow clients to alone", _label(name, True, 99), _label(name, False, 99))
          for name in NORMAL_CLIENTS]
