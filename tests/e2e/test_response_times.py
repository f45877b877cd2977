"""What makes one sample of the time to last byte, where HTTP, TLS and TCP each know a part of it."""

import threading
import time

import pytest
from h2.settings import SettingCodes
from test_http2 import Client

from lab import wait_until
from lab.monitoring import METRICS, ask, samples

PAUSE = 0.4  # longer than any delayed ACK


class Scene:
    def __init__(self, lab):
        self.lab, self.link, self.origin = lab, lab.link(), lab.scripted_origin()
        site = self.origin.site(**lab.edge_certificate().settings())
        self.edge = lab.start_edge(self.link.tls_port(), site=[site], metrics=METRICS, idle_sleep="1ms")
        self.origin.routes["/whole"] = lambda request: request.respond(b"ab")
        self.origin.routes["/lagging"] = self.lag

    def lag(self, request):
        request.send_head(fields={"Content-Length": 2})
        self.body_may_go.wait(30)
        request.send("ab")

    def totals(self):
        page = samples(ask(self.lab.server, "/metrics").text)
        return [page[f"headway_time_to_last_byte_seconds_{part}"] for part in ("count", "sum")]

    def begin(self):
        self.body_may_go = threading.Event()
        self.before = self.totals()

    def only_sample(self):
        wait_until(lambda: not any(each["send_queue"] for each in self.edge.connections()), "the last ACK")
        count, seconds = (now - then for now, then in zip(self.totals(), self.before))
        assert count == 1
        return seconds


@pytest.fixture(scope="module")
def scene(shared_lab):
    return Scene(shared_lab)


@pytest.fixture
def client(scene):
    scene.begin()
    with scene.lab.connect_tls(scene.link, "h2") as peer:
        yield Client(peer)
    scene.body_may_go.set()


def await_head(client, stream):
    while not client.answers[stream].fields:
        client.turn()


def send_and_pause(client):
    client.socket.sendall(client.h2.data_to_send())
    time.sleep(PAUSE)


def test_the_handshake_settings_and_pings_are_no_responses(scene, client):
    send_and_pause(client)
    client.h2.ping(b"12345678")
    send_and_pause(client)
    client.answer(client.ask("/whole"))
    scene.only_sample()


def test_a_body_that_lags_its_head_is_timed_with_it_whatever_frames_pass(scene, client):
    stream = client.ask("/lagging")
    await_head(client, stream)
    client.h2.ping(b"12345678")
    send_and_pause(client)
    scene.body_may_go.set()
    assert client.answer(stream).body == b"ab"
    assert scene.only_sample() >= PAUSE


def test_a_body_that_waits_for_a_window_is_one_response(scene, client):
    client.h2.update_settings({SettingCodes.INITIAL_WINDOW_SIZE: 1})
    stream = client.ask("/whole")
    await_head(client, stream)
    send_and_pause(client)
    client.h2.increment_flow_control_window(100, stream)
    assert client.answer(stream).body == b"ab"
    assert scene.only_sample() >= PAUSE


def test_a_stream_that_is_reset_adds_nothing_to_the_next(scene, client):
    stream = client.ask("/lagging")
    await_head(client, stream)
    client.h2.reset_stream(stream)
    send_and_pause(client)
    asked = time.monotonic()
    client.answer(client.ask("/whole"))
    assert scene.only_sample() <= time.monotonic() - asked
