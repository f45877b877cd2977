"""HTTP/2 through the real edge, with python3-h2, nghttp and curl. The frames themselves are tests/h2's."""

import collections
import itertools
import socket
import threading
from types import SimpleNamespace

import h2.connection
import h2.events
import pytest
from h2.errors import ErrorCodes
from h2.settings import SettingCodes
from visitor import FRESH, noise

from lab import EDGE_NAME, wait_until

FILES = "files." + EDGE_NAME
LARGE = noise(8 << 20)
paths = (f"/{number}" for number in itertools.count())


@pytest.fixture(scope="module")
def world(shared_lab):
    lab = shared_lab
    link, origin = lab.link(), lab.scripted_origin()
    (lab.www / "large").write_bytes(LARGE)
    (lab.www / "small").write_text("small")
    certificate = lab.edge_certificate().settings()
    sites = [origin.site(**certificate), {"hosts": [FILES], "root": lab.www, **certificate}]
    return SimpleNamespace(lab=lab, link=link, origin=origin, edge=lab.start_edge(link.tls_port(), site=sites))


def route(world, handler):
    path = next(paths)
    world.origin.routes[path] = handler
    return path


class Client:
    """Its windows never close, and python3-h2 holds the edge to RFC 9113."""

    def __init__(self, peer):
        self.socket, self.h2 = peer, h2.connection.H2Connection()
        self.answers = collections.defaultdict(lambda: SimpleNamespace(fields={}, body=bytearray(), ended=False,
                                                                       reset=None))
        self.goaway = None
        self.h2.initiate_connection()
        self.h2.update_settings({SettingCodes.INITIAL_WINDOW_SIZE: 1 << 30})
        self.h2.increment_flow_control_window(1 << 30)

    def ask(self, path, host=EDGE_NAME, method="GET", fields=(), end=True):
        stream = self.h2.get_next_available_stream_id()
        start = [(":method", method), (":scheme", "https"), (":authority", host), (":path", path)]
        self.h2.send_headers(stream, [*start, *fields], end_stream=end)
        return stream

    def fill(self, stream, content):
        """Sends as much as the windows allow, and returns the rest."""
        while size := min(self.h2.local_flow_control_window(stream), 16384, len(content)):
            self.h2.send_data(stream, bytes(content[:size]))
            content = content[size:]
        return content

    def turn(self):
        self.socket.sendall(self.h2.data_to_send())
        received = self.socket.recv(1 << 16)
        assert received
        for event in self.h2.receive_data(received):
            answer = self.answers[getattr(event, "stream_id", 0)]
            if isinstance(event, h2.events.ResponseReceived):
                answer.fields = {name.decode(): value.decode() for name, value in event.headers}
            elif isinstance(event, h2.events.DataReceived):
                answer.body += event.data
            elif isinstance(event, h2.events.StreamEnded):
                answer.ended = True
            elif isinstance(event, h2.events.StreamReset):
                answer.reset = event.error_code
            elif isinstance(event, h2.events.ConnectionTerminated):
                self.goaway = event.error_code

    def answer(self, stream):
        answer = self.answers[stream]
        while not answer.ended and answer.reset is None:
            self.turn()
        return answer


@pytest.fixture
def client(world):
    """However a test ends, the edge gets all of its memory back."""
    with world.lab.connect_tls(world.link, "h2") as peer:
        yield Client(peer)
    wait_until(lambda: world.edge.stats()["pools"]["http2_memory"]["used"] == 0, "the session to be freed")


def test_an_origin_is_asked_in_http1_and_its_answer_is_stored(world, client):
    fields = {**FRESH, "Connection": "Private-Hop", "Private-Hop": "1", "Keep-Alive": "timeout=5", "Mixed-Case": "A"}
    path = route(world, lambda request: request.respond(b"hello", fields=fields))
    miss = client.answer(client.ask(path, fields=[("cookie", "a=1"), ("te", "trailers"), ("cookie", "b=2")]))
    hit = client.answer(client.ask(path))

    (seen,) = world.origin.seen(path)
    assert [value for name, value in seen.fields if name.lower() == "cookie"] == ["a=1; b=2"]
    assert (seen.field("Host"), seen.field("Via"), seen.field("TE")) == (EDGE_NAME, "2 headway", None)
    assert "; hit" in hit.fields["cache-status"]
    for answer in (miss, hit):
        assert (answer.body, answer.fields["mixed-case"]) == (b"hello", "A")
        assert not {"connection", "private-hop", "keep-alive"} & set(answer.fields)


def test_an_urgent_response_overtakes_a_download_that_has_filled_the_window(client):
    buffer = 1 << 17
    client.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, buffer // 2)  # the kernel doubles it
    bulk = client.answers[client.ask("/large", FILES, fields=[("priority", "u=4")])]
    while len(bulk.body) < 1 << 20:
        client.turn()
    before = len(bulk.body)
    urgent = client.answer(client.ask("/large", FILES, fields=[("priority", "u=1"), ("range", "bytes=0-59999")]))
    assert urgent.body == LARGE[:60_000]
    assert len(bulk.body) < len(LARGE) // 2 + before
    assert client.answer(1).body == LARGE


def test_a_stalled_upload_holds_up_no_other(world, client):
    go = threading.Event()
    held = route(world, lambda request: go.wait(30) and request.respond(b"late"))
    free = route(world, lambda request: request.respond(b"early"))
    rest = {client.ask(held, method="PUT", end=False): memoryview(LARGE * 4),
            client.ask(free, method="PUT", end=False): memoryview(LARGE)}

    def finish(stream):
        while rest[stream]:
            rest.update({each: client.fill(each, content) for each, content in rest.items()})
            if rest[stream]:
                client.turn()
        client.h2.end_stream(stream)
        del rest[stream]
        return client.answer(stream).body

    assert finish(3) == b"early"
    assert rest[1]
    go.set()
    assert finish(1) == b"late"
    assert world.origin.seen(held)[0].content == LARGE * 4


def test_a_body_that_the_origin_breaks_off_ends_in_a_reset(world, client):
    go = threading.Event()

    def break_off(request):
        request.send_head(fields={"Transfer-Encoding": "chunked"})
        request.send_chunk(b"part")
        go.wait(30)
        request.close()

    stream = client.ask(route(world, break_off))
    while not client.answers[stream].body:
        client.turn()
    go.set()
    answer = client.answer(stream)
    assert (answer.body, answer.ended, answer.reset) == (b"part", False, ErrorCodes.INTERNAL_ERROR)
    assert client.answer(client.ask("/small", FILES)).body == b"small"


def test_a_client_that_resets_every_stream_is_sent_away(world, client):
    for _ in range(1500):
        client.h2.reset_stream(client.ask("/small", FILES))
    while client.goaway is None:
        client.turn()
    assert client.goaway == ErrorCodes.ENHANCE_YOUR_CALM
    assert world.edge.stats()["http2"]["reset_floods"] == 1


@pytest.mark.parametrize("options", [[], ["--window-bits=10", "--connection-window-bits=16"],
                                     ["--padding=200", "--continuation", "--no-dep"],
                                     ["--header-table-size=0", "--no-rfc7540-pri"]])
def test_nghttp_gets_the_same_bytes_however_it_asks(world, options):
    body = noise(100_000).hex()
    path = route(world, lambda request: request.respond(body.encode()))
    assert world.lab.client.run("nghttp", "--no-verify-peer", *options, world.link.https_url(path)).stdout == body


def test_curl_uploads_after_its_100(world):
    def echo_size(request):
        request.send_head(100)
        request.respond(str(len(request.read())).encode())

    path = route(world, echo_size)
    result = world.lab.curl("--http2", "--include", "--header", "Expect: 100-continue", "--upload-file",
                            world.lab.www / "large", world.link.https_url(path))
    assert [line.strip() for line in result.stdout.splitlines() if "HTTP/" in line] == ["HTTP/2 100", "HTTP/2 200"]
    assert world.origin.seen(path)[0].content == LARGE


def test_curl_takes_an_answer_that_comes_before_its_upload_ends(world):
    result = world.lab.curl("--http2", "--header", f"Host: {FILES}", "--upload-file", world.lab.www / "large",
                            world.link.https_url("/small"))
    assert result.stdout == "405 Method Not Allowed\n"
