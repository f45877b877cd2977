"""Clients on the kernel's sockets that connect, and then take as long as they can."""

import contextlib
import itertools
import socket
import ssl
import time
from collections.abc import Callable

from lab import EDGE_NAME, Lab, Link

ESTABLISHED = 1  # in TCP_INFO's first byte
TRICKLE_PERIOD = 1  # seconds from one of a client's bytes to its next

SILENT = b""
TRICKLING = b"GET /1k HTTP/1.1\r\nHost: a\r\nX-Endless: "
NEVER_READING = b"GET /1m HTTP/1.1\r\nHost: a\r\n\r\n"


class Crowd(contextlib.ExitStack):
    """A sixth each of the three kinds on the plain port and on the TLS port. Leaving the `with` block closes them."""

    def __init__(self, lab: Lab, link: Link, size: int) -> None:
        super().__init__()
        context = ssl.create_default_context(cafile=lab.authority.file)
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE  # which halves the time that they take
        context.set_ecdh_curve("prime256v1")
        self._peers: list[socket.socket] = []
        self._trickling: list[socket.socket] = []
        kinds = itertools.cycle(itertools.product((80, 443), (SILENT, TRICKLING, NEVER_READING)))
        with lab.client.entered():
            for port, opening in itertools.islice(kinds, size):
                peer = socket.socket()
                peer.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
                peer.settimeout(20)
                peer.connect((link.edge_address[4], port))
                if port == 443 and opening != SILENT:
                    peer = context.wrap_socket(peer, server_hostname=EDGE_NAME)
                self._peers.append(self.enter_context(peer))
                peer.sendall(opening)
                if opening == TRICKLING:
                    self._trickling.append(peer)
        self._next = itertools.cycle(self._trickling)

    def trickle(self, going_on: Callable[[], bool]) -> None:
        began, sent = time.monotonic(), 0
        while going_on():
            while sent < (time.monotonic() - began) / TRICKLE_PERIOD * len(self._trickling):
                sent += next(self._next).send(b"x")
            time.sleep(0.001)

    def connected(self) -> int:
        return sum(peer.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 1)[0] == ESTABLISHED for peer in self._peers)
