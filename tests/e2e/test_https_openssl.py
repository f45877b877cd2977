"""openssl s_client against a TLS listener. What was agreed is read from its own trace of the messages."""

import contextlib
import fcntl
import http.client
import re
import subprocess
import termios

import h2.connection
import h2.events
import pytest

from lab import wait_until
from stage import CACHED, PROTOCOLS, STATIC, TWO_WORKERS, Stage, both_certificates
from visitor import noise

BODY = noise(300_000)
TLS13_SUITES = ["TLS_AES_128_GCM_SHA256", "TLS_AES_256_GCM_SHA384", "TLS_CHACHA20_POLY1305_SHA256"]
TLS12_SUITES = [f"ECDHE-{key}-{cipher}" for key in ("ECDSA", "RSA")
                for cipher in ("AES128-GCM-SHA256", "AES256-GCM-SHA384", "CHACHA20-POLY1305")]


class Client(contextlib.AbstractContextManager):
    """Speaks HTTP through s_client's standard input and output."""

    def __init__(self, lab, link, protocol, *options, host=STATIC):
        self.host, self.trace = host, lab.folder / "trace"
        self.trace.write_text("")
        command = ["timeout", 60, "openssl", "s_client", "-connect", f"{link.edge_address[4]}:443", "-brief",
                   "-servername", host, "-verify_hostname", host, "-CAfile", lab.authority.file, "-verify_return_error",
                   "-alpn", protocol, "-msg", "-msgfile", self.trace, *options]
        with lab.client.entered():
            self.process = subprocess.Popen(list(map(str, command)), stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                            stderr=subprocess.PIPE)
        self.h2 = h2.connection.H2Connection() if protocol == "h2" else None
        if self.h2:
            self.h2.initiate_connection()

    def __exit__(self, *_):
        self.summary = self.process.communicate()[1].decode()
        print(self.summary)

    def messages(self, direction):
        """The names of the handshake messages and alerts that it received ("<<<") or sent (">>>")."""
        return re.findall(rf"(?m)^{direction} .*(?:Handshake|Alert) \[length \w+\], (.*)$", self.trace.read_text())

    def send(self, data):
        self.process.stdin.write(data)
        self.process.stdin.flush()

    def update_key(self, ask_back):
        before = self.messages(">>>").count("KeyUpdate")
        # s_client takes a letter for a command only at the start of a read.
        wait_until(lambda: not any(fcntl.ioctl(self.process.stdin, termios.FIONREAD, bytes(4))), "s_client to read")
        self.send(b"K\n" if ask_back else b"k\n")
        wait_until(lambda: self.messages(">>>").count("KeyUpdate") > before, "s_client to send a KeyUpdate")

    def get(self, path):
        return self._get_by_h2(path) if self.h2 else self._get_by_http1(path)

    def _get_by_http1(self, path):
        self.send(f"GET {path} HTTP/1.1\r\nHost: {self.host}\r\n\r\n".encode())
        assert self.process.stdout.readline().startswith(b"HTTP/1.1 200")
        return self.process.stdout.read(int(http.client.parse_headers(self.process.stdout)["Content-Length"]))

    def _get_by_h2(self, path):
        stream, body = self.h2.get_next_available_stream_id(), b""
        fields = {":method": "GET", ":scheme": "https", ":authority": self.host, ":path": path}
        self.h2.send_headers(stream, fields.items(), end_stream=True)
        self.h2.increment_flow_control_window(len(BODY))
        self.h2.increment_flow_control_window(len(BODY), stream)
        while True:
            self.send(self.h2.data_to_send())
            received = self.process.stdout.read1()
            assert received
            for event in self.h2.receive_data(received):
                if isinstance(event, h2.events.DataReceived):
                    body += event.data
                elif isinstance(event, h2.events.StreamEnded):
                    return body


@pytest.fixture(autouse=True)
def content(lab):
    (lab.www / "a").write_bytes(BODY)


@pytest.mark.parametrize("loss", [0, 2])
@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_every_suite_of_both_versions_carries_a_download(lab, link, protocol, loss):
    stage = Stage(lab, link, loss=loss, **both_certificates(lab))
    for suite in TLS13_SUITES + TLS12_SUITES:
        options = ("-tls1_3", "-ciphersuites") if suite in TLS13_SUITES else ("-tls1_2", "-cipher")
        with Client(lab, link, protocol, *options, suite, host=CACHED if loss else STATIC) as client:
            assert client.get("/a") == BODY
        assert f"Ciphersuite: {suite}\n" in client.summary
    stage.finish()


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_keys_are_updated_one_way_and_both_ways(lab, link, protocol):
    stage = Stage(lab, link)
    for suite in TLS13_SUITES:
        with Client(lab, link, protocol, "-tls1_3", "-ciphersuites", suite) as client:
            assert client.get("/a") == BODY
            # RFC 8446 §4.6.3: an answer is owed only if asked for, and before any more data.
            for ask_back, answers in ((False, 0), (True, 1), (True, 2)):
                client.update_key(ask_back)
                assert client.get("/a") == BODY
                assert client.messages("<<<").count("KeyUpdate") == answers
    stage.finish()


@pytest.mark.parametrize("workers", [1, TWO_WORKERS])
@pytest.mark.parametrize("version", ["-tls1_3", "-tls1_2"])
def test_a_session_is_resumed_by_whichever_worker_gets_it(lab, link, version, workers):
    stage, session = Stage(lab, link, workers), lab.folder / "session"

    def is_full(protocol, option):
        with Client(lab, link, protocol, version, option, session) as client:
            assert client.get("/a") == BODY
            return "Certificate" in client.messages("<<<")

    assert is_full("http/1.1", "-sess_out")
    for attempt in range(40):
        assert not is_full(PROTOCOLS[attempt % 2], "-sess_in")
        if attempt > 0 and all(worker["connections_established"] for worker in stage.edge.stats()["workers"]):
            break
    assert all(worker["connections_established"] for worker in stage.finish()["workers"])


@pytest.mark.parametrize("version", ["-tls1_3", "-tls1_2"])
def test_a_connection_that_the_edge_ends_has_a_close_notify(lab, link, version):
    stage = Stage(lab, link)
    with Client(lab, link, "http/1.1", version) as client:
        client.send(f"GET /a HTTP/1.1\r\nHost: {STATIC}\r\nConnection: close\r\n\r\n".encode())
        assert client.process.stdout.read().endswith(BODY)
        assert client.messages("<<<")[-1] == "warning close_notify"
    stage.finish()
