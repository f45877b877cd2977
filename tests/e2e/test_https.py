"""Stock curl and h2load against a TLS listener, over HTTP/1.1 and HTTP/2."""

import contextlib
import re
import select
import socket
import ssl

import pytest

from lab import EDGE_NAME
from stage import CACHED, PROTOCOLS, STATIC, TWO_WORKERS, Stage
from visitor import FRESH, noise

# Around the sizes of a record, of a DATA frame and of HTTP/2's first window.
SIZES = [0, 1, 1000, 16_383, 16_384, 16_385, 65_536, 1_000_000]
CURL_VERSIONS = {"http/1.1": "1.1", "h2": "2"}


def curl(lab, link, protocol, *arguments):
    return lab.curl("--fail", f"--http{CURL_VERSIONS[protocol]}", "--connect-to", f"::{link.edge_address[4]}:",
                    *arguments).stdout


@pytest.mark.parametrize("workers", [1, TWO_WORKERS])
@pytest.mark.parametrize("loss", [0, 2])
@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_curl_gets_every_size_intact_as_a_file_a_miss_and_a_hit(lab, link, protocol, loss, workers):
    for size in SIZES:
        (lab.www / str(size)).write_bytes(noise(size, seed=size))
    stage = Stage(lab, link, workers, loss)
    for turn, (host, version) in enumerate([(STATIC, "1.3"), (STATIC, "1.2"), (CACHED, "1.2"), (CACHED, "1.3")]):
        report = curl(lab, link, protocol, "--tls-max", version, "--parallel", "--write-out", "%{http_version}\n",
                      "--output", lab.folder / f"{turn}-#1", f"https://{host}/{{{','.join(map(str, SIZES))}}}",
                      "--no-globoff")
        assert report.split() == [CURL_VERSIONS[protocol]] * len(SIZES)
        assert [size for size in SIZES if (lab.folder / f"{turn}-{size}").read_bytes() != noise(size, seed=size)] == []
    assert stage.finish()["http"]["hits"] == len(SIZES)


@pytest.mark.parametrize("link", ["af_packet", "af_xdp", "tap"], indirect=True)
def test_curl_gets_a_large_file_intact_on_each_device_and_family(lab, link):
    body, copy = noise(30_000_000), lab.folder / "copy"
    (lab.www / "a").write_bytes(body)
    lab.start_edge(link.tls_port())
    for family, option in ((4, "--http1.1"), (6, "--http2")):
        lab.curl("--fail", option, "--output", copy, link.https_url("/a", family))
        assert copy.read_bytes() == body
    assert lab.client.counters()["TcpInCsumErrors"] == 0


@pytest.mark.parametrize("workers", [1, TWO_WORKERS])
@pytest.mark.parametrize("loss", [0, 2])
@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_h2load_has_no_error(lab, link, protocol, loss, workers):
    requests, size = 640, 5000
    (lab.www / "a").write_bytes(noise(size))
    stage = Stage(lab, link, workers, loss)
    for host in (STATIC, CACHED):
        output = lab.client.run("h2load", "--npn-list", protocol, "--requests", requests, "--clients", 32,
                                "--max-concurrent-streams", 10, "--connect-to", link.edge_address[4],
                                f"https://{host}/a").stdout
        assert f"Application protocol: {protocol}" in output
        # Its count of 2xx is no use: a status line that two records share is counted twice.
        assert f" {requests} succeeded, 0 failed" in output and " 0 3xx, 0 4xx, 0 5xx" in output, output
        assert int(re.search(r"\((\d+)\) data", output)[1]) == requests * size
    assert all(worker["connections_established"] > 0 for worker in stage.finish()["workers"])


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_an_upload_reaches_the_origin_through_loss(lab, link, protocol):
    content, copy = noise(1_000_000), lab.folder / "copy"
    (lab.folder / "content").write_bytes(content)
    origin = lab.scripted_origin()
    origin.default = lambda request: request.respond(request.read()[::-1])
    lab.start_edge(link.tls_port(), site=[origin.site()])
    link.lose(to_client=2, to_edge=2)
    curl(lab, link, protocol, "--data-binary", f"@{lab.folder}/content", "--output", copy, f"https://{EDGE_NAME}/")
    assert copy.read_bytes() == content[::-1]
    assert link.lost()["to_edge"] > 0


@pytest.mark.parametrize("workers", [1, TWO_WORKERS])
def test_the_schemes_are_told_to_the_origin_stored_apart_and_purged_together(lab, link, workers):
    origin = lab.scripted_origin()
    origin.default = lambda request: request.respond(
        f"{request.field('X-Forwarded-Proto')} {len(origin.requests)}".encode(), fields=FRESH)
    edge = lab.start_edge(link.tls_port(), workers=workers, site=[origin.site()])

    def get(scheme, protocol="http/1.1"):
        return curl(lab, link, protocol, "--header", "X-Forwarded-Proto: forged", f"{scheme}://{EDGE_NAME}/a")

    assert [get("http"), get("https"), get("https", "h2"), get("http")] == ["http 1", "https 2", "https 2", "http 1"]
    assert edge.purge(f"http://{EDGE_NAME}/a") == 2
    assert [get("https", "h2"), get("http"), get("https")] == ["https 3", "http 4", "https 3"]
    assert edge.purge(f"https://{EDGE_NAME}/a") == 2
    assert [get("http"), get("https")] == ["http 5", "https 6"]


def client_hello(name):
    hello = ssl.MemoryBIO()
    with contextlib.suppress(ssl.SSLWantReadError):
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).wrap_bio(ssl.MemoryBIO(), hello, server_hostname=name).do_handshake()
    return hello.read()


def test_a_download_goes_on_through_a_burst_of_handshakes(lab, link):
    """An edge that took its packets in order would send one window while it signed for the whole burst."""
    window, burst = 1 << 16, 300
    with (lab.www / "endless").open("wb") as file:
        file.truncate(1 << 34)
    stage = Stage(lab, link, **lab.edge_certificate("rsa").settings())
    with contextlib.ExitStack() as sockets:
        download = sockets.enter_context(lab.connect_tls(link, name=STATIC))
        download.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, window // 2)  # Linux doubles it
        download.sendall(f"GET /endless HTTP/1.1\r\nHost: {STATIC}\r\n\r\n".encode())
        response = sockets.enter_context(download.makefile("rb"))
        assert b" 200 " in response.readline()

        newcomers = [sockets.enter_context(lab.client.connect(link.edge_address[4], 443)) for _ in range(burst)]
        hello, answers = client_hello(STATIC), sockets.enter_context(select.epoll())
        for each in newcomers:
            answers.register(each, select.EPOLLIN | select.EPOLLONESHOT)
            each.sendall(hello)
        answered = windows = 0
        while answered < burst:
            assert len(response.read(window)) == window
            windows += 1
            answered += len(answers.poll(0))
        assert {each.recv(1) for each in newcomers} == {b"\x16"}  # a handshake record, and no alert
    assert windows > 20
    stage.finish()
