"""Origins for the edge to stand in front of, on the loopback device of its own namespace.

    origin = lab.scripted_origin()
    origin.routes["/a"] = lambda request: request.respond(b"hello", fields={"Cache-Control": "max-age=60"})
    edge = lab.start_edge(site=[origin.site(origin_timeout="1s")])
    lab.curl(link.url("/a"))
    assert origin.requests[0].field("Via") == "1.1 headway"
"""

import contextlib
import socket
import ssl
import struct
import threading
from collections.abc import Callable, Iterator, Mapping
from io import BufferedReader

from .certificates import Certificate
from .edge import Settings
from .namespace import Namespace
from .process import Process


class Origin:
    def __init__(self, port: int, certificate: Certificate | None) -> None:
        self.port, self.certificate = port, certificate
        self.url = f"{'https' if certificate else 'http'}://127.0.0.1:{port}"

    def site(self, *hosts: str, **settings: object) -> Settings:
        """A [[site]] table for these hosts, or for any, with `settings` laid over it."""
        trusted = self.certificate.file if self.certificate else None
        return {"hosts": list(hosts or ["*"]), "origin": self.url, "origin_ca": trusted, **settings}


class NginxOrigin(Origin):
    def __init__(self, port: int, certificate: Certificate | None, process: Process) -> None:
        super().__init__(port, certificate)
        self.process = process


class Request:
    """What a ScriptedOrigin was sent, and the means to answer it. Text is Latin-1, so that every byte shows."""

    def __init__(self, head: bytes, stream: BufferedReader, peer: socket.socket, connection: int) -> None:
        self.head, self.socket = head, peer
        self.connection = connection  # counts from 0
        line, *lines = head.decode("latin-1").split("\r\n")[:-2]
        self.method, self.target, self.version = line.split(" ")
        self.path = self.target.partition("?")[0]
        self.fields = [(name, value.strip(" \t")) for name, _, value in (each.partition(":") for each in lines)]
        self.content = b""  # as much as has been read
        self._stream = stream
        self.pieces = self._read_pieces()  # of the content, as they come

    def field(self, name: str) -> str | None:
        """All of its lines, joined by commas."""
        values = [value for each, value in self.fields if each.lower() == name.lower()]
        return ", ".join(values) if values else None

    def read(self) -> bytes:
        """All of the content."""
        self.content += b"".join(self.pieces)
        return self.content

    def send(self, data: bytes | str) -> None:
        self.socket.sendall(data.encode("latin-1") if isinstance(data, str) else data)

    def send_head(self, status: int = 200, fields: Mapping[str, object] | None = None) -> None:
        lines = "".join(f"{name}: {value}\r\n" for name, value in (fields or {}).items())
        self.send(f"HTTP/1.1 {status} Scripted\r\n{lines}\r\n")

    def send_chunk(self, data: bytes) -> None:
        """An empty one is the last."""
        self.send(b"%x\r\n%s\r\n" % (len(data), data))

    def respond(self, body: bytes = b"", status: int = 200, fields: Mapping[str, object] | None = None) -> None:
        """Reads the content, and sends a whole and proper response."""
        self.read()
        bodiless = status in (204, 304)
        self.send_head(status, {**({} if bodiless else {"Content-Length": len(body)}), **(fields or {})})
        if self.method != "HEAD" and not bodiless:
            self.send(body)

    def close(self, reset: bool = False) -> None:
        """Ends the connection, and the handler with it."""
        if reset:
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        raise ConnectionAbortedError

    def hang(self) -> None:
        """Says nothing more, until the edge gives up."""
        while self._stream.read1():
            pass

    def _read_pieces(self) -> Iterator[bytes]:
        if self.field("Transfer-Encoding") != "chunked":
            yield from self._read_exactly(int(self.field("Content-Length") or 0))
            return
        while True:
            line = self._stream.readline()
            if not line:
                raise ConnectionResetError
            size = int(line, 16)
            yield from self._read_exactly(size)
            self._stream.readline()
            if size == 0:
                return

    def _read_exactly(self, size: int) -> Iterator[bytes]:
        while size > 0:
            piece = self._stream.read1(min(size, 1 << 16))
            if not piece:
                raise ConnectionResetError
            size -= len(piece)
            yield piece


Handler = Callable[[Request], object]


class ScriptedOrigin(Origin):
    """Gives each request to the handler for its path, or else to `default`, on a thread for each connection."""

    def __init__(self, namespace: Namespace, port: int, certificate: Certificate | None,
                 default: Handler | None = None) -> None:
        with namespace.entered():
            self._listener = socket.create_server(("127.0.0.1", port), backlog=4096)
        super().__init__(self._listener.getsockname()[1], certificate)
        self.routes: dict[str, Handler] = {}
        self.default: Handler = default or (lambda request: request.respond(status=404))
        self.requests: list[Request] = []
        self._peers: list[socket.socket] = []
        self._tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        if certificate:
            self._tls.load_cert_chain(certificate.file, certificate.key)
        threading.Thread(target=self._accept, daemon=True).start()

    def seen(self, path: str) -> list[Request]:
        return [request for request in self.requests if request.path == path]

    def close(self) -> None:
        """Stops listening, and ends every connection."""
        for each in (self._listener, *self._peers):
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                peer = self._listener.accept()[0]
                peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                if self.certificate:
                    peer = self._tls.wrap_socket(peer, server_side=True, do_handshake_on_connect=False)
                self._peers.append(peer)
                threading.Thread(target=self._serve, args=(peer, len(self._peers) - 1), daemon=True).start()

    def _serve(self, peer: socket.socket, connection: int) -> None:
        with contextlib.suppress(OSError), peer, peer.makefile("rb") as stream:
            while True:
                head = b""
                while not head.endswith(b"\r\n\r\n"):
                    line = stream.readline()
                    if not line:
                        return
                    head += line
                request = Request(head, stream, peer, connection)
                self.requests.append(request)
                self.routes.get(request.path, self.default)(request)
                request.read()
