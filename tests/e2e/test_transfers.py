"""Stock curl and wrk on the Linux kernel against the edge, on each kind of device."""

import filecmp
import random
import re

import pytest

SIZES = {"0B": 0, "1KB": 1000, "1MB": 1_000_000, "100MB": 100_000_000}


def make_file(lab, name):
    (lab.www / name).write_bytes(random.Random(name).randbytes(SIZES[name]))
    return name


def assert_downloads(lab, link, name, family=4, timeout=60):
    copy = lab.folder / "download"
    lab.curl("--fail", "--output", copy, link.url(f"/{name}", family), timeout=timeout)
    assert filecmp.cmp(copy, lab.www / name, shallow=False)
    copy.unlink()


def assert_no_bad_checksums(lab):
    counters = lab.client.counters()
    assert [counters[name] for name in ("TcpInCsumErrors", "TcpInErrs", "IpInHdrErrors", "Ip6InHdrErrors")] == [0] * 4


def wrk(lab, link, *options):
    """Returns the number of requests answered."""
    output = lab.client.run("wrk", "--threads", 1, "--duration", "2s", "--timeout", "10s", *options,
                            link.url("/1KB")).stdout
    assert "Socket errors" not in output and "Non-2xx" not in output, output
    return int(re.search(r"(\d+) requests in", output)[1])


@pytest.mark.parametrize("link", ["af_packet", "af_xdp", "tap"], indirect=True)
def test_curl_gets_every_size_intact_over_both_families(lab, link, edge):
    for name in SIZES:
        make_file(lab, name)
        for family in (4, 6):
            assert_downloads(lab, link, name, family)
    assert_no_bad_checksums(lab)


@pytest.mark.parametrize("family", [4, 6])
def test_curl_gets_small_files_intact_with_two_percent_lost_each_way(lab, link, edge, family):
    link.lose(to_client=2, to_edge=2)
    for name in ("0B", "1KB", "1MB"):
        make_file(lab, name)
        for _ in range(3):
            assert_downloads(lab, link, name, family)
    assert edge.stats()["tcp"]["fast_retransmits"] > 0


def test_curl_gets_100_mb_intact_with_two_percent_lost_each_way(lab, link, edge):
    """Both families at once, since most of the time goes to waiting."""
    make_file(lab, "100MB")
    link.lose(to_client=2, to_edge=2)
    copies = {family: lab.folder / f"v{family}" for family in (4, 6)}
    transfers = [word for family, copy in copies.items() for word in ("--output", copy, link.url("/100MB", family))]
    lab.curl("--fail", "--parallel", "--parallel-immediate", *transfers, timeout=400)
    for copy in copies.values():
        assert filecmp.cmp(copy, lab.www / "100MB", shallow=False)
        copy.unlink()
    assert min(link.lost().values()) > 500


@pytest.mark.parametrize("keep_alive", [True, False])
def test_wrk_with_1000_connections_has_no_error(lab, link, edge, keep_alive):
    make_file(lab, "1KB")
    answered = wrk(lab, link, "--connections", 1000, *([] if keep_alive else ["--header", "Connection: close"]))
    stats = edge.stats()
    assert stats["http"]["responses_2xx"] >= answered > 1000
    assert stats["tcp"]["connections_established"] >= (1000 if keep_alive else answered)


def test_large_bodies_are_attached_and_small_ones_copied(lab, link, edge):
    assert_downloads(lab, link, make_file(lab, "1KB"))
    assert edge.stats()["packets"]["attached"] == 0
    assert_downloads(lab, link, make_file(lab, "1MB"))
    assert edge.stats()["packets"]["attached"] > 600  # of about 690 segments


@pytest.mark.parametrize("link", ["tap"], indirect=True)
def test_a_device_with_offloads_is_given_the_work(lab, link, edge):
    for family in (4, 6):
        assert_downloads(lab, link, make_file(lab, "1MB"), family)
    stats = edge.stats()
    assert stats["ports"][0]["tx_checksum_offload"] and stats["ports"][0]["tso"]
    assert stats["packets"]["segmented"] > 0
    assert_no_bad_checksums(lab)


@pytest.mark.two_cores
@pytest.mark.parametrize("link", ["af_packet", "tap"], indirect=True)
def test_two_workers_both_serve_on_a_device_without_rss(lab, link):
    edge = lab.start_edge(link.port(), workers=2)
    make_file(lab, "1KB")
    assert wrk(lab, link, "--connections", 64) > 64
    for family in (4, 6, 4, 6):
        assert_downloads(lab, link, make_file(lab, "1MB"), family)
    stats = edge.stats()
    assert not stats["ports"][0]["rss"] and stats["packets"]["handed_over"] > 0
    assert all(worker["connections_established"] > 10 for worker in stats["workers"])


def test_jumbo_frames(lab):
    link = lab.link(mtu=9000)
    edge = lab.start_edge(link.port())
    assert_downloads(lab, link, make_file(lab, "1MB"))
    assert edge.stats()["tcp"]["data_segments_sent"] < 130  # 112 of 8948 bytes
