"""What the edge learns about paths, against Linux: a router's smaller MTU, networks that fall back, and a trial."""

import random
import time

import pytest

from lab import Link

FAR = {4: "198.19.0.2", 6: "2001:db8:ffff::2"}
HEADERS = {4: 20 + 32, 6: 40 + 32}  # with timestamps
TUNNEL_MTU = 1300
LONG, SHORT = 200_000, 12_000  # the short one is a single flight, whose last segment is small enough to pass


class Tunnel:
    """edge -- router -- client. Only the router knows that its way to the client is narrow, so the SYN offers 1460."""

    def __init__(self, lab):
        self.lab, self.router = lab, lab.namespace()
        self.link = Link(0, "af_packet", 1500, self.router, lab.server)
        self.router.ip(f"link add r0 mtu {TUNNEL_MTU} type veth peer name f0 mtu 1500 netns {lab.client.path}",
                       "address add 198.19.0.1/24 dev r0", "address add 2001:db8:ffff::1/64 dev r0", "link set r0 up")
        lab.client.run("ethtool", "-K", "f0", "tx", "off", "tso", "off", "gso", "off")
        lab.client.ip(f"address add {FAR[4]}/24 dev f0", f"address add {FAR[6]}/64 dev f0", "link set f0 up",
                      "route add default via 198.19.0.1", "route add default via 2001:db8:ffff::1")
        self.router.sysctl("net/ipv4/ip_forward", 1)
        self.router.sysctl("net/ipv6/conf/all/forwarding", 1)
        for size in (LONG, SHORT):
            (lab.www / str(size)).write_bytes(random.Random(size).randbytes(size))

    def start_edge(self, workers=1, queues=1, **tcp):
        return self.lab.start_edge(self.link.port(device=f"{self.link.device},qpairs={queues}", tcp=tcp,
                                                  gateways=list(self.link.client_address.values())), workers=workers)

    def filter_icmp(self):
        self.router.run("nft", "-f", "-", stdin="table inet quiet { chain out { type filter hook output priority 0;\n"
                        "icmp type destination-unreachable drop\nicmpv6 type packet-too-big drop\n}\n}\n")

    def download(self, family, size=LONG):
        """Leaves the connection open."""
        connection = self.lab.enter_context(self.lab.client.connect(self.link.edge_address[family], timeout=30))
        connection.sendall(b"GET /%d HTTP/1.1\r\nHost: edge\r\n\r\n" % size)
        with connection.makefile("rb") as response:
            while response.readline().strip():
                pass
            assert response.read(size) == (self.lab.www / str(size)).read_bytes()


@pytest.fixture
def tunnel(lab):
    return Tunnel(lab)


def sizes(edge):
    return {6 if each["remote"].startswith("[") else 4: each["mss"] for each in edge.connections()}


@pytest.mark.parametrize("congestion", ["reno", "cubic", "bbr"])
def test_a_routers_message_shrinks_the_segments_with_no_loss_event(tunnel, congestion):
    edge = tunnel.start_edge(congestion=congestion, initial_rto="10s", min_rto="10s")
    for family in FAR:
        tunnel.download(family, LONG)
        tunnel.download(family, SHORT)
    assert sizes(edge) == {family: TUNNEL_MTU - HEADERS[family] for family in FAR}
    tcp = edge.stats()["tcp"]
    assert (tcp["path_mtu_reductions"], tcp["timeouts"], tcp["fast_retransmits"]) == (4, 0, 0)


@pytest.mark.two_cores
@pytest.mark.parametrize("queues", [1, 2])
def test_the_message_reaches_whichever_worker_owns_the_connection(tunnel, queues):
    edge = tunnel.start_edge(workers=2, queues=queues, initial_rto="10s", min_rto="10s")
    for family in [4, 6] * 10:
        tunnel.download(family)
    stats = edge.stats()
    assert all(worker["connections"] > 0 for worker in stats["workers"])
    assert (stats["tcp"]["path_mtu_reductions"], stats["drops"]["too_big_no_connection"]) == (20, 0)


def test_a_tunnel_whose_icmp_is_filtered_is_passed_all_the_same(tunnel):
    tunnel.filter_icmp()
    edge = tunnel.start_edge(initial_rto="100ms", min_rto="100ms")
    for family in FAR:
        tunnel.download(family, LONG)
        tunnel.download(family, SHORT)
    assert all(mss + HEADERS[family] <= TUNNEL_MTU for family, mss in sizes(edge).items())
    tcp = edge.stats()["tcp"]
    assert tcp["path_mtu_reductions"] == 0 and tcp["black_holes_suspected"] >= 4 and tcp["timeouts"] >= 12


def initial_segments(lab, link, edge, family):
    """Of a new connection."""
    with lab.client.connect(link.edge_address[family]) as connection:
        port = connection.getsockname()[1]

        def established():
            return [each for each in edge.connections()
                    if each["remote"].endswith(f":{port}") and each["state"] == "ESTABLISHED"]

        edge.process.wait_for(established, "the handshake")
        return next(each["cwnd"] // each["mss"] for each in established())


def fetch_with_a_loss(lab, link):
    link.lose(to_client=100, match="meta length > 1000 numgen inc mod 1000 == 1")
    assert len(lab.curl(link.url("/page")).stdout) == 12_000


def test_ten_lossy_first_flights_make_their_network_fall_back(lab, link):
    (lab.www / "page").write_text("x" * 12_000)
    edge = lab.start_edge(link.port(tcp={"pacing": False}), workers=min(2, len(lab.cores)))
    for _ in range(9):
        fetch_with_a_loss(lab, link)
    assert initial_segments(lab, link, edge, 4) == 10
    assert edge.ctl("prefixes") == "no prefix has fallen back\n"

    fetch_with_a_loss(lab, link)
    assert [initial_segments(lab, link, edge, family) for family in (4, 6)] == [3, 10]
    [fallback] = edge.prefixes()
    assert (fallback["prefix"], fallback["flights_with_loss"]) == ("198.18.0.0/24", 10)
    assert fallback["age_seconds"] + fallback["expires_in_seconds"] == pytest.approx(600, abs=0.01)
    assert "198.18.0.0/24" in edge.ctl("prefixes")


def test_ecn_marks_cause_a_fallback_which_expires(lab, link):
    (lab.www / "page").write_text("x" * 12_000)
    edge = lab.start_edge(link.port(tcp={"pacing": False, "ecn": True, "fallback_duration": "3s"}))
    lab.client.sysctl("net/ipv4/tcp_ecn", 1)
    link.mark_congestion(6)
    for _ in range(10):
        lab.curl(link.url("/page", 6))
    [fallback] = edge.prefixes()
    assert (fallback["prefix"], fallback["flights_with_marks"]) == ("2001:db8::/48", 10)
    time.sleep(fallback["expires_in_seconds"])
    assert edge.prefixes() == [] and initial_segments(lab, link, edge, 6) == 10


def test_a_trials_groups_are_reported_side_by_side(lab, link):
    (lab.www / "page").write_text("x" * 12_000)
    edge = lab.start_edge(link.port(tcp={"pacing": False, "trial": {"share": "50%", "initial_window": 2}}))
    link.lose(to_client=100, match="meta length > 1000 numgen inc mod 40 == 1")
    lab.curl("--header", "Connection: close", *[link.url("/page")] * 60)
    edge.process.wait_for(lambda: not edge.connections(), "the last ACKs")

    stats = edge.stats()
    [report] = stats["trials"]
    groups = [report["control"], report["trial"]]
    assert (report["port"], report["share_percent"]) == ("e0", 50)
    assert sum(group["connections"] for group in groups) == 60
    for name in ("first_flights", "first_flights_with_loss", "retransmissions", "data_segments_sent"):
        assert sum(group[name] for group in groups) == stats["tcp"][name] > 0, name
    for group in groups:
        assert group["responses"] == group["connections"] > 10
        assert 0 < group["last_byte_p50_us"] <= group["last_byte_p99_us"]
    rows = [line.split() for line in edge.ctl("stats").splitlines()]
    assert ["connections", *(str(group["connections"]) for group in groups)] in rows
