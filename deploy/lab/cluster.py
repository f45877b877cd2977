"""Edges behind an ECMP router, all set up from the files in deploy/cluster.

    client ── uplink ─ router ─ edges ─┬─ e0, for the edge's port ─┬─ host 1
                                       ├─ k0, for the kernel ──────┘
                                       └─ ...

    cluster = Cluster(lab)
    host = cluster.add_host()
    host.start_announcer()
    host.start_edge()
    cluster.await_routes(host)
    lab.curl(f"http://{SERVICE[4]}/")
"""

import contextlib
import json
import re
import secrets
import tomllib
from collections.abc import Sequence
from pathlib import Path

from .edge import Edge, Settings
from .lab import EDGE_NAME, Lab
from .namespace import Namespace
from .process import REPOSITORY, LabError, Process, wait_until

SHIPPED = REPOSITORY / "deploy/cluster"
SERVICE = {4: "203.0.113.10", 6: "2001:db8:113::10"}
CLIENT = {4: "192.0.2.2", 6: "2001:db8:2::2"}


def shipped_settings(name: str) -> Settings:
    return tomllib.loads((SHIPPED / name).read_text())


def write_ticket_keys(file: Path) -> Path:
    file.touch(0o600)
    file.write_text(secrets.token_hex(32))
    return file


def _join(near: Namespace, near_name: str, far: Namespace, far_name: str) -> None:
    near.ip(f"link add {near_name} type veth peer name {far_name} netns {far.path}")
    for namespace, name in ((near, near_name), (far, far_name)):
        namespace.run("ethtool", "-K", name, "tx", "off", "tso", "off", "gso", "off")  # see Link
        namespace.ip(f"link set {name} up")


class Bird:
    """BIRD on a shipped file, with other values for some of its `define` lines."""

    def __init__(self, lab: Lab, namespace: Namespace, shipped: str, **defines: str) -> None:
        # A network namespace does not keep syslog from the host's journal.
        text = re.sub(r"^log .*\n", "", (SHIPPED / shipped).read_text(), flags=re.MULTILINE) + "log stderr all;\n"
        for name, value in defines.items():
            text, count = re.subn(rf"^define {name} = [^;]*", f"define {name} = {value}", text, flags=re.MULTILINE)
            if count != 1:
                raise LabError(f"{shipped} does not define {name}")
        config, self._socket, self._namespace = lab.folder / "bird.conf", lab.folder / "bird.ctl", namespace
        config.write_text(text)
        self.process = lab.spawn(namespace, "bird", "-f", "-c", config, "-s", self._socket)
        self.process.wait_for(lambda: "Started" in self.process.log(), "BIRD to start")

    def ask(self, command: str) -> str:
        return self._namespace.run("birdc", "-s", self._socket, command).stdout


class Router:
    def __init__(self, lab: Lab) -> None:
        self.namespace = lab.namespace()
        self.namespace.run("sysctl", "--load", SHIPPED / "router/sysctl.conf")
        _join(self.namespace, "uplink", lab.client, "c0")
        self.namespace.ip(
            "address add 192.0.2.1/24 dev uplink", "address add 2001:db8:2::1/64 dev uplink",
            "link add edges address 02:00:00:00:64:01 up type bridge mcast_snooping 0",
            "address add 198.51.100.1/24 dev edges", "address add 2001:db8:100::1/64 dev edges")
        lab.client.ip(f"address add {CLIENT[4]}/24 dev c0", f"address add {CLIENT[6]}/64 dev c0",
                      "route add default via 192.0.2.1", "route add default via 2001:db8:2::1")
        self.bird = Bird(lab, self.namespace, "router/bird.conf")

    def plug(self, name: str, host: Namespace, interface: str) -> None:
        _join(self.namespace, name, host, interface)
        self.namespace.ip(f"link set {name} master edges")

    def next_hops(self, family: int) -> set[str]:
        """Of the kernel's route to the service address."""
        routes = json.loads(self.namespace.run("ip", f"-{family}", "-json", "route", "show", SERVICE[family]).stdout)
        return {hop["gateway"] for route in routes for hop in route.get("nexthops", [route]) if "gateway" in hop}

    def choices(self, family: int, ports: Sequence[int]) -> list[str]:
        """The kernel's next hop for each of the client's `ports`. It does not predict a real packet's."""
        answers = self.namespace.ip(*(f"route get {SERVICE[family]} from {CLIENT[family]} iif uplink ipproto tcp "
                                      f"sport {port} dport 80" for port in ports))
        return re.findall(r" via (\S+)", answers)

    def pin_flows(self) -> None:
        self.namespace.run("nft", "-f", SHIPPED / "router/pin-flows.nft")


class Host:
    """Host N has a port at .1N and its kernel at .11N: on an interface of its own, or with `tap` behind the port."""

    edge: Edge
    announcer: Process

    def __init__(self, cluster: "Cluster", number: int, tap: bool = False) -> None:
        self.name, self.tap, self._cluster = f"host{number}", tap, cluster
        self.address = {4: f"198.51.100.{10 + number}", 6: f"2001:db8:100::{10 + number}"}
        self.kernel_address = f"198.51.100.{110 + number}"
        self.lab = cluster.lab.enter_context(Lab(cluster.lab.folder / self.name))
        self.namespace = self.lab.server
        self.lab.processes = cluster.lab.processes  # so that a failed test shows their logs
        cluster.router.plug(f"port{number}", self.namespace, "e0")
        self.namespace.sysctl("net/ipv4/conf/e0/rp_filter", 1)  # af_packet leaves the kernel a copy of each frame
        self.namespace.sysctl("net/ipv6/conf/e0/disable_ipv6", 1)
        if tap:
            self.namespace.ip("tuntap add k0 mode tap")
        else:
            cluster.router.plug(f"kernel{number}", self.namespace, "k0")
        self.namespace.ip(f"address add {self.kernel_address}/24 dev k0")
        self.start_bird()

    def start_bird(self, **defines: str) -> None:
        self.bird = Bird(self.lab, self.namespace, "edge/bird.conf", HOST=self.kernel_address,
                         PORT_V4=self.address[4], PORT_V6=self.address[6], **defines)

    def start_announcer(self) -> None:
        self.announcer = self.lab.spawn(self.namespace, SHIPPED / "edge/headway-announce", "--rise", 0)

    def start_edge(self, **settings: object) -> None:
        """It serves the cluster's `www`, and gives its name in X-Edge."""
        cluster = self._cluster
        port = {**shipped_settings("edge/ports/front.toml"), "name": "front", "device": "net_af_packet0,iface=e0",
                "addresses": [f"{self.address[4]}/24", f"{self.address[6]}/64"], "tap": "k0" if self.tap else None}
        site = {"hosts": ["*"], "root": cluster.lab.www, "add_fields": {"X-Edge": self.name},
                **cluster.certificate.settings()}
        top: Settings = {**shipped_settings("edge/headway.toml"), "cores": self.lab.cores[-1:], "memory": "64MiB",
                         "idle_sleep": "1ms", "ticket_keys": cluster.ticket_keys, "site": [site], **settings}
        self.edge = self.lab.start_edge(port, **top)

    def await_exit(self) -> int:
        """Of an edge that is draining."""
        status = self.edge.process.wait()
        with contextlib.suppress(LabError):
            self.edge.stop()  # so that the lab does not take it for a crash
        return status


class Cluster:
    def __init__(self, lab: Lab) -> None:
        self.lab = lab
        self.router = Router(lab)
        self.hosts: list[Host] = []
        self.certificate = lab.authority.issue("cluster", f"DNS:{EDGE_NAME}")
        self.ticket_keys = write_ticket_keys(lab.folder / "tickets.key")

    def add_host(self, tap: bool = False) -> Host:
        """With BIRD running, and as yet no edge or announcer."""
        self.hosts.append(Host(self, len(self.hosts) + 1, tap))
        return self.hosts[-1]

    def await_routes(self, *hosts: Host) -> None:
        """Until the router's kernel sends both families to just these."""
        wait_until(lambda: all(self.router.next_hops(family) == {host.address[family] for host in hosts}
                               for family in SERVICE), f"routes to just {[host.name for host in hosts]}", 30)
