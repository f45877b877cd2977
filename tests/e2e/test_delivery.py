"""The comparison with Linux: its arithmetic, and that it measures what it says. No test here asserts a speed."""

import argparse
import json
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from compare import delivery, estimate, testbed
from lab import wait_until


@pytest.mark.parametrize("degrees, tabulated", [(3, 3.182), (7, 2.365), (30, 2.042)])
def test_intervals_use_students_t(degrees, tabulated):
    assert estimate.student(degrees) == pytest.approx(tabulated, rel=0.01)


def test_luck_that_a_pair_shares_is_no_noise():
    assert estimate.ratio([2, 20, 4, 8], [1, 10, 2, 4]) == (2, 0)
    # Against a constant, it is the interval of a mean: 3.182 × s / √4, where s² is 4/3.
    assert estimate.ratio([9, 11, 9, 11], [10] * 4) == pytest.approx((1, 0.1837), rel=0.01)
    both = estimate.geometric_mean([estimate.Estimate(2, 0.06), estimate.Estimate(8, 0.32)])
    assert both == pytest.approx((4, 4 * 0.05 / 2))


def cell_of(*ours, resent=0):
    pairs = {number: {"headway": delivery.Sample(seconds, resent), "linux": delivery.Sample(1, 0)}
             for number, seconds in enumerate(ours)}
    return delivery.Cell("cubic", "clean", "1MB", pairs, begun=len(pairs))


def test_only_a_cell_that_is_noisy_or_near_a_limit_is_repeated():
    options = argparse.Namespace(repeats=4, noise=3, pcaps=None)
    steady, slow = cell_of(0.99, 1.01, 0.99, 1.01), cell_of(1.2, 1.2, 1.2, 1.2, resent=2)
    assert (steady.misses(), slow.misses()) == ([], ["slower", "resends more"])
    assert delivery.next_pair([steady, slow], options, time.monotonic() + 1000) is None
    for cell in (cell_of(0.9, 1, 0.9, 1), cell_of(1.13, 1.15, 1.13, 1.15)):
        assert delivery.next_pair([steady, cell], options, 0) is None
        assert delivery.next_pair([steady, cell], options, time.monotonic() + 1000) and cell.begun == 5


@pytest.mark.two_cores
def test_both_servers_use_the_algorithm_asked_for_and_one_segment_size(lab):
    options = argparse.Namespace(lanes=1, poll_period="1ms", algorithms=["cubic", "bbr"], tcp=[], pcaps=None)
    with testbed.testbed(options, {"file": 1_000_000}) as bed, ThreadPoolExecutor() as threads:
        lane = bed.lanes[0]
        for algorithm in options.algorithms:
            client = lane.host(testbed.ALGORITHMS[algorithm])
            lane.bottleneck.set(rate="1Mbit/s", queue=10)
            downloads = [threads.submit(lane.download, server, algorithm, "file") for server in testbed.SERVERS]
            listing = ("ss", "--tcp", "--info", "--no-header", "state", "established", "dst", client)
            linux = wait_until(lambda: lane.lab.server.run(*listing).stdout, "nginx's connection").split()
            ours = wait_until(lambda: [each for each in bed.edge.connections()
                                       if each["remote"].startswith(client) and each["state"] == "ESTABLISHED"],
                              "the edge's connection")[0]
            lane.bottleneck.set(rate="none")
            assert algorithm in linux and f"mss:{ours['mss']}" in linux and ours["congestion"] == algorithm
            assert all(download.result().size > 1_000_000 for download in downloads)


@pytest.mark.root
@pytest.mark.two_cores
def test_the_command_reports_a_cell(lab, capsys):
    delivery.main(["--algorithms", "cubic", "--paths", "clean", "--sizes", "14KB", "--repeats", "4", "--minutes", "0",
                   "--lanes", "2", "--json", "--pcaps", str(lab.folder / "pcaps")])
    (cell,) = json.loads(capsys.readouterr().out)["cells"]
    assert len(cell["pairs"]) == 4 and len(list(lab.folder.glob("pcaps/*.pcap"))) == 8
    assert all(sample["seconds"] > 0.06 and sample["resent_percent"] >= 0  # two round trips
               for pair in cell["pairs"].values() for sample in pair.values())
