"""The edge under a service manager and under an operator's eye. sd_notify(3) has the protocol."""

import contextlib
import json
import signal
import socket
import subprocess
import sys

import pytest

from test_capture import Capture

from lab import LabError, program, wait_until
from lab.monitoring import METRICS, ask, samples

# Stops one thread and no other, as a task of higher priority on its core would, until standard input ends.
FREEZER = """
import ctypes, sys
PTRACE_SEIZE, PTRACE_INTERRUPT = 0x4206, 0x4207
ptrace = ctypes.CDLL(None).ptrace
ptrace.argtypes = [ctypes.c_long] * 4
print(ptrace(PTRACE_SEIZE, int(sys.argv[1]), 0, 0) or ptrace(PTRACE_INTERRUPT, int(sys.argv[1]), 0, 0), flush=True)
sys.stdin.read()
"""


@contextlib.contextmanager
def frozen_worker(edge):
    with subprocess.Popen([sys.executable, "-c", FREEZER, str(edge.process.thread("worker-0"))],
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as freezer:
        if freezer.stdout.readline() != "0\n":
            pytest.skip("needs the right to ptrace")
        yield


class Manager:
    def __init__(self, lab, watchdog_seconds=None, **settings):
        self.socket = lab.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        self.socket.bind(str(lab.folder / "notify"))
        environment = [f"NOTIFY_SOCKET={lab.folder / 'notify'}"]
        if watchdog_seconds:
            environment.append(f"WATCHDOG_USEC={int(watchdog_seconds * 1e6)}")
        self.edge = lab.serve(lab.configure(**settings), ["env", *environment])

    def message(self, timeout=10):
        self.socket.settimeout(timeout)
        return dict(line.split("=", 1) for line in self.socket.recv(4096).decode().splitlines())


def test_it_is_ready_when_it_serves_and_asks_for_time_to_drain(lab, link):
    (lab.www / "a").write_text("a")
    manager = Manager(lab, drain_notice="100s", drain_timeout="200s")
    assert manager.message()["READY"] == "1"
    assert lab.curl(link.url("/a")).stdout == "a"

    manager.edge.process.popen.send_signal(signal.SIGTERM)
    stopping = manager.message()
    assert stopping["STOPPING"] == "1" and 300e6 < int(stopping["EXTEND_TIMEOUT_USEC"]) < 330e6
    assert lab.curl(link.url("/a")).stdout == "a"


def test_the_watchdog_is_fed_only_while_every_worker_polls(lab, link):
    manager = Manager(lab, watchdog_seconds=0.4)
    assert [manager.message() for _ in range(3)][1:] == [{"WATCHDOG": "1"}] * 2

    with frozen_worker(manager.edge):
        with pytest.raises(TimeoutError):
            for _ in range(100):
                manager.message(timeout=1)
        wait_until(lambda: "stopped polling" in manager.edge.log(), "the warning")
    assert manager.message() == {"WATCHDOG": "1"}


def verdicts(lab):
    return [(reply.status, reply.text) for reply in (ask(lab.server, "/health"), ask(lab.server, "/live"))]


@pytest.mark.parametrize("first", ["stats", "reload", "scrape"])
def test_a_stalled_worker_does_not_take_the_control_thread_with_it(lab, link, first):
    """The first request comes before the stall is known, and the others after."""
    (lab.www / "a").write_text("a")
    edge = lab.start_edge(metrics=METRICS)

    def try_to(verb):
        if verb == "scrape":
            assert samples(ask(lab.server, "/metrics").text)['headway_state{state="stalled"}'] == 1
        else:
            with pytest.raises(LabError, match=f"ctl {verb} failed: .*a worker has stopped polling"):
                edge.ctl(verb)

    with frozen_worker(edge):
        for verb in (first, "stats", "connections", "reload", "scrape"):
            try_to(verb)
        assert verdicts(lab) == [(503, "stalled\n")] * 2
    wait_until(lambda: "polling again" in edge.log(), "the recovery")
    assert verdicts(lab) == [(200, "serving\n")] * 2
    assert lab.curl(link.url("/a")).stdout == "a"
    edge.ctl("reload")
    stats = edge.stats()
    assert (stats["http"]["requests"], stats["reloads"]["succeeded"]) == (1, 1)


def test_a_capture_can_end_and_a_drain_begin_during_a_stall(lab, link):
    edge = lab.start_edge(drain_notice="100s")
    capture = Capture(lab, edge)
    with frozen_worker(edge):
        capture.process.kill()
        capture.process.wait()
        wait_until(lambda: "stopped polling" in edge.log(), "the warning")
        assert edge.ctl("drain").startswith("draining")
        assert "capture: ended" not in edge.log()  # the worker may be using its memory
    wait_until(lambda: "capture: ended" in edge.log(), "the capture to be freed")


def test_the_live_view_adds_up_to_what_was_sent(lab, link, edge):
    (lab.www / "a").write_text("a")
    watch = lab.spawn(lab.server, program("headway"), "ctl", "--config", edge.config, "stats", "--watch", "--json",
                      "--interval", 0.1)
    watch.wait_for(watch.log, "its first line")
    lab.curl(link.url("/a?[1-50]"), "--no-globoff")

    def total(field):
        lines = [json.loads(line) for line in watch.log().split("\n")[:-1]]
        return round(sum(line[field] * line["interval_seconds"] for line in lines))
    watch.wait_for(lambda: total("requests_per_second") == 50, "all the requests to be shown")
    assert total("connections_per_second") == 1
    assert watch.stop(signal.SIGINT) == 0


def test_the_live_view_ends_with_the_edge(lab, link, edge):
    watch = lab.spawn(lab.server, program("headway"), "ctl", "--config", edge.config, "stats", "--watch")
    watch.wait_for(lambda: watch.log().count("\n") == 2, "a heading and a line")
    assert watch.log().startswith("rx pkt/s")
    edge.stop()
    assert watch.wait() == 1 and "edge" in watch.log().splitlines()[-1]
