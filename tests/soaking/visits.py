"""One client's connection, from its handshake to whichever end it comes to. Every byte that it gets is checked."""

import contextlib
import http.client
import socket
import struct

import h2.connection
import h2.events

from .content import FAILING, SOUND, STATIC, choose_item

TCP_REPAIR = 19
PIECE = 20_000


class Fault(Exception):
    """The edge did what it never may, whatever the origin does."""


class Abandoned(Exception):
    """The client has lost interest."""


class Exchange:
    """A download, a range or an upload, and what must come back."""

    def __init__(self, host, chance, tally):
        self.host, self.tally = host, tally
        item = choose_item(host, chance)
        self.method, self.path, self.fields, self.content = "GET", item.path, {}, b""
        self.bodies = {200: item.body()}
        if host != STATIC and chance.random() < 0.15:
            self.method, self.content = "POST", item.body()
            self.fields["content-length"] = str(item.size)
        elif item.size and chance.random() < 0.15:
            first, last = sorted(chance.choices(range(item.size), k=2))
            self.fields["range"] = f"bytes={first}-{last}"
            self.bodies[206] = item.body()[first:last + 1]
        if chance.random() < 0.1:
            self.fields["x-padding"] = "x" * 6000  # a long head takes buffers of its own
        # It is given up when so many bytes have gone and come.
        impatient = chance.random() < (0.4 if item.size > PIECE else 0.03)
        self.patience = chance.randrange(item.size + len(self.content) + 1) if impatient else None
        self.expected, self.sent, self.received = None, 0, 0

    def __str__(self):
        return f"{self.method} {self.host}{self.path} {self.fields.get('range', '')} at byte {self.received}"

    def next_piece(self, most=PIECE):
        piece = self.content[self.sent:self.sent + most]
        self.sent += len(piece)
        return piece

    def gives_up(self):
        if self.patience is None or self.sent + self.received < self.patience:
            return False
        self.tally["uploads abandoned" if self.sent < len(self.content) else "downloads abandoned"] += 1
        return True

    def on_status(self, status):
        self.expected = self.bodies.get(status)
        if self.expected is None and not (self.host == FAILING and status in (500, 502, 504)):
            raise Fault(f"{self}: status {status}")

    def on_data(self, data):
        if self.expected is not None and self.expected[self.received:self.received + len(data)] != data:
            raise Fault(f"{self}: wrong bytes")
        self.received += len(data)

    def on_end(self):
        if self.expected is None:
            self.tally["errors passed on from the failing origin"] += 1
        elif self.received != len(self.expected):
            raise Fault(f"{self}: a part was passed off as the whole")
        else:
            self.tally["bodies verified"] += 1
            self.tally["bytes verified"] += self.received

    def on_break(self, how):
        if self.host != FAILING:
            raise Fault(f"{self}: {how!r}")
        self.tally["responses broken off by the failing origin"] += 1


def speak_http1(peer, exchanges):
    for exchange in exchanges:
        fields = "".join(f"{name}: {value}\r\n" for name, value in exchange.fields.items())
        head = f"{exchange.method} {exchange.path} HTTP/1.1\r\nhost: {exchange.host}\r\n{fields}\r\n"
        try:
            peer.sendall(head.encode())
            while piece := exchange.next_piece():
                peer.sendall(piece)
                if exchange.gives_up():
                    raise Abandoned
            with http.client.HTTPResponse(peer) as response:
                response.begin()
                exchange.on_status(response.status)
                while data := response.read(PIECE):
                    exchange.on_data(data)
                    if exchange.gives_up():
                        raise Abandoned
                if response.length:
                    raise http.client.IncompleteRead(b"")
        except TimeoutError:
            raise Fault(f"{exchange}: silence") from None
        except (OSError, http.client.HTTPException) as error:
            return exchange.on_break(error)
        exchange.on_end()
        if response.will_close:
            return


def speak_http2(peer, exchanges):
    """All at once. A stream that is given up is reset, or if it is the first, takes the connection with it."""
    session = h2.connection.H2Connection()
    session.initiate_connection()
    session.increment_flow_control_window(1 << 20)
    streams = dict(zip(range(1, 1000, 2), exchanges))
    for number, each in streams.items():
        head = {":method": each.method, ":scheme": "https", ":authority": each.host, ":path": each.path, **each.fields}
        session.send_headers(number, list(head.items()), end_stream=not each.content)

    def upload(number, exchange):
        while piece := exchange.next_piece(min(session.local_flow_control_window(number), 16_384)):
            session.send_data(number, piece, end_stream=exchange.sent == len(exchange.content))

    def take(event, exchange):
        if isinstance(event, h2.events.ResponseReceived):
            exchange.on_status(int(dict(event.headers)[b":status"]))
        elif isinstance(event, h2.events.DataReceived):
            exchange.on_data(event.data)
        elif isinstance(event, h2.events.StreamEnded):
            streams.pop(event.stream_id).on_end()
        elif isinstance(event, h2.events.StreamReset):
            streams.pop(event.stream_id).on_break(event)

    def trouble(what):
        return Fault(f"HTTP/2: {what} during {', '.join(map(str, streams.values()))}")

    while True:
        for number, exchange in list(streams.items()):
            if exchange.sent < len(exchange.content):
                upload(number, exchange)
            if exchange.gives_up():
                if number == 1:
                    raise Abandoned
                session.reset_stream(number)
                del streams[number]
        try:
            peer.sendall(session.data_to_send())
            if not streams:
                return
            data = peer.recv(1 << 16)
        except OSError as error:
            raise trouble(repr(error)) from None
        if not data:
            raise trouble("a close")
        for event in session.receive_data(data):
            if isinstance(event, h2.events.DataReceived):
                session.acknowledge_received_data(event.flow_controlled_length, event.stream_id)
            if exchange := streams.get(getattr(event, "stream_id", 0)):
                take(event, exchange)


def say_little(peer, chance):
    """Nothing, or the start of a request or of a TLS handshake, whichever the port expects."""
    with contextlib.suppress(OSError):
        peer.sendall(chance.choice([b"", b"GET / HTTP/1.1\r\nx: " + b"x" * 3000, b"\x16\x03\x01\x02\x00\x01\x00"]))


def leave(peer, chance, tally):
    """With a FIN, a reset or no word at all. Unread data makes a reset of the first."""
    way = chance.choices(["closed", "reset", "vanished"], [6, 3, 1])[0]
    if way == "reset":
        peer.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    elif way == "vanished":
        peer.setsockopt(socket.IPPROTO_TCP, TCP_REPAIR, 1)
    peer.close()
    tally[f"connections {way}"] += 1


def visit(link, sources, contexts, chance, tally):
    """`contexts` has each way to speak, and its TLS settings or None."""
    way, source = chance.choice(list(contexts)), chance.choice(sources)
    address = link.edge_address[6 if ":" in source else 4]
    peer = link.client.connect(address, 443 if contexts[way] else 80, timeout=40, source=source)
    peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    try:
        if chance.random() < 0.05:
            return say_little(peer, chance)
        hosts = chance.choices([STATIC, SOUND, FAILING], k=chance.randint(1, 8))
        if contexts[way]:
            peer = contexts[way].wrap_socket(peer, server_hostname=hosts[0])
        speak = speak_http2 if contexts[way] and peer.selected_alpn_protocol() == "h2" else speak_http1
        with contextlib.suppress(Abandoned):
            speak(peer, [Exchange(host, chance, tally) for host in hosts])
        tally[f"visits over {way}"] += 1
    finally:
        leave(peer, chance, tally)
