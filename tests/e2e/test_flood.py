"""SYN cookies against Linux's TCP, and headway-gen's flood against the edge and against Linux."""

import json
import re
import signal
import socket

import pytest

from lab import program, wait_until
from visitor import noise

BODY = noise(1_000_000)
FORGED = "198.19.0.0/16"


@pytest.fixture(autouse=True)
def file(lab):
    (lab.www / "file").write_bytes(BODY)


def generator(lab, link, *options):
    device = link.peer_device if link.kind == "memif" else f"net_af_packet0,iface={link.client_interface}"
    return [program("headway-gen"), "-l", lab.cores[0], "--no-huge", "--no-pci", "--vdev", device, "--", "--json",
            "--target", link.edge_address[4], *options]


def fetch(peer):
    peer.sendall(b"GET /file HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n")
    return b"".join(iter(lambda: peer.recv(1 << 16), b"")).partition(b"\r\n\r\n")[2]


def agreed(peer):
    """tcpi_options, from Linux's struct tcp_info."""
    bits = peer.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 8)[5]
    return {name for bit, name in enumerate(("timestamps", "sack", "scaling", "ecn")) if bits >> bit & 1}


def test_a_cookie_keeps_what_linux_offers(lab, link):
    edge = lab.start_edge(link.port(), limits={"half_open": 0})
    lab.client.sysctl("net/ipv4/tcp_ecn", 1)
    for family, mss in ((4, 1448), (6, 1428)):
        link.lose(to_client=3, match="meta length > 1000")
        before = edge.stats()["tcp"]["fast_retransmits"]
        with lab.client.connect(link.edge_address[family]) as peer:
            assert agreed(peer) == {"timestamps", "sack", "scaling", "ecn"}
            assert [row["mss"] for row in wait_until(edge.connections, "the connection")] == [mss]
            assert fetch(peer) == BODY
        assert edge.stats()["tcp"]["fast_retransmits"] > before
        wait_until(lambda: not edge.connections(), "it to close")
    linux, tcp = lab.client.counters(), edge.stats()["tcp"]
    assert linux["IpExtInECT0Pkts"] > 600 and linux["Ip6InECT0Pkts"] > 600
    assert linux["TcpExtPAWSEstab"] == 0
    assert (tcp["cookies_accepted"], tcp["handshakes_started"], tcp["sacks_ignored"]) == (2, 0, 0)

    lab.client.sysctl("net/ipv4/tcp_timestamps", 0)
    with lab.client.connect(link.edge_address[4]) as peer:
        assert agreed(peer) == set()
        assert fetch(peer) == BODY


def test_linux_downloads_intact_under_a_flood(lab, link):
    edge = lab.start_edge(link.port(gateways=["198.18.0.254"]), limits={"half_open": 64})
    flood = lab.spawn(lab.client, *generator(lab, link, "--mode", "synflood", "--source", FORGED, "--rate", 5000,
                                             "--duration", 60))
    flood.wait_for(lambda: edge.stats()["tcp"]["cookies_sent"], "the table to fill")
    for family in (4, 6) * 3:
        with lab.client.connect(link.edge_address[family], timeout=30) as peer:
            assert fetch(peer) == BODY
    assert flood.stop(signal.SIGINT) == 0
    stats, totals = edge.stats(), json.loads(re.search(r"\{.*\}", flood.log())[0])
    assert stats["tcp"]["cookies_accepted"] == stats["tcp"]["connections_established"] == 6
    assert stats["pools"]["half_open"]["used"] == 64
    assert totals["syn_acks"] > 64


def test_the_generator_checks_downloads_beside_its_own_flood(lab):
    link = lab.link("memif")
    edge = lab.start_edge(link.port(gateways=["198.18.0.100"]), limits={"half_open": 64})
    totals = json.loads(lab.server.run(*generator(
        lab, link, "--source", "198.18.0.100", "--flood-rate", 50_000, "--path", "/file", "--verify", lab.www,
        "--connections", 2, "--requests-per-connection", 1, "--requests", 10, "--rate", 50)).stdout)
    assert (totals["requests"], totals["error_count"]) == (10, 0)
    assert totals["syn_acks"] > 64 and edge.stats()["tcp"]["cookies_accepted"] > 0


def test_linux_answers_every_syn_of_the_generator(lab, link):
    with lab.nginx(link):
        lab.server.ip(f"route add {FORGED} via 198.18.0.254")
        totals = json.loads(lab.client.run(*generator(lab, link, "--mode", "synflood", "--source", FORGED,
                                                      "--count", 50)).stdout)
    assert totals["syns"] == 50 <= totals["syn_acks"]
