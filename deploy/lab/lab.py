"""A client's namespace, a server's namespace, and everything that runs in them."""

import contextlib
import os
import resource
import ssl
import subprocess
from collections.abc import Iterator, Sequence
from pathlib import Path

from .bottleneck import Bottleneck, link_mode_command
from .certificates import Authority, Certificate, make_certificate
from .edge import Edge, Settings, write_config
from .h2o import write_h2o_config
from .link import Link
from .namespace import Namespace
from .nginx import EVERYWHERE, write_nginx_config
from .origin import Handler, NginxOrigin, ScriptedOrigin
from .process import Argument, LabError, Process, program

EDGE_NAME = "edge.test"


class Lab(contextlib.ExitStack):
    """Keeps its files in `folder`. Leaving the `with` block stops what it started, last first."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self.folder = folder
        self.www = folder / "www"
        self.www.mkdir(parents=True, exist_ok=True)
        self.cores = sorted(os.sched_getaffinity(0))  # servers take them from the end
        self.links: list[Link] = []
        self.processes: list[Process] = []
        self._authority: Authority | None = None
        self._edge_certificates: dict[str, Certificate] = {}
        self.client = self.namespace()
        self.server = self.namespace()
        _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))

    def namespace(self) -> Namespace:
        return self.enter_context(contextlib.closing(Namespace()))

    def link(self, kind: str = "af_packet", mtu: int = 1500) -> Link:
        self.links.append(Link(len(self.links), kind, mtu, self.client, self.server))
        return self.links[-1]

    def bottleneck(self, *options: Argument, mtu: int = 1500, wrapper: Sequence[Argument] = ()) -> Bottleneck:
        """An af_packet link that runs through headway-gen's link mode, on the first core, with these options."""
        middle = self.namespace()
        link = Link(len(self.links), "af_packet", mtu, self.client, self.server, middle)
        self.links.append(link)
        return Bottleneck(link, self.spawn(middle, *wrapper, *link_mode_command(link, self.cores[0]), *options))

    def spawn(self, namespace: Namespace, *command: Argument) -> Process:
        """Starts a program in the background."""
        log_file = self.folder / f"{len(self.processes)}-{Path(str(command[0])).name}.log"
        process = namespace.spawn(*command, log_file=log_file)
        self.processes.append(process)
        self.callback(process.stop)
        return process

    def configure(self, *ports: Settings, workers: int = 1, name: str = "edge", **settings: object) -> Path:
        """Writes a configuration that serves `www`, by default on every link. `settings` go into headway.toml.

        If a port listens for TLS, each site that says nothing of a certificate gets edge_certificate().
        """
        if workers > len(self.cores):
            raise LabError(f"{workers} workers need as many cores, and there are {len(self.cores)}")
        if not ports and not self.links:
            self.link()
        top: Settings = {"cores": self.cores[-workers:], "memory": "256MiB",
                         "site": [{"hosts": ["*"], "root": self.www}], **settings}
        if any(listener.get("tls") for port in ports for listener in port.get("listen") or []):
            certificate = self.edge_certificate().settings()
            top["site"] = [site if "certificate" in site else {**site, **certificate} for site in top["site"]]
        return write_config(self.folder / name, top, ports or [each.port() for each in self.links])

    def serve(self, config: Path, wrapper: Sequence[Argument] = ()) -> Edge:
        """Starts the edge, under a `wrapper` such as `perf record` if one is given, and waits until it answers."""
        port_files = "".join(file.read_text() for file in config.glob("ports/*.toml"))
        taps = [link for link in self.links if link.kind == "tap" and link.device in port_files]
        namespace = self.client if taps else self.server  # a tap's kernel end appears where the edge runs
        edge = Edge(self.spawn(namespace, *wrapper, program("headway"), "serve", "--config", config), config)
        edge.process.wait_for(lambda: "ready" in edge.log().replace("already", ""), "its ready line")
        self.callback(edge.stop)
        for link in taps:
            link.configure_client()
        return edge

    def start_edge(self, *ports: Settings, workers: int = 1, name: str = "edge", **settings: object) -> Edge:
        return self.serve(self.configure(*ports, workers=workers, name=name, **settings))

    def start_nginx(self, http: str = "", wrapper: Sequence[Argument] = (), server: str = EVERYWHERE,
                    name: str = "nginx") -> Process:
        """nginx serves `www` at whatever addresses the server's kernel has."""
        config = write_nginx_config(self.folder / name, self.www, http, server)
        process = self.spawn(self.server, *wrapper, "nginx", "-e", "stderr", "-p", config.parent, "-c", config)
        process.wait_for((config.parent / "nginx.pid").exists, "nginx to listen")
        return process

    @contextlib.contextmanager
    def _in_place_of_edge(self, link: Link) -> Iterator[list[Argument]]:
        """Lends the edge's addresses on a veth to the server's kernel. Yields a wrapper for the edge's core."""
        addresses = [f"{own} dev {link.name}" for own in link.prefixes(link.edge_address)]
        self.server.ip(*(f"address add {address}" for address in addresses))
        try:
            yield ["taskset", "--cpu-list", self.cores[-1]]
        finally:
            self.server.ip(*(f"address delete {address}" for address in addresses))

    @contextlib.contextmanager
    def nginx(self, link: Link, http: str = "", server: str = "") -> Iterator[Process]:
        """nginx serves `www` in the edge's place: on its core, at its addresses on a veth."""
        with self._in_place_of_edge(link) as pinned:
            process = self.start_nginx(http, pinned, EVERYWHERE + server)
            try:
                yield process
            finally:
                process.stop()

    @contextlib.contextmanager
    def h2o(self, link: Link, certificate: Certificate) -> Iterator[Process]:
        """So does h2o, on port 443 only."""
        config = write_h2o_config(self.folder / "h2o", self.www, certificate)
        with self._in_place_of_edge(link) as pinned:
            process = self.spawn(self.server, *pinned, "h2o", "--conf", config)
            try:
                process.wait_for(lambda: "ready to serve" in process.log(), "h2o to listen")
                yield process
            finally:
                process.stop()

    def certificate(self, name: str = "origin", subjects: str = "IP:127.0.0.1,DNS:localhost") -> Certificate:
        return make_certificate(self.folder, name, subjects)

    @property
    def authority(self) -> Authority:
        """curl() and connect_tls() trust what it issues."""
        self._authority = self._authority or Authority(self.folder / "authority")
        return self._authority

    def edge_certificate(self, algorithm: str = "ecdsa") -> Certificate:
        """For EDGE_NAME, the names under it, and the edge's addresses on the links made so far."""
        addresses = [f"IP:{address}" for link in self.links for address in link.edge_address.values()]
        subjects = ",".join([f"DNS:{EDGE_NAME}", f"DNS:*.{EDGE_NAME}", *addresses])
        name = f"edge-{algorithm}-{len(self.links)}"
        if name not in self._edge_certificates:
            self._edge_certificates[name] = self.authority.issue(name, subjects, algorithm)
        return self._edge_certificates[name]

    def connect_tls(self, link: Link, *protocols: str, name: str = EDGE_NAME,
                    version: ssl.TLSVersion = ssl.TLSVersion.TLSv1_3) -> ssl.SSLSocket:
        """A verified connection from the client to port 443, which offers `protocols` by ALPN."""
        context = ssl.create_default_context(cafile=self.authority.file)
        context.minimum_version = context.maximum_version = version
        if protocols:
            context.set_alpn_protocols(protocols)
        return context.wrap_socket(self.client.connect(link.edge_address[4], 443), server_hostname=name)

    def nginx_origin(self, server: str = "", http: str = "", port: int = 8000, certificate: Certificate | None = None,
                     wrapper: Sequence[Argument] = ()) -> NginxOrigin:
        """nginx serves `www` on the edge's loopback, with these directives, and over TLS if it has a certificate."""
        listen = f"listen 127.0.0.1:{port} backlog=4096{' ssl' if certificate else ''};"
        if certificate:
            listen += f'ssl_certificate "{certificate.file}"; ssl_certificate_key "{certificate.key}";'
        return NginxOrigin(port, certificate, self.start_nginx(http, wrapper, f"{listen} {server}", f"nginx-{port}"))

    def scripted_origin(self, port: int = 0, certificate: Certificate | None = None,
                        default: Handler | None = None) -> ScriptedOrigin:
        """On the edge's loopback, at any free port unless one is given."""
        return self.enter_context(contextlib.closing(ScriptedOrigin(self.server, port, certificate, default)))

    def curl(self, *arguments: Argument, check: bool = True, timeout: float = 60) -> subprocess.CompletedProcess[str]:
        """curl in the client's namespace, deaf to the user's own settings and proxies."""
        trust: list[Argument] = ["--cacert", self._authority.file] if self._authority else []
        return self.client.run("curl", "--disable", "--silent", "--show-error", "--globoff", "--noproxy", "*", *trust,
                               *arguments, check=check, timeout=timeout)
