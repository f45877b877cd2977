"""The [limits] table, from the file to what a client meets."""

import contextlib
import re
import socket
import tomllib
from pathlib import Path

import pytest

from lab import wait_until

ROOT = Path(__file__).resolve().parents[2]
REQUEST = b"GET /small HTTP/1.1\r\nHost: a\r\n\r\n"


@pytest.fixture(autouse=True)
def files(lab):
    (lab.www / "small").write_bytes(b"small")
    (lab.www / "big").write_bytes(bytes(20_000_000))


def served(connection):
    connection.sendall(REQUEST)
    return connection.recv(1000).endswith(b"\r\n\r\nsmall")


def test_the_manual_gives_each_limit_with_its_default(headway):
    printed = tomllib.loads(headway("check", ROOT / "deploy/sample").stdout)["limits"]
    section = (ROOT / "docs/configuration.md").read_text().split("### Limits")[1].split("\n## ")[0]
    rows = re.findall(r'^\| `(\w+)` \| `?"?(\w+)', section, re.MULTILINE)
    assert sorted(rows) == sorted((key, str(value)) for key, value in printed.items())


@pytest.mark.parametrize("version", ["--http1.1", "--http2"])
def test_requests_are_held_to_the_sizes(lab, link, version):
    origin = lab.nginx_origin("return 204;")
    edge = lab.start_edge(link.tls_port(), site=[origin.site("*")], limits={
        "request_line": 300, "request_head": "2KiB", "request_fields": 10, "request_body": 100})

    def status(*options, path="/"):
        return lab.curl(version, "-o", "/dev/null", "-w", "%{http_code}", *options, link.https_url(path)).stdout

    assert status("-d", "x" * 100, "-H", "A: " + "x" * 1000, path="/" + "x" * 250) == "204"
    assert status(path="/" + "x" * 300) == "414"
    assert status("-H", "A: " + "x" * 2048) == "431"
    assert status(*(f"-HA{number}: x" for number in range(11))) == "431"
    assert status("-d", "x" * 101) == "413"
    http = edge.stats()["http"]
    assert (http["long_lines"], http["large_heads"], http["large_bodies"]) == (1, 2, 1)


def test_each_deadline_ends_its_kind_of_client(lab, link):
    names = ["tls_handshake_timeout", "request_timeout", "idle_timeout", "stall_timeout"]
    edge = lab.start_edge(link.tls_port(), limits=dict.fromkeys(names, "500ms"))
    address = link.edge_address[4]
    with (lab.client.connect(address, 443), lab.client.connect(address) as trickling,
          lab.client.connect(address) as idle, lab.client.connect(address) as stalled):
        trickling.sendall(b"GET /")
        assert served(idle)
        stalled.sendall(REQUEST.replace(b"small", b"big"))
        assert trickling.recv(12) == b"HTTP/1.1 408"
        assert idle.recv(1) == b""
        wait_until(lambda: edge.stats()["http"]["send_timeouts"] == 1, "the stalled reader to be reset", 5)
        assert edge.stats()["tls"]["handshakes_timed_out"] == 1


def test_the_pools_have_the_sizes_given_and_http2_announces_its_streams(lab, link):
    edge = lab.start_edge(link.tls_port(), limits={
        "reassembly_memory": "1MiB", "send_pieces": 5000, "tls_handshakes": 7, "http2_memory": "32MiB",
        "http2_streams": 9})
    pools = edge.stats()["pools"]
    assert [pools[name]["capacity"] for name in ["receive_pages", "send_pieces", "tls_handshakes", "http2_memory"]] == [
        256, 5000, 7, 32 << 20]
    with lab.connect_tls(link, "h2") as connection:
        assert bytes([0, 3, 0, 0, 0, 9]) in connection.recv(100)  # SETTINGS_MAX_CONCURRENT_STREAMS


@pytest.mark.parametrize("family", [4, 6])
def test_a_network_is_held_to_its_connections(lab, link, family):
    edge = lab.start_edge(link.port(), limits={"prefix_connections": 3})
    with contextlib.ExitStack() as stack:
        assert all(served(stack.enter_context(lab.client.connect(link.edge_address[family]))) for _ in range(3))
        with pytest.raises(ConnectionRefusedError):
            lab.client.connect(link.edge_address[family])
    assert edge.stats()["drops"]["tcp_prefix_full"] == 1
    wait_until(lambda: edge.connections() == [], "the connections to go")
    lab.curl("--fail", link.url("/small"))


def test_more_neighbours_than_the_table_holds_are_all_served(lab, link):
    edge = lab.start_edge(link.port(), limits={"neighbours": 16})
    sources = [f"198.18.0.{host}" for host in range(10, 30)]
    lab.client.ip(*(f"address add {source}/24 dev {link.client_interface}" for source in sources))

    def displaced_after(clients):
        for source in clients:
            with lab.client.connect(link.edge_address[4], source=source) as connection:
                assert served(connection)
        return edge.stats()["packets"]["neighbours_displaced"]

    assert displaced_after(sources[:10]) == 0
    assert displaced_after(sources) >= 4


@pytest.mark.parametrize("kind", ["silent", "kept alive", "silent at the TLS port", "TLS", "HTTP/2"])
def test_an_idle_connection_gives_way_and_a_download_goes_on(lab, link, kind):
    edge = lab.start_edge(link.tls_port(), max_connections=2)
    address = link.edge_address[4]
    with lab.client.connect(address) as active:
        active.sendall(REQUEST.replace(b"small", b"big"))
        active.recv(1, socket.MSG_PEEK)
        if kind in ("TLS", "HTTP/2"):
            idle = lab.connect_tls(link, "h2" if kind == "HTTP/2" else "http/1.1")
        else:
            idle = lab.client.connect(address, 443 if "TLS" in kind else 80)
        with idle:
            assert kind != "kept alive" or served(idle)
            wait_until(lambda: edge.stats()["tcp"]["idle_evictions"] == 1, "the idle connection to go", 5)
            lab.curl("--fail", link.url("/small"))
        with active.makefile("rb") as stream:
            assert len(stream.read(20_000_000)) == 20_000_000
