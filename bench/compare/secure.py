"""The HTTPS cases: nginx, h2o and the edge take turns on one core and one veth, with one certificate."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from lab import Link, Process, program

from . import tls_loads
from .spending import Meter, edge_meter, peer_meter
from .tools import Bench, Figures

NGINX, H2O, NGINX_TSO = "nginx", "h2o", "nginx with TSO"
DRIVERS = {f"Headway on {driver}": driver for driver in ("af_packet", "af_xdp")}
MEMIF = "Headway on memif"
MEMIF_DEVICE = "net_memif0,socket=headway-bridge"

# Tickets resume a session with no look-up. The two sizes spare it reads and DATA frames.
NGINX_SETTINGS = """
    listen 443 ssl http2 backlog=4096; ssl_certificate "{certificate}"; ssl_certificate_key "{key}";
    ssl_protocols TLSv1.3; ssl_session_tickets on; output_buffers 2 64k; http2_chunk_size 16k;"""


@dataclass(frozen=True)
class Unit:
    rate: str
    cost: str
    rate_scale: float = 1
    cost_scale: float = 1e6


BYTE = Unit("Gbit/s", "ns for each byte", 8e-9, 1e9)
REQUEST = Unit("requests/s", "us for each request")
HANDSHAKE = Unit("handshakes/s", "us for each handshake")


@dataclass(frozen=True)
class Load:
    name: str
    unit: Unit
    run: Callable[[Bench, Link], tls_loads.Work]
    more_servers: tuple[str, ...] = ()


TRANSFERS = [
    Load("1 MB over HTTP/1.1", BYTE, partial(tls_loads.bulk, "http/1.1"), (NGINX_TSO, MEMIF)),
    Load("1 MB over HTTP/2", BYTE, partial(tls_loads.bulk, "h2"), (NGINX_TSO, MEMIF)),
    Load("1 KB over HTTP/1.1", REQUEST, partial(tls_loads.small, "http/1.1", 128, 1), (MEMIF,)),
    Load("1 KB over HTTP/2", REQUEST, partial(tls_loads.small, "h2", 32, 16), (MEMIF,)),
]
HANDSHAKES = [
    Load("full", HANDSHAKE, partial(tls_loads.handshakes, False)),
    Load("resumed", HANDSHAKE, partial(tls_loads.handshakes, True)),
]


def _offload(link: Link, state: str) -> None:
    link.server.run("ethtool", "-K", link.name, "tx", state, "tso", state, "gso", state)


def _start_bridge(bench: Bench, link: Link) -> Process:
    """Carries frames between the edge's memif and the veth. It does on the client's core what a NIC would do."""
    lab = bench.lab
    return lab.spawn(lab.server, program("headway-gen"), *bench.eal(lab.cores[0], f"{MEMIF_DEVICE},role=client"),
                     "--vdev", f"net_af_packet0,iface={link.name},framecnt=2048", "--", "--mode", "link")


@contextlib.contextmanager
def _serving(bench: Bench, link: Link, server: str) -> Iterator[Callable[[], Meter]]:
    lab, core = bench.lab, bench.lab.cores[-1]
    if bench.real_root:
        link.steer(lab.cores[0], lab.cores[0] if server == MEMIF else core)
    with contextlib.ExitStack() as stack:
        if server == NGINX_TSO:
            _offload(link, "on")
            stack.callback(_offload, link, "off")
        if server in (NGINX, NGINX_TSO):
            nginx = lab.nginx(link, server=NGINX_SETTINGS.format(**lab.edge_certificate().settings()))
            yield partial(peer_meter, stack.enter_context(nginx), core)
        elif server == H2O:
            yield partial(peer_meter, stack.enter_context(lab.h2o(link, lab.edge_certificate())), core)
        else:
            device = (f"{MEMIF_DEVICE},role=server,mac={link.edge_mac}" if server == MEMIF
                      else f"net_{DRIVERS[server]}0,iface={link.name}")
            edge = lab.start_edge(link.tls_port(device=device))
            stack.callback(edge.stop)
            if server == MEMIF:
                stack.callback(_start_bridge(bench, link).stop)
                edge.process.wait_for(lambda: edge.stats()["ports"][0]["link"] == "up", "the bridge")
            yield partial(edge_meter, edge, core)


def _ratios(load: Load, rates: dict[str, float], costs: dict[str, float]) -> Figures:
    for edge in (server for server in costs if server == MEMIF or server in DRIVERS):
        label = f"ratio, HTTPS, {load.name}, {edge} to"
        if edge in rates:
            yield f"{label} the faster peer: rate", rates[edge] / max(rates[NGINX], rates[H2O])
        yield f"{label} the cheaper peer: time", costs[edge] / min(costs[NGINX], costs[H2O])
        if load.unit == BYTE:
            for peer in (NGINX, NGINX_TSO) if edge == MEMIF else (NGINX,):
                yield f"{label} {peer}: time", costs[edge] / costs[peer]


def _compare(bench: Bench, link: Link, load: Load) -> Figures:
    """The machine's speed drifts, so the figures that are compared are taken one after another."""
    unit, rates, costs = load.unit, {}, {}
    edges = [name for name, driver in DRIVERS.items() if driver in bench.veth_drivers()]
    for server in (H2O, NGINX, *edges, *load.more_servers):
        with _serving(bench, link, server) as start_meter:
            tls_loads.warm_up(bench, link)
            meter = start_meter()
            work = load.run(bench, link)
            spent = meter()
        label = f"HTTPS, {load.name}, {server}"
        if server != MEMIF:  # whose rate is the bridge's
            rates[server] = unit.rate_scale * work.amount / work.seconds
            yield f"{label}: {unit.rate}", rates[server]
        costs[server] = unit.cost_scale * spent.whole / work.amount
        yield f"{label}: {unit.cost}", costs[server]
        yield f"{label}: {unit.cost}, its own", unit.cost_scale * spent.own / work.amount
    yield from _ratios(load, rates, costs)


def https(bench: Bench) -> Figures:
    """h2load fetches 1 MB and 1 KB over HTTP/1.1 and HTTP/2 from nginx, h2o and the edge."""
    link = bench.lab.link()
    for load in TRANSFERS:
        yield from _compare(bench, link, load)


def handshakes(bench: Bench) -> Figures:
    """openssl s_time makes full and resumed handshakes with the same three."""
    link = bench.lab.link()
    for load in HANDSHAKES:
        yield from _compare(bench, link, load)
