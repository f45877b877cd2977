"""The wire between one of the edge's ports and its client."""

import json

from .edge import Settings
from .namespace import Namespace
from .process import LabError

KINDS = ("af_packet", "af_xdp", "tap", "memif")


class Link:
    """Link N is 198.18.N.0/24 and 2001:db8:N::/64. The edge is host 1 on eN, and the client host 2 on cN.

    A tap exists only while the edge runs. A memif has no kernel end: give `peer_device` to a DPDK program in the
    server's namespace. A veth that has a `middle` is cut in two there, at to-eN and to-cN, for a Bottleneck to join.
    """

    def __init__(self, index: int, kind: str, mtu: int, client: Namespace, server: Namespace,
                 middle: Namespace | None = None) -> None:
        if kind not in KINDS:
            raise LabError(f"no link of the kind {kind!r}: use one of {KINDS}")
        self.kind, self.mtu, self.client, self.server, self.middle = kind, mtu, client, server, middle
        self.name, self.client_interface = f"e{index}", f"c{index}"
        v6 = f"2001:db8:{index}::" if index else "2001:db8::"
        self.edge_address = {4: f"198.18.{index}.1", 6: f"{v6}1"}
        self.client_address = {4: f"198.18.{index}.2", 6: f"{v6}2"}
        self.edge_mac, self.client_mac = f"02:00:00:00:{index:02x}:01", f"02:00:00:00:{index:02x}:02"

        memif = f"socket=headway-{self.name}"
        arguments = {"tap": f"iface={self.client_interface}", "memif": f"role=server,{memif}"}
        self.device = f"net_{kind}{index},{arguments.get(kind, f'iface={self.name}')}"
        self.peer_device = f"net_memif{index},role=client,{memif}"
        if kind in ("af_packet", "af_xdp"):
            self._make_veth()

    def prefixes(self, addresses: dict[int, str]) -> list[str]:
        """`edge_address` or `client_address` with lengths. IPv6 is left out below its least MTU."""
        return [f"{addresses[4]}/24"] + ([f"{addresses[6]}/64"] if self.mtu >= 1280 else [])

    def port(self, **settings: object) -> Settings:
        """A port file for this link, with `settings` laid over it. `name` names the file."""
        return {"name": self.name, "device": self.device, "addresses": self.prefixes(self.edge_address),
                "mtu": self.mtu, "listen": [{"port": 80}], **settings}

    def tls_port(self, **settings: object) -> Settings:
        """The same, with TLS on port 443 as well."""
        return {**self.port(listen=[{"port": 80}, {"port": 443, "tls": True}]), **settings}

    def url(self, path: str = "/", family: int = 4, port: int = 80) -> str:
        return f"http://{self._host(family)}{'' if port == 80 else f':{port}'}{path}"

    def https_url(self, path: str = "/", family: int = 4) -> str:
        return f"https://{self._host(family)}{path}"

    def _host(self, family: int) -> str:
        return self.edge_address[4] if family == 4 else f"[{self.edge_address[6]}]"

    def _make_veth(self) -> None:
        edge, client = (self.server, self.name), (self.client, self.client_interface)
        if self.middle:
            self._join(edge, (self.middle, f"to-{self.name}"))
            self._join(client, (self.middle, f"to-{self.client_interface}"))
        else:
            self._join(client, edge)
        self.server.ip(f"link set {self.name} address {self.edge_mac}")
        self.configure_client()

    def _join(self, near: tuple[Namespace, str], far: tuple[Namespace, str]) -> None:
        # AF_XDP listens on one queue, and would miss packets on any other.
        shape = f"mtu {self.mtu} numtxqueues 1 numrxqueues 1"
        near[0].ip(f"link add {near[1]} {shape} type veth peer name {far[1]} {shape} netns {far[0].path}")
        for namespace, interface in (near, far):
            # Left alone, a veth passes oversized frames with unfilled checksums, which no real wire would.
            namespace.run("ethtool", "-K", interface, "tx", "off", "tso", "off", "gso", "off")
            if namespace is not self.client:
                namespace.ip(f"link set {interface} addrgenmode none", f"link set {interface} up")

    def configure_client(self) -> None:
        self.client.ip(
            f"link set {self.client_interface} address {self.client_mac} mtu {self.mtu} up",
            *(f"address replace {own} dev {self.client_interface}" for own in self.prefixes(self.client_address)))

    def steer(self, client_core: int, server_core: int) -> None:
        """Keeps each side's kernel receive work on its own core (RPS), for a fair measurement. Needs real root."""
        for namespace, interface, core in ((self.client, self.client_interface, client_core),
                                           (self.server, self.name, server_core)):
            mask = f"{1 << core % 32:x}" + ",00000000" * (core // 32)
            script = f"mount -t sysfs sysfs /sys && echo {mask} > /sys/class/net/{interface}/queues/rx-0/rps_cpus"
            namespace.run("unshare", "--mount", "sh", "-c", script)

    def mark_congestion(self, family: int, match: str = "") -> None:
        """The client's kernel sets CE on arriving ECT(0) packets that match, in nftables' words."""
        # Some kernels ignore `ip6 ecn set`, which writes one byte. The edge leaves the rest of these two bytes at zero.
        header, action = ("ip", "ip ecn set ce") if family == 4 else ("ip6", "@nh,0,16 set 0x6030")
        self.client.run("nft", "-f", "-", stdin=f"""table {header} marks {{
            chain mark_some {{ type filter hook prerouting priority 0;
                {header} ecn ect0 {match} {action}
            }}
        }}""")

    def lose(self, to_client: float = 0, to_edge: float = 0, match: str = "meta l4proto tcp") -> None:
        """From now on loses these percentages of the packets that fit an nftables `match`. With none, heals the link.

        Linux's TCP is told of a drop on its way out and simply sends again. So a packet to the edge is lost by turning
        it aside to the loopback device, where nobody has its MAC address.
        """
        def chain(name: str, hook: str, percent: float, action: str) -> str:
            chance = "" if percent >= 100 else f"numgen random mod 10000 < {round(percent * 100)}"
            return (f"chain {name} {{ type filter hook {hook} device {self.client_interface} priority 0;\n"
                    f"{match} {chance} counter {action}\n}}\n")

        table = f"table netdev loss_{self.name}"
        chains = chain("to_client", "ingress", to_client, "drop") if to_client else ""
        chains += chain("to_edge", "egress", to_edge, "fwd to lo") if to_edge else ""
        self.client.run("nft", "-f", "-", stdin=f"{table}\ndelete {table}\n{table} {{\n{chains}}}\n")

    def lost(self) -> dict[str, int]:
        """Packets lost since the last lose(), under "to_client" and "to_edge"."""
        listing = json.loads(self.client.run("nft", "--json", "list", "table", "netdev", f"loss_{self.name}").stdout)
        counts = {"to_client": 0, "to_edge": 0}
        for rule in (item["rule"] for item in listing["nftables"] if "rule" in item):
            counts[rule["chain"]] += sum(step["counter"]["packets"] for step in rule["expr"] if "counter" in step)
        return counts
