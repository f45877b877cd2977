"""What passes between a client and an origin through the real edge. Caching is test_cache.py's."""

import contextlib
import http.client
import itertools
import select
import shutil
import socket
import threading
from types import SimpleNamespace

import pytest
from visitor import Visitor, begin, noise

from lab import wait_until

OURS = ["Via", "CDN-Loop", "X-Forwarded-For", "X-Forwarded-Proto"]
NOBODY = "http://127.0.0.1:1"
FLOOD = 64 << 20  # more than every buffer on the way can hold
paths = (f"/{number}" for number in itertools.count())


@pytest.fixture(scope="module")
def world(shared_lab):
    """One edge. Its surroundings point libcurl at the decoy in every way they can, and its resolver never answers."""
    lab = shared_lab
    link, ours, other = lab.link(), lab.certificate(), lab.certificate("other", "DNS:other.example")
    origin, decoy, flaky = lab.scripted_origin(), lab.scripted_origin(), lab.scripted_origin()
    plain = lab.nginx_origin("dav_methods PUT; client_max_body_size 8m; add_header Serial $connection;")
    secure = lab.nginx_origin("add_header Serial $connection;", port=8443, certificate=ours)
    misnamed = lab.scripted_origin(certificate=other)
    public = lab.scripted_origin(certificate=lab.certificate("public"))
    (lab.folder / "certs").mkdir()
    shutil.copy(public.certificate.file, lab.folder / "certs")
    lab.server.run("openssl", "rehash", lab.folder / "certs")
    shutil.copy(public.certificate.file, lab.folder / "certs/ca-certificates.crt")
    with lab.server.entered():
        mute = lab.enter_context(socket.create_server(("127.0.0.1", 0)))
        lab.enter_context(socket.socket(type=socket.SOCK_DGRAM)).bind(("127.0.0.1", 53))
    (lab.folder / "resolv.conf").write_text("nameserver 127.0.0.1\noptions timeout:30\n")
    (lab.folder / ".netrc").write_text("default login me password secret\n")
    sites = [
        origin.site(),
        origin.site("hasty", origin_timeout="300ms"),
        origin.site("failover", origin=[NOBODY, origin.url]),
        origin.site("flaky", origin=[flaky.url, origin.url]),
        origin.site("down", origin=NOBODY),
        origin.site("mute", origin=f"https://127.0.0.1:{mute.getsockname()[1]}", connect_timeout="200ms"),
        origin.site("nameless", origin="http://origin.test", connect_timeout="200ms"),
        plain.site("http"),
        secure.site("https"),
        secure.site("named", origin="https://localhost:8443"),
        secure.site("unknown-ca", origin_ca=None),
        public.site("system-ca", origin_ca=None),
        public.site("wrong-ca", origin_ca=other.file),
        misnamed.site("other.example"),
    ]
    script = 'mount --bind "$0/resolv.conf" /etc/resolv.conf && mount --bind "$0/certs" /etc/ssl/certs && exec "$@"'
    variables = [f"{name}={decoy.url}" for name in ("http_proxy", "https_proxy", "all_proxy")]
    wrapper = ["unshare", "--mount", "sh", "-c", script, lab.folder, "env", "no_proxy=", "NO_PROXY="]
    lab.serve(lab.configure(site=sites), wrapper=[*wrapper, f"HOME={lab.folder}", *variables])
    yield SimpleNamespace(lab=lab, link=link, origin=origin, decoy=decoy, flaky=flaky, public=public)
    assert decoy.requests == [] and misnamed.requests == []


@pytest.fixture
def origin(world):
    world.origin.requests.clear()
    world.origin.default = lambda request: request.respond(b"ok")
    return world.origin


@pytest.fixture
def path():
    return next(paths)


@pytest.fixture
def visitor(world):
    return Visitor(world.link)


class Wire:
    """A client that says exactly what it is told to."""

    def __init__(self, link):
        self.socket = link.client.connect(link.edge_address[4])

    def send(self, data):
        self.socket.sendall(data.encode("latin-1") if isinstance(data, str) else data)
        return self

    def ask(self, method, target, *fields, host="a.example"):
        return self.send("\r\n".join([f"{method} {target} HTTP/1.1", f"Host: {host}", *fields, "", ""]))

    def until(self, ending="\r\n\r\n"):
        text = ""
        while not text.endswith(ending):
            byte = self.socket.recv(1)
            assert byte, text
            text += byte.decode("latin-1")
        return text

    def response(self, method="GET"):
        response = http.client.HTTPResponse(self.socket, method=method)
        response.begin()
        response.body = response.read()
        return response


@pytest.fixture
def wire(world):
    made = Wire(world.link)
    with made.socket:
        yield made


def saying(text, close=False):
    def handler(request):
        request.send(text)
        if close:
            request.close()
    return handler


def flood(peer):
    """Sends until the peer has taken nothing for a while, and returns how much it took."""
    sent, block = 0, bytes(1 << 16)
    while sent < FLOOD and select.select([], [peer], [], 0.4)[1]:
        sent += peer.send(block[:FLOOD - sent], socket.MSG_DONTWAIT)
    return sent


@pytest.mark.parametrize("host", ["http", "https", "named"])
def test_nginx_serves_over_one_connection(world, visitor, path, host):
    body = noise(3_000_000)
    (world.lab.www / path[1:]).write_bytes(body)
    first, second = (visitor.get(f"{path}?{query}", host=host) for query in "ab")
    assert (first.status, first.body, second.body) == (200, body, body)
    assert first.getheader("Server").startswith("nginx") and first.getheader("Via") == "1.1 headway"
    assert first.getheader("Serial") == second.getheader("Serial")


def test_the_systems_authorities_are_read_once(world, visitor, path):
    world.public.default = saying("HTTP/1.1 204 OK\r\nConnection: close\r\n\r\n", close=True)
    assert visitor.get(path, host="system-ca").status == 204
    (world.lab.folder / "certs/ca-certificates.crt").unlink()
    assert visitor.get(path, host="system-ca").status == 204


@pytest.mark.parametrize("options", [[], ["--header", "Transfer-Encoding: chunked"]])
def test_curl_uploads_to_nginx(world, path, tmp_path, options):
    (tmp_path / "file").write_bytes(noise(3_000_000))
    said = world.lab.curl("--header", "Host: http", "--dump-header", "-", "--upload-file", tmp_path / "file", *options,
                          world.link.url(path)).stdout
    assert [line.split()[1] for line in said.splitlines() if line.startswith("HTTP/")] == ["100", "201"]
    assert (world.lab.www / path[1:]).read_bytes() == noise(3_000_000)


@pytest.mark.parametrize("host, status, detail", [
    ("unknown-ca", 502, "origin-untrusted"), ("wrong-ca", 502, "origin-untrusted"),
    ("other.example", 502, "origin-untrusted"), ("down", 502, "origin-unreachable"),
    ("mute", 504, "connect-timeout"), ("nameless", 504, "connect-timeout"), ("hasty", 504, "origin-timeout"),
])
def test_a_failure_has_its_status_and_holds_up_nothing(origin, visitor, path, host, status, detail):
    origin.routes[path] = lambda request: request.hang()
    response = visitor.get(path, host=host)
    assert (response.status, response.cache["detail"]) == (status, detail)
    assert visitor.get(next(paths)).body == b"ok"


@pytest.mark.parametrize("target", ["/a/../b/./%2e%2E//c%2f%zz;d?e=%41&f=?/&", "/?", "/../../x", "/{|}^`"])
def test_the_target_arrives_unchanged(origin, wire, target):
    assert wire.ask("GET", target).response().status == 200
    assert [request.target for request in origin.requests] == [target]


@pytest.mark.parametrize("method", ["POST", "PUT", "DELETE", "PATCH", "OPTIONS", "M-SEARCH", "Brew.2", "GET"])
def test_every_method_passes_with_and_without_content(origin, wire, path, method):
    assert wire.ask(method, path, "Content-Length: 4").send("data").response().body == b"ok"
    assert wire.ask(method, path).response().body == b"ok"
    assert [(request.method, request.content) for request in origin.requests] == [(method, b"data"), (method, b"")]
    assert [name for name, _ in origin.requests[1].fields] == ["Host", *OURS]


@pytest.mark.parametrize("method, host", [("DELETE", "A.example:80"), ("GET", "a.example")])
def test_only_end_to_end_fields_pass(world, origin, wire, path, method, host):
    kept = [("x-lower", "a,  b"), ("Empty", ""), ("Cookie", "a=1"), ("Cookie", "b=\xe9"), ("Accept-Encoding", "gzip")]
    hops = ["Connection: X-Hop, Host", "X-Hop: 1", "Keep-Alive: timeout=5", "Upgrade: h2c", "TE: trailers"]
    lines = [f"{name}: {value}" for name, value in kept] + hops
    origin.routes[path] = saying("\r\n".join(["HTTP/1.1 299 So So", *lines, "Content-Length: 0", "", ""]))
    forged = ["X-Forwarded-For: 10.0.0.1", "X-Forwarded-Proto: https"]
    response = wire.ask(method, path, *lines, *forged, host="A.example:80").response()

    [request] = origin.requests
    assert request.fields[:-4] == [("Host", host), *kept]
    assert request.field("Via") == "1.1 headway" and request.field("X-Forwarded-Proto") == "http"
    assert request.field("X-Forwarded-For") == f"10.0.0.1, {world.link.client_address[4]}"
    assert (response.status, response.reason, response.getheaders()[:5]) == (299, "So So", kept)
    assert sorted(name for name, _ in response.getheaders()[5:]) == ["Cache-Status", "Content-Length", "Date", "Via"]


def test_a_request_cannot_choose_the_host(world, origin, wire):
    decoy = world.decoy.url.removeprefix("http://")
    for target, host, arrives in [
        (f"http://{decoy}/absolute", "a.example", ("/absolute", decoy)),
        (f"http://{decoy}?empty", "a.example", ("/?empty", decoy)),
        (f"//{decoy}/slashes", "a.example", (f"//{decoy}/slashes", "a.example")),
        (f"/@{decoy}/", "a.example", (f"/@{decoy}/", "a.example")),
        ("/host", decoy, ("/host", decoy)),
    ]:
        assert wire.ask("GET", target, host=host).response().body == b"ok"
        assert (origin.requests[-1].target, origin.requests[-1].field("Host")) == arrives
    origin.requests.clear()
    for method, target in [("GET", f"@{decoy}/"), ("CONNECT", decoy)]:
        other = Wire(world.link)
        with other.socket:
            assert other.ask(method, target).response().status in (400, 405, 501)
    assert origin.requests == [] and world.decoy.requests == []


def test_a_response_cannot_choose_it_either(world, origin, visitor, path):
    fields = {"Location": world.decoy.url, "Alt-Svc": f'h1=":{world.decoy.port}"', "Set-Cookie": "a=b"}
    origin.routes[path] = lambda request: request.respond(status=307, fields=fields)
    assert [visitor.get(path).status for _ in range(2)] == [307, 307]
    assert origin.requests[1].field("Cookie") is None and world.decoy.requests == []


def test_max_forwards_counts_down_to_the_edge(origin, wire):
    assert wire.ask("OPTIONS", "*", "Max-Forwards: 1").response().body == b"ok"
    assert wire.ask("OPTIONS", "*", "Max-Forwards: 0").response().status == 200
    assert [(request.target, request.field("Max-Forwards")) for request in origin.requests] == [("*", "0")]


def test_an_old_client_is_served_in_its_own_terms(origin, wire, path):
    origin.routes[path] = saying("HTTP/1.1 103 Hints\r\n\r\nHTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n"
                                 "2\r\nok\r\n0\r\n\r\n")
    response = wire.send(f"GET {path} HTTP/1.0\r\n\r\n").response()
    assert (response.status, response.body, response.chunked) == (200, b"ok", False)
    assert origin.requests[0].field("Via") == "1.0 headway"
    assert origin.requests[0].field("Host") == origin.url.removeprefix("http://")


def test_both_bodies_stream_at_once(origin, wire, path):
    def echo(request):
        request.send_head(fields={"Transfer-Encoding": "chunked"})
        for piece in request.pieces:
            request.send_chunk(piece)
        request.send_chunk(b"")

    origin.routes[path] = echo
    assert wire.ask("POST", path, "Transfer-Encoding: chunked").until().startswith("HTTP/1.1 200")
    for mark in "<>":
        wire.send(f"1\r\n{mark}\r\n").until(mark)
    wire.send("0\r\n\r\n").until("0\r\n\r\n")


def test_a_slow_client_holds_the_origin_back_and_does_not_time_it_out(origin, visitor, path):
    taken = []

    def handler(request):
        request.send_head(fields={"Cache-Control": "no-store", "Transfer-Encoding": "chunked"})
        request.send(f"{FLOOD:x}\r\n")
        taken.append(flood(request.socket))
        request.hang()

    origin.routes[path] = handler
    with contextlib.closing(visitor.ask(path, host="hasty", slow=True)) as connection:
        [size] = wait_until(lambda: taken, "the origin to be held back")
        assert size < FLOOD / 4
        assert len(begin(connection).read(size)) == size


def test_a_slow_origin_holds_the_client_back(origin, wire, path):
    go = threading.Event()
    origin.routes[path] = lambda request: go.wait(10) and request.respond(b"ok")
    size = flood(wire.ask("POST", path, "Transfer-Encoding: chunked").send(f"{FLOOD:x}\r\n").socket)
    assert size < FLOOD / 2
    go.set()
    assert wire.send(bytes(FLOOD - size)).send("\r\n0\r\n\r\n").response().body == b"ok"
    assert len(origin.requests[0].content) == FLOOD


@pytest.mark.parametrize("says", ["HTTP/1.1 100 Continue\r\n\r\n", ""])
def test_continue_comes_whether_or_not_the_origin_says_it(origin, wire, path, says):
    origin.routes[path] = lambda request: (request.send(says), request.respond(request.read()))
    assert wire.ask("PUT", path, "Expect: 100-continue", "Content-Length: 4").until().startswith("HTTP/1.1 100 ")
    assert wire.send("data").response().body == b"data"
    assert origin.requests[0].field("Expect") == "100-continue"


@pytest.mark.parametrize("field", ["Connection: Expect", "Expect:"])
def test_a_client_that_awaits_continue_is_never_left_waiting(origin, wire, path, field):
    wire.ask("PUT", path, field, "Expect: 100-continue", "Content-Length: 4")
    assert wire.until().startswith("HTTP/1.1 100 ")
    assert wire.send("data").response().body == b"ok"


@pytest.mark.parametrize("status", [401, 417])
def test_a_refusal_comes_in_place_of_continue(origin, wire, path, status):
    origin.routes[path] = saying(f"HTTP/1.1 {status} No\r\nContent-Length: 0\r\n\r\n")
    assert wire.ask("PUT", path, "Expect: 100-continue", "Content-Length: 4").until().startswith(f"HTTP/1.1 {status} ")
    assert len(origin.requests) == 1


def test_a_refusal_in_the_middle_of_an_upload_reaches_the_client(world, origin, path, tmp_path):
    def refuse(request):
        next(request.pieces)
        saying("HTTP/1.1 413 No\r\nContent-Length: 4\r\n\r\nfull", close=True)(request)

    origin.routes[path] = refuse
    (tmp_path / "file").write_bytes(bytes(16 << 20))
    answers = [world.lab.curl("--header", "Expect:", "--upload-file", tmp_path / "file", world.link.url(path)).stdout
               for _ in range(7)]
    # The origin closes with content unread, and its reset can overtake its answer (RFC 9112 §9.6).
    assert answers.count("full") >= 5 and set(answers) <= {"full", "502 Bad Gateway\n"}


def test_an_upload_that_is_cut_does_not_look_whole(origin, wire, path):
    outcome = []

    def handler(request):
        try:
            outcome.append(request.read())
        except ConnectionResetError:
            outcome.append("cut")

    origin.routes[path] = handler
    wire.ask("POST", path, "Transfer-Encoding: chunked").send("4\r\ndata\r\n")
    wait_until(lambda: origin.requests, "the request")
    wire.socket.close()
    assert wait_until(lambda: outcome, "the origin to be left") == ["cut"]


def test_interim_responses_come_ahead_of_the_final_one(origin, wire, path):
    go = threading.Event()
    hints = "HTTP/1.1 103 Early Hints\r\nLink: </a>\r\n"
    origin.routes[path] = lambda request: (request.send(hints + "\r\n"), go.wait(10), request.respond(b"ok"))
    assert wire.ask("GET", path).until().startswith(hints)
    go.set()
    assert wire.response().body == b"ok"


@pytest.mark.parametrize("method, text, body, length", [
    ("HEAD", "HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\n", b"", "5"),
    ("HEAD", "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n", b"", None),
    ("GET", "HTTP/1.1 204 OK\r\nContent-Length: 5\r\n\r\n", b"", None),
    ("GET", "HTTP/1.1 304 OK\r\n\r\n", b"", None),
    ("GET", "HTTP/1.0 200 OK\r\n\r\nall", b"all", None),
    ("GET", "HTTP/1.1 200\nA: b\n c\nContent-Length: 2, 2\n\nokHTTP/1.1 200 Forged\r\n\r\n", b"ok", "2"),
    ("GET", "HTTP/1.1 200 OK\r\nContent-Encoding: gzip\r\nContent-Length: 3\r\n\r\nraw", b"raw", "3"),
])
def test_framing_leaves_the_client_in_step(origin, wire, path, method, text, body, length):
    origin.routes[path] = saying(text, close=True)
    response = wire.ask(method, path).response(method)
    assert (response.body, response.getheader("Content-Length")) == (body, length)
    assert wire.ask("GET", next(paths)).response().body == b"ok"


@pytest.mark.parametrize("text", [
    "SSH-2.0-OpenSSH\r\n",
    "HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\n\r\n",
    "HTTP/1.1 200 OK\r\nContent-Length: 1\r\nContent-Length: 2\r\n\r\nab",
    "HTTP/1.1 200 OK\r\nContent-Length: 5\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n",
    "HTTP/1.1 200 OK\r\nTransfer-Encoding: gzip, chunked\r\n\r\n0\r\n\r\n",
    "HTTP/1.1 200 OK\r\nA: b\0c\r\nContent-Length: 0\r\n\r\n",
    "HTTP/1.1 200 OK\r\nA: b\rSet-Cookie: c\r\nContent-Length: 0\r\n\r\n",
    pytest.param("HTTP/1.1 200 OK\r\nA: " + "b" * 200_000, id="endless"),
])
def test_a_malformed_response_is_a_502(origin, visitor, path, text):
    origin.routes[path] = saying(text)
    assert visitor.get(path).status == 502
    assert len(origin.requests) == 1


def test_the_largest_head_is_relayed(origin, visitor, path):
    origin.routes[path] = lambda request: request.respond(b"ok", fields={"A": "b" * 65_000})
    response = visitor.get(path)
    assert (response.body, len(response.getheader("A"))) == (b"ok", 65_000)


@pytest.mark.parametrize("rest, ending", [
    ("Content-Length: 9\r\n\r\nsome", lambda request: request.close()),
    ("Content-Length: 9\r\n\r\nsome", lambda request: request.hang()),
    ("Transfer-Encoding: chunked\r\n\r\n4\r\nsome\r\n", lambda request: request.close()),
    ("Transfer-Encoding: chunked\r\n\r\n4\r\nsome\r\n", lambda request: request.send("wrong\r\n")),
    ("\r\nsome", lambda request: request.close(reset=True)),
])
def test_a_cut_body_shows_and_is_not_stored(origin, visitor, path, rest, ending):
    go = threading.Event()
    head = "HTTP/1.1 200 OK\r\nCache-Control: max-age=600\r\n"
    origin.routes[path] = lambda request: (request.send(head + rest), go.wait(10), ending(request))
    with contextlib.closing(visitor.ask(path, host="hasty")) as connection:
        response = begin(connection)
        assert response.read(4) == b"some"
        go.set()
        with pytest.raises((http.client.IncompleteRead, ConnectionResetError)):
            response.read()
    del origin.routes[path]
    assert visitor.get(path, host="hasty").body == b"ok"


@pytest.mark.parametrize("alert", [True, False])
def test_over_tls_a_close_ends_a_body_only_after_the_closure_alert(world, visitor, path, alert):
    def handle(request):
        request.send("HTTP/1.1 200 OK\r\nCache-Control: max-age=600\r\n\r\nsome")
        if alert:
            request.socket.unwrap()
        request.close()

    world.public.routes[path] = handle
    for _ in range(2):
        with contextlib.nullcontext() if alert else pytest.raises(http.client.IncompleteRead):
            assert visitor.get(path, host="system-ca").body == b"some"
    assert len(world.public.seen(path)) == (1 if alert else 2)


@pytest.mark.parametrize("method, content, status, times", [
    ("GET", None, 200, 2), ("PUT", b"data", 200, 2), ("POST", b"data", 502, 1), ("POST", None, 502, 1),
])
def test_a_connection_closed_just_as_it_is_reused(origin, visitor, path, method, content, status, times):
    def close_once(request):
        del origin.routes[path]
        request.read()
        request.close()

    visitor.get(next(paths))
    origin.routes[path] = close_once
    assert visitor.get(path, method=method, content=content).status == status
    assert [request.content for request in origin.seen(path)] == [content or b""] * times


def test_any_request_fails_over_from_an_origin_that_is_down(origin, visitor, path):
    assert visitor.get(path, method="POST", host="failover", content=b"data").body == b"ok"
    assert [request.content for request in origin.requests] == [b"data"]


def test_a_post_that_was_sent_does_not_fail_over_but_the_next_avoids_that_origin(world, origin, visitor, path):
    world.flaky.default = lambda request: request.close()
    assert [visitor.get(path, method="POST", host="flaky").status for _ in range(2)] == [502, 200]
    assert (len(world.flaky.requests), len(origin.requests)) == (1, 1)


def bridge_to(link):
    """A handler that stands for the network between an edge's kernel and an edge's port."""
    def handler(request):
        onward = Wire(link)
        with onward.socket:
            response = onward.send(request.head).response()
        request.respond(response.body, response.status)
    return handler


def test_a_loop_is_stopped_at_once(world, origin, visitor, path):
    origin.routes[path] = bridge_to(world.link)
    assert visitor.get(path).status == 508
    assert len(origin.requests) == 1


def test_one_edge_shields_another(world, origin, visitor, path):
    link, inner = world.lab.link(), world.lab.scripted_origin()
    inner.default = lambda request: request.respond(b"inner")
    shield = world.lab.start_edge(link.port(), name="shield", site=[inner.site()])
    origin.routes[path] = bridge_to(link)
    assert visitor.get(path).body == b"inner"
    assert inner.requests[0].field("Via") == "1.1 headway, 1.1 headway"
    shield.stop()
