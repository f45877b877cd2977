"""Every pool has a row in docs/overload.md, which names a real counter and a test that watches it."""

import contextlib
import re
import signal
import socket

import pytest

from lab import REPOSITORY, wait_until
from visitor import noise

CONNECTIONS = 8
BODY = noise(500_000)
# The preface, empty SETTINGS, and HEADERS for GET https://a/large. Its window stops the response at 64 KiB.
HTTP2_REQUEST = (b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + bytes.fromhex("000000 04 00 00000000  00000d 01 05 00000001")
                 + b"\x82\x87\x04\x06/large\x01\x01a")


def start(lab, link, algorithm="reno"):
    (lab.www / "large").write_bytes(BODY)
    return lab.start_edge(link.tls_port(tcp={"congestion": algorithm}), max_connections=CONNECTIONS)


def bodies_of_tests():
    """By the names that the docs use."""
    kinds = {"tests/*/*_test.cpp": r"^TEST(?:_[FP])?\((\w+),\s*(\w+)\)(.*?)^}",
             "tests/e2e/test_*.py": r"^def (test_\w+)(.*?)(?=^\w|\Z)"}
    return {".".join(name): body for files, pattern in kinds.items() for file in REPOSITORY.glob(files)
            for *name, body in re.findall(pattern, file.read_text(), re.MULTILINE | re.DOTALL)}


def test_every_pool_has_a_counter_and_a_test(lab, link):
    section = (REPOSITORY / "docs/overload.md").read_text().split("## When a pool runs out")[1].split("\n## ")[0]
    rows = re.findall(r"^\| (.*) \| .* \| `(\w+)\.(\w+)` \| `([\w.]+)` \|$", section, re.MULTILINE)
    assert len(rows) == section.count("\n| ") - 1
    stats, tests = start(lab, link).stats(), bodies_of_tests()
    assert {pool for row in rows for pool in re.findall(r"`(\w+)`", row[0])} == set(stats["pools"])
    for _, group, counter, test in rows:
        assert counter in (stats[group][0] if group == "ports" else stats[group])
        assert counter.removeprefix("tcp_") in tests[test], test


@pytest.mark.parametrize("algorithm", ["cubic", "bbr"])
def test_what_each_connection_needs_lasts_as_long_as_the_table(lab, link, algorithm):
    edge = start(lab, link, algorithm)

    def used(pool):
        return edge.stats()["pools"][pool]["used"]

    with contextlib.ExitStack() as stack:
        peers = [stack.enter_context(lab.connect_tls(link)) for _ in range(CONNECTIONS)]
        link.lose(to_client=100, match="ip length > 1000")  # so every response stays in flight
        for peer in peers:
            peer.sendall(b"GET /large HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n")
        pools = ("connections", "flights", "exchanges", "tls_sessions", f"{algorithm}_senders")
        wait_until(lambda: all(used(pool) == CONNECTIONS for pool in pools), "every response to begin")
        with pytest.raises(ConnectionRefusedError):
            lab.connect_tls(link)
        assert edge.stats()["drops"]["tcp_table_full"] == 1

        link.lose()
        for peer in peers:
            assert b"".join(iter(lambda: peer.recv(1 << 16), b"")).endswith(BODY)
    wait_until(lambda: not edge.pools_in_use(), "the pools to fill again")
    lab.curl("--fail", "--head", link.https_url("/large"))


def test_every_connection_can_be_one_of_http2(lab, link):
    edge = start(lab, link)
    with contextlib.ExitStack() as stack:
        peers = [stack.enter_context(lab.connect_tls(link, "h2")) for _ in range(CONNECTIONS)]
        for peer in peers:
            peer.sendall(HTTP2_REQUEST)
        wait_until(lambda: edge.stats()["http"]["responses_2xx"] == CONNECTIONS, "every response to begin")
        assert edge.stats()["pools"]["http2_connections"] == {"used": CONNECTIONS, "capacity": CONNECTIONS}
        with pytest.raises(ConnectionRefusedError):
            lab.connect_tls(link, "h2")
        assert edge.stats()["drops"]["tcp_table_full"] == 1
    wait_until(lambda: not edge.pools_in_use(), "the pools to fill again")
    lab.curl("--fail", "--head", "--http2", link.https_url("/large"))


@pytest.mark.parametrize("link", ["af_packet", "af_xdp"], indirect=True)
def test_a_receive_ring_that_overflows_is_counted(lab, link):
    """The edge is stopped, so that nothing empties the ring."""
    edge = start(lab, link)
    with lab.client.entered(), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        lab.curl("--fail", "--head", link.url("/large"))
        edge.process.popen.send_signal(signal.SIGSTOP)
        try:
            for _ in range(20_000):
                sender.sendto(b"x", (link.edge_address[4], 9))
        finally:
            edge.process.popen.send_signal(signal.SIGCONT)
    lab.curl("--fail", "--head", link.url("/large"))
    port = edge.stats()["ports"][0]
    assert port["rx_missed"] > 0
    assert 20_000 <= port["rx_missed"] + port["rx_packets"] < 20_100
