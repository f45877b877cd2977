"""`headway host` on the real machine, and on interfaces in the lab. tests/host/ has the made-up servers."""

import json
import shlex
from pathlib import Path

import pytest
from lab import program


def check(lab, config, wrapper=()):
    """The exit status, and the findings by their checks."""
    result = lab.server.run(*wrapper, program("headway"), "host", "--config", config, "--json", check=False)
    assert result.stderr == ""
    return result.returncode, {finding["check"]: finding for finding in json.loads(result.stdout)["findings"]}


def mend(lab, finding):
    lab.server.run(*shlex.split(finding["remedy"].partition(": ")[2].removeprefix("sudo ")))


def test_each_remedy_mends_its_finding_and_then_the_edge_serves(lab, link):
    config = lab.configure(link.port())
    lab.server.ip("link set e0 mtu 1400 down")
    lab.server.run("ethtool", "-K", "e0", "gro", "on")

    status, found = check(lab, config)
    assert (status, found["interface"]["verdict"], found["interface"]["port"]) == (1, "fault", "e0")
    assert lab.server.run(program("headway"), "serve", "--config", config, check=False).returncode == 1
    mend(lab, found["interface"])

    status, found = check(lab, config)
    assert (status, found["interface"]["verdict"], found["offloads"]["verdict"]) == (0, "advice", "advice")
    mend(lab, found["interface"])
    mend(lab, found["offloads"])

    status, found = check(lab, config)
    assert (status, found["interface"]["verdict"], found["offloads"]["verdict"]) == (0, "fine", "unknown")
    (lab.www / "a").write_text("mended")
    lab.serve(config)
    assert lab.curl(link.url("/a")).stdout == "mended"
    assert check(lab, config)[0] == 0


def test_it_needs_no_rights(lab, link):
    status, found = check(lab, lab.configure(link.port()), ["setpriv", "--bounding-set=-all", "--inh-caps=-all"])
    assert (status, found["rights"]["verdict"], found["interface"]["verdict"]) == (0, "advice", "fine")
    assert "cap_net_raw" in found["rights"]["text"]


@pytest.mark.skipif(not Path("/dev/net/tun").exists(), reason="a tap needs /dev/net/tun")
def test_the_interface_under_a_tap_is_deaf_only_without_an_address(lab, link):
    config = lab.configure(link.port(tap="host0"))
    lab.server.sysctl("net/ipv4/conf/e0/rp_filter", 1)
    lab.server.sysctl("net/ipv6/conf/e0/disable_ipv6", 1)
    lab.server.ip("address flush dev e0", "address add 192.0.2.9/24 dev e0 label e0:1")
    found = check(lab, config)[1]["tap"]
    assert found["verdict"] == "advice" and "still has an IPv4 address" in found["text"]
    lab.server.ip("address flush dev e0")
    assert check(lab, config)[1]["tap"]["verdict"] == "fine"


def test_it_counts_the_queues_that_af_xdp_would_miss(lab, link):
    lab.server.ip("link add wide numrxqueues 4 numtxqueues 4 type veth peer name far")
    status, found = check(lab, lab.configure(link.port(device="net_af_xdp0,iface=wide")))
    assert status == 1 and "receives on 4 queues and only 1 would be read" in found["interface"]["text"]


def test_a_missing_interface_and_a_missing_core_are_both_reported(lab, link):
    status, found = check(lab, lab.configure(link.port(device="net_af_packet0,iface=absent"), cores=[1023]))
    assert (status, found["interface"]["verdict"], found["cores"]["verdict"]) == (1, "fault", "fault")


def test_without_valid_settings_it_says_what_there_is(headway, tmp_path):
    (tmp_path / "headway.toml").write_text("cores = 1 2")
    result = headway("host", "--config", tmp_path)
    assert result.returncode == 0
    assert result.stdout.split()[:2] == ["unknown", "settings"] and "headway.toml:1" in result.stdout
    assert f"online: {Path('/sys/devices/system/cpu/online').read_text().strip()};" in result.stdout
