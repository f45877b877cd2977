"""Two edges, each with its BIRD and headway-announce, behind a Linux router: deploy/cluster as it is shipped."""

import http.client
import os
import re
import shutil
import signal
import socket
import ssl

import pytest

from lab import EDGE_NAME
from lab.cluster import SERVICE, SHIPPED, Cluster, write_ticket_keys
from visitor import noise

BODY = noise(100_000)


class Download:
    """It has begun, and takes only a few kilobytes until finish()."""

    def __init__(self, lab, family):
        with lab.client.entered():
            peer = socket.socket(socket.AF_INET if family == 4 else socket.AF_INET6)
        peer.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        # Without probes, a client whose window was open when its edge died would never speak, and never be reset.
        peer.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE, 1)
        peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPINTVL, 2)
        peer.settimeout(20)
        peer.connect((SERVICE[family], 80))
        self.connection = http.client.HTTPConnection(EDGE_NAME)
        self.connection.sock = peer
        self.connection.request("GET", "/large")
        self.response = self.connection.getresponse()
        self.edge = self.response.getheader("X-Edge")

    def finish(self):
        try:
            return "intact" if self.response.read() == BODY else "corrupt"
        except ConnectionResetError:
            return "reset"
        finally:
            self.connection.close()


def begin_downloads(lab, *hosts):
    """In each family, at least 12, and enough to reach each of `hosts`. None may reach another."""
    downloads, names = [], {host.name for host in hosts}
    for family in SERVICE:
        begun = []
        while len(begun) < 12 or ({each.edge for each in begun} < names and len(begun) < 60):
            begun.append(Download(lab, family))
        assert {each.edge for each in begun} == names
        downloads += begun
    return downloads


def outcomes(downloads):
    return {(each.edge, each.finish()) for each in downloads}


def start(lab, tap=False, **settings):
    (lab.www / "large").write_bytes(BODY)
    cluster = Cluster(lab)
    for host in (cluster.add_host(tap), cluster.add_host(tap)):
        host.start_announcer()
        host.start_edge(**settings)
    cluster.await_routes(*cluster.hosts)
    return cluster, *cluster.hosts


@pytest.mark.parametrize("how, tap", [("drain", False), ("kill", False), ("kill", True)],
                         ids=["drain", "kill", "kill, with BGP through the tap"])
def test_an_edge_leaves_and_returns(lab, how, tap):
    if tap and not os.access("/dev/net/tun", os.R_OK | os.W_OK):
        pytest.skip("a tap needs access to /dev/net/tun")
    cluster, leaver, stayer = start(lab, tap)
    downloads = begin_downloads(lab, leaver, stayer)

    if how == "drain":
        leaver.edge.ctl("drain")
    else:
        leaver.edge.stop(signal.SIGKILL)
    cluster.await_routes(stayer)
    assert outcomes(begin_downloads(lab, stayer)) == {(stayer.name, "intact")}
    # The leaver's clients now reach an edge that has never heard of them, while it waits for them in vain.
    assert outcomes(downloads) == {(stayer.name, "intact"), (leaver.name, "reset")}
    if how == "drain":
        assert len(leaver.edge.connections()) == sum(each.edge == leaver.name for each in downloads)

    leaver.edge.stop()
    downloads = begin_downloads(lab, stayer)
    leaver.start_edge()
    cluster.await_routes(leaver, stayer)
    assert outcomes(begin_downloads(lab, leaver, stayer)) == {(stayer.name, "intact"), (leaver.name, "intact")}
    # The router's hash has given it half of the other's connections too.
    assert outcomes(downloads) == {(stayer.name, "intact"), (stayer.name, "reset")}


def test_an_edge_whose_port_has_lost_its_link_is_withdrawn_though_bgp_stays_up(lab):
    cluster, unplugged, stayer = start(lab)
    cluster.router.namespace.ip("link set port1 down")
    cluster.await_routes(stayer)
    assert "Established" in unplugged.bird.ask("show protocols uplink")
    assert outcomes(begin_downloads(lab, stayer)) == {(stayer.name, "intact")}
    assert "the link of port front is down" in unplugged.announcer.log()

    cluster.router.namespace.ip("link set port1 up")
    cluster.await_routes(unplugged, stayer)
    assert outcomes(begin_downloads(lab, unplugged, stayer)) == {(stayer.name, "intact"), (unplugged.name, "intact")}


def test_with_pinned_flows_a_drain_and_a_return_break_nothing(lab):
    cluster, leaver, stayer = start(lab, drain_notice="1s")
    cluster.router.pin_flows()
    downloads = begin_downloads(lab, leaver, stayer)

    leaver.edge.process.popen.send_signal(signal.SIGTERM)
    cluster.await_routes(stayer)
    meanwhile = begin_downloads(lab, stayer)
    assert outcomes(downloads) == {(stayer.name, "intact"), (leaver.name, "intact")}
    assert leaver.await_exit() == 0

    leaver.start_edge()
    cluster.await_routes(leaver, stayer)
    assert outcomes(begin_downloads(lab, leaver, stayer)) == {(stayer.name, "intact"), (leaver.name, "intact")}
    assert outcomes(meanwhile) == {(stayer.name, "intact")}


def test_a_tls_session_resumes_on_the_other_edge(lab):
    def visit(session=None):
        with context.wrap_socket(lab.client.connect(SERVICE[4], 443), server_hostname=EDGE_NAME,
                                 session=session) as secure:
            secure.sendall(b"HEAD /large HTTP/1.1\r\nHost: edge.test\r\n\r\n")
            edge = re.search(rb"(?i)x-edge: (\w+)", secure.recv(4096))[1]
            assert secure.session_reused == (session is not None)
            return edge, secure.session

    start(lab)
    for version in (ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3):
        context = ssl.create_default_context(cafile=lab.authority.file)
        context.minimum_version = context.maximum_version = version
        issuer, session = visit()
        assert any(visit(session)[0] != issuer for _ in range(40))


@pytest.mark.parametrize("name", ["edge", "shield"])
def test_the_shipped_settings_are_valid(lab, headway, name):
    folder = shutil.copytree(SHIPPED / name, lab.folder / name)
    certificate = lab.authority.issue(name, "DNS:example.com,DNS:shield.example.net")
    shutil.copy(certificate.file, folder / "fullchain.pem")
    shutil.copy(certificate.key, folder / "key.pem")
    write_ticket_keys(folder / "tickets.key")
    result = headway("check", folder)
    assert (result.returncode, result.stderr) == (0, "")
