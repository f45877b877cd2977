"""SACK, ECN and each algorithm against Linux's TCP."""

import filecmp
import random

import pytest

from lab import wait_until


def download(lab, link, family=4):
    (lab.www / "file").write_bytes(random.Random(1).randbytes(3_000_000))
    lab.curl("--fail", "--output", lab.folder / "copy", link.url("/file", family), timeout=60)
    assert filecmp.cmp(lab.folder / "copy", lab.www / "file", shallow=False)


def set_client(lab, setting, value):
    lab.client.run("sh", "-c", f"echo {value} > /proc/sys/net/ipv4/{setting}")


@pytest.mark.parametrize("congestion", ["reno", "cubic", "bbr"])
def test_each_algorithm_repairs_losses_with_sack_and_without(lab, link, congestion):
    edge = lab.start_edge(link.port(tcp={"congestion": congestion}))
    link.lose(to_client=2)
    download(lab, link)
    wait_until(lambda: edge.connections() == [], "the close, whose FIN may need a probe too")
    tcp, lost = edge.stats()["tcp"], link.lost()["to_client"]
    assert tcp["fast_retransmits"] > 0 and tcp["sacks_ignored"] == 0
    assert lost / 2 < tcp["retransmissions"] < 2 * lost
    assert lab.client.counters()["TcpExtTCPOFOQueue"] > 0

    set_client(lab, "tcp_sack", 0)
    download(lab, link)
    assert edge.stats()["tcp"]["tail_probes"] == tcp["tail_probes"]


@pytest.mark.parametrize("family", [4, 6])
def test_marks_slow_the_sender_and_linux_stops_echoing_them(lab, link, edge, family):
    set_client(lab, "tcp_ecn", 1)
    link.mark_congestion(family, "numgen inc mod 200 == 100")
    download(lab, link, family)
    # One in 200 of about 2100 segments. An echo that CWR did not end would cause a reduction in every round trip.
    assert 1 <= edge.stats()["tcp"]["ecn_reductions"] <= 11


def test_linux_repairs_an_upload_from_our_sacks(lab, link, edge):
    (lab.www / "file").write_text("x")
    link.lose(to_edge=10)
    padding = [word for number in range(12) for word in ("--header", f"X-{number}: {'x' * 1000}")]
    assert lab.curl(*padding, *[link.url("/file")] * 20, timeout=60).stdout == "x" * 20
    counters = lab.client.counters()
    assert counters["TcpExtTCPSackRecovery"] > 0 and counters["TcpExtTCPSACKDiscard"] == 0
