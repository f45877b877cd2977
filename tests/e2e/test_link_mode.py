"""headway-gen's link mode between curl and nginx, both on Linux. A busy machine only slows it, so times have floors."""

import json
import os
import re
import socket

import pytest

from lab import LabError, program, wait_until

BODY = os.urandom(300_000)


@pytest.fixture
def bottleneck(lab):
    made = lab.bottleneck("--buffers", 1000)
    (lab.www / "file").write_bytes(BODY)
    with lab.nginx(made.link):
        yield made


def fetch(lab, link, family=4):
    """Returns the seconds taken."""
    result = lab.curl(link.url("/file", family), "--output", lab.folder / "copy", "--write-out", "%{time_total}")
    assert (lab.folder / "copy").read_bytes() == BODY
    return float(result.stdout)


def settled(bottleneck, direction="forward"):
    """A direction's counts, at a moment when it holds no frame."""
    def empty():
        counts = bottleneck.stats()[direction]
        return counts if counts["rx_packets"] == counts["tx_packets"] + counts["lost"] + counts["overflowed"] else None
    return wait_until(empty, "the link to empty")


def test_nothing_is_faster_than_the_rate_and_delay_allow(lab, bottleneck):
    bottleneck.set(delay="10ms", reverse_delay="30ms")
    pings = lab.client.run("ping", "-c", 3, "-i", 0.05, "-w", 30, bottleneck.link.edge_address[4]).stdout
    assert min(map(float, re.findall(r"time=([\d.]+) ms", pings))) >= 40
    bottleneck.set(delay=0, reverse_delay="same", rate="10Mbit/s")
    assert fetch(lab, bottleneck.link) >= len(BODY) * 8 / 10e6
    counts = settled(bottleneck)
    assert len(BODY) < counts["rx_tcp_payload_bytes"] < counts["rx_bytes"] == counts["tx_bytes"]


def test_linux_sees_each_fault_and_the_file_survives(lab, bottleneck):
    bottleneck.set(rate="50Mbit/s", delay="2ms", queue=5, loss="3%", reorder="5%", affect="data")
    fetch(lab, bottleneck.link)
    counts = settled(bottleneck)
    assert min(counts["lost"], counts["reordered"], lab.client.counters()["TcpExtTCPOFOQueue"]) > 0
    assert lab.server.counters()["TcpRetransSegs"] >= counts["lost"]
    assert bottleneck.stats()["reverse"]["lost"] == bottleneck.stats()["error_count"] == 0


def test_a_script_loses_just_the_packets_that_it_names(lab, bottleneck):
    bottleneck.set(drop="3,20-21", affect="data")
    fetch(lab, bottleneck.link)
    assert settled(bottleneck)["lost"] == 3 <= lab.server.counters()["TcpRetransSegs"]


@pytest.mark.parametrize("family", [4, 6])
def test_linux_receives_every_mark_with_good_checksums(lab, bottleneck, family):
    lab.client.sysctl("net/ipv4/tcp_ecn", 1)
    bottleneck.set(rate="20Mbit/s", mark=5)
    fetch(lab, bottleneck.link, family)
    name = "IpExtInCEPkts" if family == 4 else "Ip6InCEPkts"
    wait_until(lambda: lab.client.counters()[name] == settled(bottleneck)["marked"] > 0, "every mark")
    seen = lab.client.counters()
    assert seen["IpExtInCsumErrors"] == seen["TcpInCsumErrors"] == 0
    assert lab.server.counters()["TcpExtTCPDeliveredCE"] > 0


def test_a_loss_of_its_own_is_an_error(lab, bottleneck):
    link = bottleneck.link
    lab.client.ip(f"neighbour replace {link.edge_address[4]} lladdr {link.edge_mac} dev {link.client_interface}",
                  f"link set {link.client_interface} mtu 1600")
    link.middle.ip(f"link set to-{link.client_interface} mtu 1600")
    bottleneck.set(delay="1000s", queue=5000)
    with lab.client.entered(), socket.socket(type=socket.SOCK_DGRAM) as sender:
        for size in [1550] + [10] * 1001:
            sender.sendto(bytes(size), (link.edge_address[4], 9))
    wait_until(lambda: bottleneck.stats()["errors"]["no_buffer"], "the buffers to run out")
    assert bottleneck.stats()["errors"]["oversized"] == 1
    with pytest.raises(LabError, match='loss: "1" is not a percentage'):
        bottleneck.set(loss=1)
    assert bottleneck.process.stop() == 1


def run_on_null_devices(lab, count, *options):
    devices = [f"--vdev=net_null{number},no-rx=1" for number in range(count)]
    return lab.client.run(program("headway-gen"), "-l", lab.cores[0], "--no-huge", "--no-pci", *devices, "--",
                          "--mode", "link", "--buffers", 100, *options, check=False)


def test_an_idle_link_sleeps_and_ends_after_its_duration(lab):
    result = run_on_null_devices(lab, 2, "--duration", 0.2, "--json", "--poll-period", "5ms")
    totals = json.loads(result.stdout)
    assert result.returncode == 0 and totals["final"] and totals["seconds"] >= 0.2 and totals["busy"] < 0.5


def test_it_needs_two_ports(lab):
    result = run_on_null_devices(lab, 1)
    assert result.returncode == 2 and "two ports" in result.stderr
