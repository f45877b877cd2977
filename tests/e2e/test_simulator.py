"""headway-sim as an operator uses it. It needs no network."""

import json
import re
import shutil
import subprocess
from xml.etree import ElementTree

import pytest
from scapy.layers.inet import IP, TCP
from scapy.utils import rdpcap

from lab import REPOSITORY, program

PORT = 'device = "net_null0"\naddresses = ["192.0.2.1/24"]\n[[listen]]\nport = 80\n'
INSTANT = "--rate none --delay 50ms"


@pytest.fixture
def sim(tmp_path):
    def run(arguments, status=0):
        result = subprocess.run([program("headway-sim"), *arguments.split()], cwd=tmp_path, capture_output=True,
                                text=True, timeout=60)
        assert result.returncode == status, result.stdout + result.stderr
        return result.stderr if status == 2 else result.stdout
    return run


def results(sim, arguments, **options):
    return json.loads(sim(arguments + " --json", **options))["results"]


def test_with_no_arguments_it_compares_the_algorithms(sim):
    assert re.search(r"reno \| +cubic \| +bbr \|\n.*\n\| Time to last byte ", sim(""))


def test_it_compares_two_port_files_and_heeds_their_prefixes(sim, tmp_path):
    (tmp_path / "a.toml").write_text(PORT + "[tcp]\npacing = false\n")
    (tmp_path / "b.toml").write_text(PORT + '[tcp]\npacing = false\n[[prefix]]\nmatch = "2001:db8::/32"\n'
                                     "initial_window = 3\n")

    def times(client):
        return [each["time_to_last_byte"]["p50"]
                for each in results(sim, f"a.toml b.toml {INSTANT} --size 14000 --client {client}")]
    # The handshake's round trip, then RFC 6928 section 5.1's for ten segments.
    assert times("203.0.113.9") == [0.2, 0.2]
    assert times("2001:db8::9") == [0.2, 0.4]


def test_a_seed_decides_everything(sim):
    question = "--loss 2% --burst 2 --reorder 1% --size 200kB --runs 3 --json --seed "
    assert sim(question + "7") == sim(question + "7")
    assert results(sim, question + "7") != results(sim, question + "70")


def test_marks_take_the_place_of_drops_for_a_client_with_ecn(sim):
    without, with_ecn = (results(sim, f"--try cubic --mark 20 --queue 1000 {flag}")[1] for flag in ("", "--ecn"))
    assert without["dropped"] > 0 and without["marked"] == 0
    assert with_ecn["dropped"] == 0 and with_ecn["marked"] > 0


def test_a_competitor_takes_part_of_the_link(sim):
    for each in results(sim, "--try cubic --compete cubic --size 10MB --runs 2"):
        assert each["competitors_goodput"] > 2e6
        assert 15e6 < each["goodput"] + each["competitors_goodput"] < 20e6


def test_a_path_that_passes_nothing_is_a_failure(sim):
    assert [each["unfinished"] for each in results(sim, "--loss 100% --runs 1", status=1)] == [1, 1, 1]


def test_the_capture_is_what_the_table_counts(sim, tmp_path):
    (tmp_path / "a.toml").write_text(PORT)
    [result] = results(sim, "a.toml --size 30000 --affect data --drop 3 --pcap a.pcap")
    packets = rdpcap(str(tmp_path / "a.pcap"))
    data = [packet[TCP] for packet in packets if packet[TCP].sport == 80 and packet[TCP].payload]
    assert len(data) == result["segments"] == len({segment.seq for segment in data}) + 1
    assert sum({segment.seq: len(segment.payload) for segment in data}.values()) == 30000
    assert any("SAck" in dict(packet[TCP].options) for packet in packets)
    for packet in packets:
        again = packet[IP].copy()
        del again.chksum, again[TCP].chksum
        assert bytes(again) == bytes(packet[IP])


def test_the_report_stands_alone(sim, tmp_path):
    (tmp_path / "a<b.toml").write_text(PORT)
    sim("a<b.toml --try bbr --loss 1% --runs 2 --html report.html")
    page = (tmp_path / "report.html").read_text()
    assert "a<b" not in page and not re.search(r"src=|href=|url\(|<script|nan", page)
    plots = [ElementTree.fromstring(svg) for svg in re.findall(r"<svg.*?</svg>", page, re.DOTALL)]
    assert len(plots) == 3
    assert all({"Time and sequence", "Congestion window"} <= set(plot.itertext()) for plot in plots[1:])


def test_a_stress_case_replays(sim, tmp_path):
    assert sim("stress --cases 3 --seed 11") == "3 passed, 0 failed\n"
    assert sim("replay 11 --html case.html --pcap case.pcap").endswith(": passed\n")
    assert rdpcap(str(tmp_path / "case.pcap"), count=1)[0][TCP].flags.S


def test_the_docs_hold_todays_rfc_results(sim, tmp_path):
    page = REPOSITORY / "docs/rfc-results.md"
    shutil.copy(page, tmp_path)
    sim("rfc --update rfc-results.md")
    assert (tmp_path / page.name).read_text() == page.read_text(), "run: headway-sim rfc --update docs/rfc-results.md"


def test_the_docs_name_every_option(sim):
    own = re.sub(r"^  --rate.*^  --seed", "", sim("--help"), flags=re.MULTILINE | re.DOTALL)  # the rest are shared
    page = (REPOSITORY / "docs/simulator.md").read_text()
    assert [option for option in re.findall(r"^  (--[a-z-]+)", own, re.MULTILINE) if option not in page] == []


@pytest.mark.parametrize("arguments, complaint", [
    ("--rate fast", '--rate: "fast" is not a rate'),
    ("--size 0", "--size"),
    ("--try initial_windw=4", "initial_window"),
    ("--try vegas", "cubic"),
    ("missing.toml", "missing.toml"),
    ("--mix modern --loss 1%", "--mix"),
    ("--rate none --compete cubic", "--rate"),
    ("--connections 1000 --visits 1000", "at most"),
    ("--html no/such/folder.html", "cannot write"),
    ("--loss 1% rfc", "--loss"),
])
def test_a_mistake_is_explained(sim, arguments, complaint):
    assert complaint in sim(arguments, status=2)
