"""The real edge's access log, as GoAccess, Python's json and logrotate find it. The details are tests/served's."""

import json
import os
import re
import signal
import socket
import struct
import time
from datetime import datetime

import pytest
from visitor import noise

from lab import program, wait_until
from lab.process import run

LARGE = noise(2 << 20)


def start(lab, link, wrapper=(), **settings):
    (lab.www / "small").write_text("small")
    (lab.www / "large").write_bytes(LARGE)
    return lab.serve(lab.configure(link.tls_port(), **{"access_log": lab.folder / "access.log", **settings}), wrapper)


def lines(file, count):
    wait_until(lambda: file.exists() and file.read_bytes().count(b"\n") >= count, f"{count} lines in {file.name}")
    found = file.read_text(encoding="ascii").splitlines()
    assert len(found) == count
    return found


def exchange(lab, link, request):
    with lab.client.connect(link.edge_address[4]) as peer:
        peer.sendall(request)
        return peer.makefile("rb").read()


def numbers_in(*files):
    return sorted(int(re.fullmatch(r'198\.18\.0\.2 .*"GET /small\?(\d+) .* congestion=reno', line)[1])
                  for file in files if file.exists() for line in file.read_text().splitlines())


def rotate(lab, directives):
    (lab.folder / "rotation").write_text(f"{lab.folder / 'access.log'} {{\nrotate 100\n{directives}\n}}\n")
    run("/usr/sbin/logrotate", "--force", "--state", lab.folder / "state", lab.folder / "rotation")


def test_goaccess_reads_the_combined_format(lab, link):
    start(lab, link)
    lab.curl(link.url("/small"), link.url("/large", family=6), "-o/dev/null", "-o/dev/null", "-e", "http://a.test/b")
    lab.curl("--http2", link.https_url("/small"), link.https_url("/none"))
    exchange(lab, link, b'GET /small HTTP/1.0\r\nUser-Agent: " 500 1 "\xff\\\r\n\r\n')
    lines(lab.folder / "access.log", 5)
    report = json.loads(run("goaccess", "--no-global-config", "--log-format=COMBINED", "--output=json",
                            lab.folder / "access.log").stdout)
    totals = [report["general"][name] for name in ("valid_requests", "failed_requests", "bandwidth")]
    assert totals == [5, 0, len(LARGE) + 3 * len("small") + len("404 Not Found\n")]
    assert {row["data"][:3]: row["hits"]["count"] for row in report["status_codes"]["data"]} == {"2xx": 4, "4xx": 1}
    assert {row["data"] for row in report["hosts"]["data"]} == set(link.client_address.values())
    assert [row["data"] for row in report["referring_sites"]["data"]] == ["a.test"]


def test_json_agrees_with_what_the_clients_saw(lab, link):
    origin = lab.scripted_origin()
    origin.routes["/kept"] = lambda request: request.respond(b"kept", fields={"Cache-Control": "max-age=600"})
    origin.routes["/never"] = lambda request: request.hang()
    start(lab, link, access_log_format="JSON", site=[origin.site("cached"), {"hosts": ["*"], "root": lab.www}])
    log, began = lab.folder / "access.log", time.time()

    port = lab.curl("--http2", "-HHost: cached", link.https_url("/kept"), "-o/dev/null", "-w%{local_port}").stdout
    miss = json.loads(lines(log, 1)[-1])
    assert began - 1 < datetime.fromisoformat(miss.pop("time")).timestamp() < time.time() + 1
    assert 0 < miss.pop("rtt_us") < 1e6 * (time.time() - began) > miss.pop("duration_us") > 0
    assert miss.pop("cwnd") >= miss["mss"] and miss.pop("retransmissions") >= 0
    assert miss.pop("user_agent").startswith("curl/")
    assert miss == {"client": link.client_address[4], "client_port": int(port), "host": "cached", "method": "GET",
                    "target": "/kept", "protocol": "HTTP/2.0", "tls": "TLSv1.3", "status": 200, "bytes": 4,
                    "completed": True, "cache": "uri-miss", "referer": None, "mss": 1448, "congestion": "reno"}

    def last(count, *names):
        line = json.loads(lines(log, count)[-1])
        return [line[name] for name in names]

    lab.curl("--http1.1", "-HHost: cached", link.https_url("/kept"))
    assert last(2, "cache", "protocol", "bytes") == ["hit", "HTTP/1.1", 4]
    assert b" 400 " in exchange(lab, link, 'GET /"\x1b HTTP/1.1\r\nUser-Agent: é𝄞\\'.encode() + b"\xff\r\n\r\n")
    assert last(3, "status", "target", "user_agent", "tls") == [400, '/"\x1b', "é𝄞\\ÿ", None]

    def abandon(path, host, condition):
        with lab.client.connect(link.edge_address[4]) as peer:
            peer.sendall(f"GET {path} HTTP/1.1\r\nHost: {host}\r\n\r\n".encode())
            wait_until(lambda: condition(peer), "the moment to give up")
            peer.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))

    abandon("/never", "cached", lambda peer: origin.seen("/never"))
    assert last(4, "status", "bytes", "completed") == [499, 0, False]
    lab.client.sysctl("net/ipv4/tcp_rmem", "4096 65536 65536")
    abandon("/large", "a", lambda peer: len(peer.recv(20_000, socket.MSG_PEEK)) == 20_000)
    status, size, completed = last(5, "status", "bytes", "completed")
    assert (status, completed) == (200, False) and 19_000 < size < 65_536

    with lab.client.connect(link.edge_address[4]) as peer:
        peer.sendall(b"GET /unfini")
        peer.shutdown(socket.SHUT_WR)
        assert last(6, "status", "target") == [400, "/unfini"]


def test_logrotate_loses_no_line_under_load_and_a_drain_writes_the_last(lab, link):
    edge = start(lab, link)
    client = lab.spawn(lab.client, "curl", "--disable", "--silent", "--noproxy", "*", "--rate", "500/s",
                       link.url("/small?[1-800]"))
    log, rotations = lab.folder / "access.log", 0
    while client.running() and rotations < 50:
        wait_until(lambda: not client.running() or log.exists() and log.stat().st_size > 10_000, "lines to rotate", 60)
        rotate(lab, f"missingok\npostrotate\nkill -USR1 {edge.process.pid}\nendscript")
        rotations += 1
    assert client.wait() == 0 and rotations > 1
    lab.curl(link.url("/small?801"))
    edge.stop(signal.SIGTERM)
    assert numbers_in(*lab.folder.glob("access.log*")) == list(range(1, 802))


def test_copytruncate_leaves_no_hole_and_a_failed_reopening_keeps_the_file(lab, link):
    edge, log = start(lab, link), lab.folder / "access.log"
    lab.curl(link.url("/small?1"))
    lines(log, 1)
    rotate(lab, "copytruncate")
    log.rename(lab.folder / "moved")
    log.mkdir()
    edge.process.popen.send_signal(signal.SIGUSR1)
    wait_until(lambda: f"cannot open {log}: Is a directory" in edge.log(), "the warning")
    lab.curl(link.url("/small?2"))
    edge.stop()
    assert (numbers_in(lab.folder / "access.log.1"), numbers_in(lab.folder / "moved")) == ([1], [2])


def test_a_reload_switches_moves_and_reopens_it(lab, link, headway):
    edge, first, second = start(lab, link, access_log=None), lab.folder / "first", lab.folder / "second"

    def reload_and_ask(number, **settings):
        result = headway("ctl", "--config", lab.configure(link.tls_port(), **settings), "reload")
        lab.curl(link.url(f"/small?{number}"))
        return result

    lab.curl(link.url("/small?0"))
    reload_and_ask(1, access_log=first)
    lines(first, 1)
    assert "cannot open /dev/null/log" in reload_and_ask(2, access_log="/dev/null/log").stderr
    lines(first, 2)
    first.rename(lab.folder / "moved")
    reload_and_ask(3, access_log=first)
    lines(first, 1)
    reload_and_ask(4, access_log=second, access_log_format="json")
    lines(second, 1)
    reload_and_ask(5)
    edge.stop()
    assert (numbers_in(lab.folder / "moved"), numbers_in(first)) == ([1, 2], [3])
    assert json.loads(second.read_text())["target"] == "/small?4"


def test_standard_output_may_be_a_pipe_that_sticks(lab, link):
    os.mkfifo(pipe := lab.folder / "pipe")
    reader = lab.enter_context(open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb", buffering=0))
    edge = start(lab, link, ["sh", "-c", 'exec "$@" > "$0"', pipe], access_log="-", access_log_format="json")
    answers = lab.curl("--no-globoff", "-A", "é" * 500, link.url(f"/small?{'q' * 8000}[1-500]")).stdout
    assert answers == "small" * 500
    wait_until(lambda: edge.stats()["http"]["log_lines_lost"] > 0, "lines to be dropped")

    text = bytearray()

    def all_accounted_for():
        for _ in range(200):
            text.extend(reader.read(1 << 20) or b"")
            time.sleep(0.001)
        counts = edge.stats()["http"]
        return text.count(b"\n") == counts["log_lines"] == 500 - counts["log_lines_lost"]
    wait_until(all_accounted_for, "the backlog", 60)
    assert {json.loads(line)["user_agent"] for line in text.splitlines()} == {"é" * 500}

    lab.curl("--no-globoff", link.url(f"/small?{'q' * 8000}[1-20]"))
    edge.stop()  # in spite of the pipe
    assert "access_log: lines lost" in edge.log()


def test_a_full_disk_costs_only_lines(lab, link):
    edge = start(lab, link, access_log="/dev/full")
    assert lab.curl("--no-globoff", link.url("/small?[1-3]")).stdout == "small" * 3
    wait_until(lambda: edge.stats()["http"]["log_lines_lost"] == 3, "the lines to be counted")
    assert edge.log().count("/dev/full: No space left on device") == 1


@pytest.mark.parametrize("path, error", [
    ("nowhere/access.log", r"headway.toml:\d+: access_log: there is no folder .*/nowhere"),
    (".", r"headway.toml:\d+: access_log: .* is a folder"),
    ("/dev/null/access.log", r"access_log: cannot open /dev/null/access.log: Not a directory"),
])
def test_an_unusable_path_stops_the_start(lab, link, path, error):
    result = lab.server.run(program("headway"), "serve", "--config", lab.configure(access_log=path), check=False)
    assert result.returncode != 0 and re.search(error, result.stderr), result.stderr
