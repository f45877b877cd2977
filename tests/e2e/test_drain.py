"""Drains of the real edge, with curl, nghttp and Python's sockets. Each kind of connection is tests/served's."""

import http.client
import signal
import socket
import ssl
import subprocess

import pytest
from visitor import noise

from lab import wait_until

LARGE = noise(3 << 20)
NEVER = "600s"  # so that an exit shows that nothing was left


def start(lab, link, **settings):
    (lab.www / "large").write_bytes(LARGE)
    (lab.www / "small").write_text("small")
    lab.client.sysctl("net/ipv4/tcp_rmem", "4096 65536 65536")
    return lab.start_edge(link.tls_port(), **{"drain_timeout": NEVER, **settings})


def ask(peer, path):
    peer.sendall(f"GET {path} HTTP/1.1\r\nHost: a\r\n\r\n".encode())
    response = http.client.HTTPResponse(peer)
    response.begin()
    return response


def wait_for_refusal(lab, link):
    def refused():
        try:
            lab.client.connect(link.edge_address[4]).close()
        except ConnectionRefusedError:
            return True
    wait_until(refused, "a connection to be refused", 30)


@pytest.mark.parametrize("order", ["SIGTERM", "ctl"])
def test_slow_downloads_finish_while_new_connections_are_refused(lab, link, order):
    edge = start(lab, link)
    curl = ["curl", "--disable", "--silent", "--show-error", "--noproxy", "*", "--cacert", lab.authority.file]
    commands = [[*curl, link.url("/large")], [*curl, "--http1.1", link.https_url("/large")],
                [*curl, "--http1.1", "--tls-max", "1.2", link.https_url("/large")],
                [*curl, "--http2", link.https_url("/large")], ["nghttp", link.https_url("/large")]]
    with lab.client.entered():  # each stops when its pipe is full
        clients = [lab.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE)) for command in commands]
    for client in clients:
        lab.callback(client.kill)
        assert client.stdout.read(1000) == LARGE[:1000]

    edge.ctl("drain") if order == "ctl" else edge.process.popen.send_signal(signal.SIGTERM)
    wait_for_refusal(lab, link)
    assert edge.stats()["drops"]["tcp_draining"] >= 1
    for client in clients:
        assert edge.process.running()
        assert client.stdout.read() == LARGE[1000:], client.args
        assert client.wait(30) == 0, client.args
    edge.wait_for_exit()


def test_idle_clients_are_closed_cleanly_and_do_not_delay_the_exit(lab, link):
    edge = start(lab, link)
    plain, secure = lab.client.connect(link.edge_address[4]), lab.connect_tls(link, "http/1.1")
    for peer in (plain, secure):
        assert ask(peer, "/small").read() == b"small"
    mute, mute_on_443 = lab.client.connect(link.edge_address[4]), lab.client.connect(link.edge_address[4], 443)
    http2 = lab.connect_tls(link, "h2")
    edge.ctl("drain")
    edge.wait_for_exit()

    secure.suppress_ragged_eofs = False
    secure.context.options &= ~ssl.OP_IGNORE_UNEXPECTED_EOF
    assert [peer.recv(1) for peer in (plain, secure, mute, mute_on_443)] == [b""] * 4
    assert [peer.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR) for peer in (plain, secure, mute)] == [0] * 3
    assert http2.makefile("rb").read().endswith(bytes([0, 0, 8, 7]) + bytes(13))  # GOAWAY, NO_ERROR


def test_a_request_that_waits_for_its_origin_is_answered_with_a_close(lab, link):
    origin = lab.scripted_origin()

    def late(request):
        wait_until(lambda: refusing, "the drain", 60)
        request.respond(b"late")
    refusing, origin.routes["/late"] = False, late
    edge = start(lab, link, site=[origin.site()])
    peer = lab.client.connect(link.edge_address[4])
    peer.sendall(b"GET /late HTTP/1.1\r\nHost: a\r\n\r\n")
    wait_until(lambda: origin.seen("/late"), "the request to reach the origin")
    edge.ctl("drain")
    wait_for_refusal(lab, link)
    refusing = True
    answer = peer.makefile("rb").read()
    assert b"\r\nConnection: close\r\n" in answer and answer.endswith(b"\r\n\r\nlate")
    edge.wait_for_exit()


@pytest.mark.parametrize("ending", ["deadline", "SIGINT"])
def test_a_stuck_download_is_reset(lab, link, ending):
    edge = start(lab, link, drain_timeout="1s" if ending == "deadline" else NEVER)
    response = ask(lab.client.connect(link.edge_address[4]), "/large")
    edge.process.popen.send_signal(signal.SIGTERM)
    if ending == "SIGINT":
        wait_for_refusal(lab, link)
        edge.process.popen.send_signal(signal.SIGINT)
    edge.wait_for_exit()
    assert ("drain_timeout has passed" in edge.log()) == (ending == "deadline")
    with pytest.raises(ConnectionResetError):
        response.read()


def test_the_edge_serves_as_before_during_the_notice(lab, link):
    edge = start(lab, link, drain_notice=NEVER)
    edge.ctl("drain")
    peer = lab.client.connect(link.edge_address[4])
    for _ in range(2):
        response = ask(peer, "/small")
        assert (response.read(), response.getheader("Connection")) == (b"small", None)
