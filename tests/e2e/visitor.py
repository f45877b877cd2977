"""An HTTP client on the kernel's sockets, for tests that must hold a response open or look at it closely."""

import http.client
import random
import socket

FRESH = {"Cache-Control": "max-age=600"}


def noise(size, seed=0):
    return random.Random(seed).randbytes(size)


class Visitor:
    def __init__(self, link):
        self.link = link

    def ask(self, target, fields=None, method="GET", host="a.example", content=None, slow=False):
        """Sends a request on a new connection. A `slow` one takes only a few kilobytes until it is read."""
        with self.link.client.entered():
            peer = socket.socket()
        if slow:
            peer.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        peer.settimeout(20)
        peer.connect((self.link.edge_address[4], 80))
        connection = http.client.HTTPConnection(host)
        connection.sock = peer
        connection.request(method, target, content, fields or {})
        return connection

    def get(self, *arguments, **options):
        return finish(self.ask(*arguments, **options))


def begin(connection):
    """The response, with its body unread. `cache` has the parameters of the nearest member of its Cache-Status."""
    response = connection.getresponse()
    name, *parameters = response.getheader("Cache-Status", "").rpartition(",")[2].split(";")
    response.cache = dict(each.strip().partition("=")[::2] for each in parameters) if name.strip() == "headway" else {}
    response.hit = "hit" in response.cache
    return response


def finish(connection):
    """The response, with its `body`."""
    response = begin(connection)
    response.body = response.read()
    connection.close()
    return response
