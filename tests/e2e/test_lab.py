"""The lab itself, against nginx: other tests rely on its links being whole and its losses real."""

import os

import pytest

from lab import LabError


@pytest.mark.parametrize("family", [4, 6])
def test_a_link_carries_a_download_through_loss_each_way(lab, link, family):
    body = os.urandom(1_000_000)
    (lab.www / "file").write_bytes(body)
    link.lose(to_client=2, to_edge=20)
    with lab.nginx(link):
        lab.curl(link.url("/file", family), "--output", lab.folder / "copy")
    assert (lab.folder / "copy").read_bytes() == body
    assert min(link.lost().values()) > 0


@pytest.mark.parametrize("direction", ["to_client", "to_edge"])
def test_total_loss_cuts_a_link_until_it_is_healed(lab, link, direction):
    with lab.nginx(link):
        link.lose(**{direction: 100})
        with pytest.raises(TimeoutError):
            lab.client.connect(link.edge_address[4], timeout=0.3)
        link.lose()
        lab.client.connect(link.edge_address[4]).close()


def test_the_client_is_not_told_of_a_loss(lab, link):
    link.lose(to_edge=100, match="meta l4proto icmp")
    with lab.nginx(link):
        result = lab.client.run("ping", "-c", 2, "-i", 0.05, "-W", 0.1, link.edge_address[4], check=False)
    assert "2 packets transmitted, 0 received" in result.stdout
    assert lab.client.counters()["IpOutDiscards"] == 0


def test_a_program_that_dies_is_reported_with_its_log(lab):
    process = lab.spawn(lab.server, "sh", "-c", "echo last words; exit 3")
    with pytest.raises(LabError, match="(?s)exited with 3.*last words"):
        process.wait_for(lambda: False, "nothing")
