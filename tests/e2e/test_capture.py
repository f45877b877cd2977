"""`headway ctl capture`, read by tshark and tcpdump, and compared with what the client's kernel saw."""

import json
import random
import re
import signal
import socket
import subprocess
import time
from decimal import Decimal
from pathlib import Path

import pytest
from scapy.layers.inet import ICMP, IP
from scapy.layers.l2 import Dot1Q, Ether

from lab import isolate, program, wait_until
from lab.process import run


class Capture:
    """It has begun by the time that this is made."""

    def __init__(self, lab, edge, *options, piped=False):
        name = f"capture-{random.getrandbits(32)}"
        self.file, self.log = lab.folder / f"{name}.pcapng", lab.folder / f"{name}.log"
        command = [program("headway"), "ctl", "--config", edge.config, "capture", "-w", "-" if piped else self.file]
        with self.log.open("w") as log:
            self.process = lab.enter_context(subprocess.Popen([*command, *map(str, options)], stdout=subprocess.PIPE,
                                                              stderr=log))
        lab.callback(self.process.kill)
        wait_until(lambda: self.log.read_text().endswith("\n"), "the capture to begin", 30)
        assert self.log.read_text().startswith("capturing on ")

    def end(self, how=signal.SIGINT):
        """The closing line's counts of packets captured and dropped."""
        if how:
            self.process.send_signal(how)
        assert self.process.wait(30) == 0, self.log.read_text()
        return tuple(map(int, re.search(r"(\d+) packets? captured, (\d+) dropped", self.log.read_text()).groups()))


def tshark(file, *fields, options=()):
    listing = run("tshark", "-n", "-r", file, *options, "-T", "fields", *(f"-e{field}" for field in fields)).stdout
    return [line.split("\t") for line in listing.splitlines()]


def tcpdump_reading(file):
    """As root, tcpdump changes to a user of its own, which a user namespace lacks. In a further one it is not root."""
    return [*([] if isolate() else ["unshare", "--user"]), "tcpdump", "-n", "-r", file]


def tcpdump(file, *arguments, times="-t", check=True):
    return run(*tcpdump_reading(file), times, *arguments, check=check).stdout.splitlines()


def frames(file, *expression):
    """Each packet's bytes, in hexadecimal, and its time."""
    listing = "\n".join(tcpdump(file, "--nano", "-xx", *expression, times="-tt"))
    return [(dump.strip(), Decimal(moment)) for moment, dump in re.findall(r"^(\S+) .*((?:\n\t.*)+)", listing, re.M)]


def ping(lab, link, count=1):
    lab.client.run("ping", "-c", count, "-A", "-w", 30, link.edge_address[4])


def publish(lab, size):
    body = random.Random(size).randbytes(size)
    (lab.www / "body").write_bytes(body)
    return body


def download(lab, link, family=4):
    lab.curl("-o", lab.folder / "got", link.url("/body", family))
    return (lab.folder / "got").read_bytes()


def shares_memory(edge):
    return "headway-capture" in Path(f"/proc/{edge.process.pid}/maps").read_text()


@pytest.mark.parametrize("link", ["af_packet", "af_xdp", "tap"], indirect=True)
def test_tshark_reassembles_a_download(lab, link, edge):
    body = publish(lab, 700_001)
    capture = Capture(lab, edge)
    assert download(lab, link) == body
    captured, dropped = capture.end()

    rows = tshark(capture.file, "frame.interface_name", "frame.packet_flags_direction", "eth.src", "frame.comment",
                  options=["--export-objects", f"http,{lab.folder / 'objects'}",
                           "-o", "tcp.reassemble_out_of_order:true"])
    assert (lab.folder / "objects/body").read_bytes() == body
    assert (len(rows), dropped) == (captured, 0)
    assert {(name, int(direction, 0), source == link.client_mac) for name, direction, source, _ in rows} == {
        ("e0", 1, True), ("e0", 2, False)}
    assert any("checksums" in row[3] for row in rows) == (link.kind == "tap")
    assert capture.file.stat().st_mode & 0o777 == 0o600


@pytest.mark.root  # for tcpdump
def test_it_agrees_with_tcpdump_at_the_clients_end(lab, link, edge):
    publish(lab, 100_000)
    theirs = lab.folder / "theirs.pcap"
    peer = lab.spawn(lab.client, "tcpdump", "-Z", "root", "-n", "-U", "-i", link.client_interface, "-w", theirs, "tcp")
    peer.wait_for(lambda: "listening on" in peer.log(), "tcpdump to listen")
    capture = Capture(lab, edge, "--filter", "tcp")
    download(lab, link, 4)
    download(lab, link, 6)
    wait_until(lambda: all(row["state"] == "TIME-WAIT" for row in edge.connections()), "the connections to close")
    captured, _ = capture.end()
    wait_until(lambda: len(tcpdump(theirs, check=False)) >= captured, "tcpdump to write")
    peer.stop()

    # The client's kernel sends from any core, so its packets may pass each other on the way.
    for source, sender, receiver, order in ((link.client_mac, theirs, capture.file, sorted),
                                            (link.edge_mac, capture.file, theirs, list)):
        sent, arrived = (order(frames(file, f"ether src {source}")) for file in (sender, receiver))
        assert [dump for dump, _ in sent] == [dump for dump, _ in arrived] != []
        delays = [end - start for (_, start), (_, end) in zip(sent, arrived)]
        assert min(delays) > -0.0005  # by the two clocks, nothing arrives before it leaves
    ours = [moment for _, moment in frames(capture.file)]
    assert len(ours) == captured
    assert ours == sorted(ours) and any(moment * 10**6 % 1 for moment in ours)


def test_a_vlans_tags_are_shown_though_the_kernel_strips_them(lab, link):
    lab.client.sysctl(f"net/ipv6/conf/{link.client_interface}/disable_ipv6", 1)
    edge = lab.start_edge(link.port(vlan=7), idle_sleep="10ms")
    capture = Capture(lab, edge, "--filter", "vlan 7 and icmp", "--count", 2)
    edge.ctl("reload")
    echo = IP(src=link.client_address[4], dst=link.edge_address[4]) / ICMP()
    with lab.client.entered(), socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as wire:
        for vlan in (8, 7):
            frame = Ether(src=link.client_mac, dst=link.edge_mac) / Dot1Q(vlan=vlan) / echo
            wire.sendto(bytes(frame), (link.client_interface, 0))
    assert capture.end(None) == (2, 0)
    assert [re.findall(r"vlan \d+|echo \w+", line) for line in tcpdump(capture.file, "-e")] == [
        ["vlan 7", "echo request"], ["vlan 7", "echo reply"]]


@pytest.mark.two_cores
def test_the_packets_of_all_workers_and_ports_are_in_order(lab):
    first, second = lab.link(), lab.link()
    edge = lab.start_edge(first.port(device=f"{first.device},qpairs=2"), second.port(), workers=2)
    capture = Capture(lab, edge, "--filter", "icmp or tcp[tcpflags] & tcp-syn != 0")
    for link in (first, second, first):
        ping(lab, link, 2)
        lab.curl(link.url("/absent"))
    capture.end()
    rows = tshark(capture.file, "frame.interface_name", "icmp.type", "tcp.flags.ack")
    exchange = [["8", ""], ["0", ""], ["8", ""], ["0", ""], ["", "0"], ["", "1"]]
    assert rows == [[name, *row] for name in ("e0", "e1", "e0") for row in exchange]

    capture = Capture(lab, edge, "--filter", "icmp", "--port", "e1")
    ping(lab, first)
    ping(lab, second)
    assert capture.end() == (2, 0)
    assert all("198.18.1.1" in line for line in tcpdump(capture.file))


def test_filters_and_limits(lab, link, edge):
    publish(lab, 20_000)
    for expression, words in (("icmp and inbound", "echo request"), ("icmp and outbound", "echo reply"),
                              ("tcp[((tcp[12] & 0xf0) >> 2):4] = 0x48545450", "HTTP/1.1 200")):
        capture = Capture(lab, edge, "--filter", expression)
        ping(lab, link)
        download(lab, link)
        capture.end(signal.SIGTERM)
        assert {words in line for line in tcpdump(capture.file)} == {True}

    capture = Capture(lab, edge, "--filter", "greater 1514", "--count", 3, "--snaplen", 71, "--json")
    download(lab, link)
    assert capture.end(None) == (3, 0)
    assert json.load(capture.process.stdout) == {"captured": 3, "dropped": 0, "edge_stopped": False}
    assert tshark(capture.file, "frame.cap_len", "frame.len") == [["71", "1514"]] * 3

    began = time.monotonic()
    capture = Capture(lab, edge, "--filter", "udp", "--seconds", 0.3)
    assert capture.end(None) == (0, 0) and time.monotonic() - began > 0.3
    assert tcpdump(capture.file) == []


def test_it_pipes_into_tcpdump_and_ends_with_it(lab, link, edge):
    capture = Capture(lab, edge, "--filter", "icmp", piped=True)
    reader = subprocess.Popen([*tcpdump_reading("-"), "-c", "2"], stdin=capture.process.stdout,
                              stdout=subprocess.PIPE, text=True)
    lab.callback(reader.kill)
    capture.process.stdout.close()
    ping(lab, link)
    assert re.findall(r"echo \w+", reader.communicate(timeout=30)[0]) == ["echo request", "echo reply"]
    assert capture.end(None) == (2, 0)


def test_a_stuck_reader_starves_only_the_capture(lab, link, edge):
    body = publish(lab, 40_000_000)
    capture = Capture(lab, edge, piped=True)
    assert download(lab, link) == body
    start = capture.process.stdout.read(2_000_000)  # which makes room for a packet that tells of the gap
    ping(lab, link)
    capture.process.send_signal(signal.SIGINT)
    wait_until(lambda: not shares_memory(edge), "the edge to end the capture, though the reader is still stuck")

    capture.file.write_bytes(start + capture.process.stdout.read())
    captured, dropped = capture.end(None)
    assert captured + dropped > len(body) / 1460
    gaps = [int(gap or 0) for gap, in tshark(capture.file, "frame.drop_count", options=["--disable-protocol", "eth"])]
    assert len(gaps) == captured and sum(gaps) == dropped > 0
    # The file ends with the port's statistics. Option 5 of that block is isb_ifdrop.
    assert b"\5\0\10\0" + dropped.to_bytes(8, "little") in capture.file.read_bytes()[-100:]


def test_a_killed_capture_makes_way_and_a_stopping_edge_leaves_a_whole_file(lab, link, edge):
    body = publish(lab, 100_000)
    killed = Capture(lab, edge)
    assert shares_memory(edge)
    killed.process.kill()
    wait_until(lambda: not shares_memory(edge), "the edge to end the capture")
    assert download(lab, link) == body

    capture = Capture(lab, edge, "--filter", "icmp")
    ping(lab, link)
    edge.stop()
    assert capture.end(None) == (2, 0) and "the edge has stopped" in capture.log.read_text()
    assert len(tcpdump(capture.file)) == 2


def test_a_refusal_says_why_and_spares_the_file(lab, link, edge, headway):
    file = lab.folder / "earlier.pcapng"
    file.write_text("x" * 5000)
    file.chmod(0o644)

    def refused(status, words, *options, to=file):
        result = headway("ctl", "--config", edge.config, "capture", *(["-w", to] if to else []), *options)
        assert result.returncode == status and words in result.stderr, result.stderr
        assert file.read_text() == "x" * 5000

    refused(2, "syntax error", "--filter", "tcp port and")
    refused(2, "loops", "--filter", "ip6 protochain 6")
    refused(2, "instructions", "--filter", " or ".join(f"host 198.19.0.{i}" for i in range(250)))
    refused(2, "needs -w", to=None)
    for option, value in (("--count", 0), ("--count", -1), ("--seconds", "nan"), ("--snaplen", 300_000)):
        refused(2, "give a ", option, value)
    refused(1, 'no port "e9"; did you mean "e0"?', "--port", "e9")
    refused(1, "No such file or directory", to=lab.folder / "absent/file")
    refused(1, "No space left", to="/dev/full")
    first = Capture(lab, edge, "--filter", "icmp")
    refused(1, "a capture is already running, for process")
    ping(lab, link)
    assert first.end() == (2, 0)

    assert headway("ctl", "--config", edge.config, "capture", "-w", file, "--seconds", 0.001).returncode == 0
    assert file.stat().st_mode & 0o777 == 0o600 and b"xxxx" not in file.read_bytes()
