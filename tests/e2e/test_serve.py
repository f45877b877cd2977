"""The running edge as an operator meets it: settings on the wire, `ctl`, signals, links and limits."""

import contextlib
import signal
import socket

import pytest

from lab import wait_until

REQUEST = b"GET /big HTTP/1.1\r\nHost: a\r\n\r\n"
SEGMENT = 1448  # an MTU of 1500, less IPv4, TCP and timestamps


@pytest.fixture(autouse=True)
def big_file(lab):
    (lab.www / "big").write_bytes(bytes(20_000_000))


def first_flight(lab, link, edge, source=None):
    """The segments that the kernel receives while all that it sends after the request is lost."""
    lab.client.sysctl("net/ipv4/tcp_sack", 0)  # or a tail probe would add one
    with lab.client.connect(link.edge_address[4], source=source) as connection:
        link.lose(to_edge=100, match="tcp flags == ack")
        before = edge.stats()["tcp"]
        connection.sendall(REQUEST)
        wait_until(lambda: edge.stats()["tcp"]["timeouts"] > before["timeouts"], "the first flight to time out")
        received = len(connection.recv(1 << 20))
        link.lose()
        return received / SEGMENT


def test_two_ports_keep_their_own_tcp_settings(lab):
    default, careful = lab.link(), lab.link()
    edge = lab.start_edge(default.port(), careful.port(tcp={"initial_window": "rfc3390"}))
    assert first_flight(lab, default, edge) == 10
    assert first_flight(lab, careful, edge) == 3
    assert edge.stats()["tcp"]["first_flights_with_loss"] == 2


def test_the_longest_prefix_decides(lab, link):
    lab.client.ip(*(f"address add 198.18.0.{host}/24 dev {link.client_interface}" for host in (130, 200)))
    edge = lab.start_edge(link.port(tcp={"initial_window": 6}, prefix=[
        {"match": "198.18.0.192/26", "initial_window": 2}, {"match": "198.18.0.128/25", "initial_window": "rfc5681"}]))
    assert [first_flight(lab, link, edge, f"198.18.0.{host}") for host in (2, 130, 200)] == [6, 3, 2]


def test_connections_agrees_with_the_kernel(lab, link, edge):
    with lab.client.connect(link.edge_address[4]) as connection:
        connection.sendall(REQUEST)
        row = wait_until(lambda: next((c for c in edge.connections() if c["send_window"] == 0), None), "a full window")
        assert row["state"] == "ESTABLISHED"
        assert (row["local"], row["remote"]) == ("198.18.0.1:80", "%s:%d" % connection.getsockname())
        assert row["bytes_acked"] == len(connection.recv(1 << 24, socket.MSG_PEEK))
        assert row["mss"] == SEGMENT and row["cwnd"] >= 10 * SEGMENT and row["rtt_us"] > 0
        assert f"mss:{SEGMENT} cwnd:{row['cwnd'] // SEGMENT}" in edge.ctl("connections")
    wait_until(lambda: edge.connections() == [], "the connection to go")


def test_a_full_table_turns_new_connections_away_and_serves_the_rest(lab, link):
    edge = lab.start_edge(link.port(), max_connections=16)
    with contextlib.ExitStack() as stack:
        held = [stack.enter_context(lab.client.connect(link.edge_address[4])) for _ in range(16)]
        with pytest.raises(ConnectionRefusedError):
            lab.client.connect(link.edge_address[4])
        held[0].sendall(REQUEST)
        assert held[0].recv(12) == b"HTTP/1.1 200"
    assert edge.stats()["drops"]["tcp_table_full"] == 1
    wait_until(lambda: edge.connections() == [], "the connections to go")
    lab.curl("--fail", "--head", link.url("/big"))


def test_a_port_with_no_listener_refuses(lab, link, edge):
    with pytest.raises(ConnectionRefusedError):
        lab.client.connect(link.edge_address[6], 81)


def test_it_starts_while_the_link_is_down_and_serves_when_it_comes_up(lab, link):
    lab.client.ip(f"link set {link.client_interface} down")
    edge = lab.start_edge(link.port())
    wait_until(lambda: edge.stats()["ports"][0]["link"] == "down", "the kernel to notice")
    link.configure_client()
    lab.curl("--fail", "--head", link.url("/big"))
    wait_until(lambda: edge.stats()["ports"][0]["link"] == "up", "the link to be reported")


def test_two_instances_share_a_machine_but_not_a_configuration(lab, headway):
    links = [lab.link(), lab.link()]
    edges = [lab.start_edge(link.port(), name=link.name) for link in links]
    again = headway("serve", "--config", edges[0].config)
    assert again.returncode == 1 and "already" in again.stderr
    for link, edge in zip(links, edges):
        lab.curl("--fail", "--head", link.url("/big"))
        assert edge.stats()["http"]["requests"] == 1


def test_it_starts_again_after_being_killed(lab, link, edge):
    edge.stop(signal.SIGKILL)
    lab.serve(edge.config)
    lab.curl("--fail", "--head", link.url("/big"))


def test_stopping_at_once_resets_connections_so_that_no_client_hangs(lab, link, edge):
    with lab.client.connect(link.edge_address[4]) as connection:
        wait_until(lambda: edge.stats()["tcp"]["connections_established"], "the handshake")
        edge.stop(signal.SIGINT)
        with pytest.raises(ConnectionResetError):
            connection.recv(1)


def test_sighup_does_not_stop_it(lab, link, edge):
    edge.process.popen.send_signal(signal.SIGHUP)
    wait_until(lambda: "reloaded: 0 applied" in edge.log(), "the reload")
    lab.curl("--fail", "--head", link.url("/big"))


def test_stats_answers_and_says_so_while_the_packet_pool_is_dry(lab):
    """Responses to clients that never answer ARP fill each port's hold queue, with every buffer that there is."""
    links = [lab.link() for _ in range(3)]
    edge = lab.start_edge(packet_buffers=1024)
    for link in links:
        link.lose(to_client=100, match="meta protocol arp")
        lab.client.ip(f"neighbour replace {link.edge_address[4]} lladdr {link.edge_mac} dev {link.client_interface}")
    peers = [lab.enter_context(lab.client.connect(link.edge_address[4])) for link in links * 60]
    for peer in peers:
        peer.sendall(REQUEST)

    def pool():
        return edge.stats()["pools"]["packets"]
    wait_until(lambda: edge.stats()["packets"]["refused_for_buffers"], "the pool to run dry")
    assert pool()["capacity"] == 1024
    assert pool()["used"] >= 1024 - 64  # all but the burst that was being received at the time
    for peer in peers:
        peer.close()
    for link in links:
        link.lose()
    lab.curl("--fail", "--head", links[0].url("/big"))
    wait_until(lambda: pool()["used"] == 0, "the pool to fill again")
