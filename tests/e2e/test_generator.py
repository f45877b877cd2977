"""headway-gen, against nginx on a veth and against the edge over memif."""

import json
import os
import signal

import pytest

from lab import program

SOURCES = "198.18.0.100-198.18.0.103"


def command(lab, link, *options):
    device = link.peer_device if link.kind == "memif" else f"net_af_packet0,iface={link.client_interface}"
    return [program("headway-gen"), "-l", lab.cores[0], "--no-huge", "--no-pci", "--vdev", device, "--",
            "--mode", "http", "--target", link.edge_address[4], "--source", SOURCES, *options]


def namespace(lab, link):
    return lab.server if link.kind == "memif" else lab.client


def generate(lab, link, *options, errors=None):
    """Returns the totals of a run that had exactly these errors, and the exit status to match."""
    result = namespace(lab, link).run(*command(lab, link, "--json", *options), check=False)
    assert result.returncode == (1 if errors else 0), result.stdout + result.stderr
    totals = json.loads(result.stdout)
    assert {kind: count for kind, count in totals["errors"].items() if count} == (errors or {})
    return totals


def reports(process):
    return [json.loads(line[line.index("{"):]) for line in process.log().splitlines() if line.endswith("}")]


@pytest.fixture(autouse=True)
def files(lab):
    for name, size in (("empty", 0), ("small", 1024), ("large", 300_001)):
        (lab.www / name).write_bytes(os.urandom(size))


@pytest.fixture
def nginx(lab, link):
    with lab.nginx(link):
        yield link


@pytest.fixture
def memif(lab):
    link = lab.link("memif")
    return link, lab.start_edge(link.port())


@pytest.fixture(params=["nginx", "memif"])
def served(request):
    """A link with either server on it."""
    return request.getfixturevalue("nginx") if request.param == "nginx" else request.getfixturevalue("memif")[0]


def test_every_body_is_counted_and_verified(lab, served):
    totals = generate(lab, served, "--path", "/empty", "/small", "/large", "--verify", lab.www,
                      "--connections", 8, "--requests", 300)
    assert (totals["requests"], totals["connections"]) == (300, 8)
    assert totals["body_bytes"] == 100 * (1024 + 300_001) < totals["rx_bytes"]
    assert totals["requests_per_second"] == pytest.approx(300 / totals["seconds"])
    assert 0 < totals["latency_us"]["p50"] <= totals["latency_us"]["p99"] <= totals["latency_us"]["max"]


def test_connections_are_closed_after_their_requests(lab, served):
    totals = generate(lab, served, "--path", "/small", "--requests-per-connection", 1, "--requests", 2000)
    assert (totals["requests"], totals["connections"]) == (2000, 2000)


def test_a_missing_file_is_an_error_unless_it_is_expected(lab, served):
    generate(lab, served, "--path", "/small", "/absent", "--requests", 10, errors={"wrong_status": 5})
    assert generate(lab, served, "--path", "/absent", "--status", 404, "--requests", 10)["requests"] == 10


def test_a_closed_port_is_refused(lab, nginx):
    words = command(lab, nginx, "--requests", 3)
    words[words.index("--target") + 1] += ":81"
    result = lab.client.run(*words, check=False)
    assert result.returncode == 1 and "3 refused" in result.stdout


def test_one_wrong_byte_or_length_is_detected(lab, nginx):
    expected = lab.folder / "expected"
    expected.mkdir()
    body = bytearray((lab.www / "large").read_bytes())
    body[-1] ^= 1
    (expected / "large").write_bytes(body)
    generate(lab, nginx, "--path", "/large", "--verify", expected, "--requests", 4, errors={"wrong_content": 4})
    generate(lab, nginx, "--path", "/small", "--length", 1023, "--requests", 4, errors={"wrong_length": 4})


def test_nginx_sees_the_host_and_fields_and_no_bad_checksum(lab, link):
    log = lab.folder / "access.log"
    server = f"log_format f '$host $http_x_run'; server {{ listen 80; server_name a.test; access_log {log} f; " \
             "return 204; }"
    with lab.nginx(link, http=server):
        generate(lab, link, "--host", "a.test", "--header", "X-Run: 7", "--status", 204, "--requests", 3)
    assert log.read_text().splitlines() == ["a.test 7"] * 3
    assert lab.server.counters()["TcpInCsumErrors"] == 0


@pytest.mark.parametrize("extensions", [(), ("--sack", "--timestamps")], ids=["plain", "sack"])
def test_bodies_survive_loss_each_way(lab, nginx, extensions):
    # A packet socket sees frames before nftables can drop them on the way in, so the server's end loses both ways.
    rule = "meta l4proto tcp numgen random mod 100 < 2"
    hook = f"device {nginx.name} priority 0"
    lab.server.run("nft", "-f", "-", stdin=f"""table netdev loss {{
        chain to_server {{ type filter hook ingress {hook}; {rule} drop; }}
        chain to_client {{ type filter hook egress {hook}; {rule} ip daddr set 198.18.0.250; }}
    }}""")
    totals = generate(lab, nginx, "--path", "/small", "/large", "--verify", lab.www, "--requests", 200,
                      "--requests-per-connection", 1, "--connections", 100, "--timeout", 30, *extensions)
    assert totals["requests"] == 200
    assert totals["out_of_order"] > 0 and totals["retransmissions"] > 0
    linux = lab.server.counters()
    assert (linux["TcpExtTCPSackRecovery"] > 0) == bool(extensions)
    assert linux["TcpExtTCPSACKDiscard"] == linux["TcpExtTCPSACKReneging"] == 0


@pytest.mark.parametrize("options", [(), ("--sack",), ("--timestamps",), ("--sack", "--timestamps")])
def test_linux_agrees_to_the_extensions_that_are_offered(lab, nginx, options):
    process = lab.spawn(lab.client, *command(lab, nginx, "--path", "/large", "--verify", lab.www, "--hold", *options,
                                             "--connections", 1, "--json", "--stats-period", 0.1))
    process.wait_for(lambda: any(report["requests"] for report in reports(process)), "the response")
    words = lab.server.run("ss", "--tcp", "--info", "--options").stdout.split()
    assert ("sack" in words, "ts" in words) == ("--sack" in options, "--timestamps" in options)
    assert process.stop(signal.SIGINT) == 0


def test_a_file_of_paths_is_asked_for_in_turn(lab, link):
    log, listing = lab.folder / "access.log", lab.folder / "paths"
    listing.write_bytes(b"/small\r\n\n/large?a=1\n/empty")
    with lab.nginx(link, http="log_format f $request_uri;", server=f"access_log {log} f;"):
        generate(lab, link, "--paths", listing, "--verify", lab.www, "--connections", 1, "--requests", 4)
    assert log.read_text().split() == ["/small", "/large?a=1", "/empty", "/small"]


@pytest.mark.parametrize("text, complaint", [("/a\n\nb\n", "paths:3: a path must begin with /"), ("\n", "no path in")])
def test_a_bad_file_of_paths_is_refused(lab, link, text, complaint):
    (lab.folder / "paths").write_text(text)
    result = lab.client.run(*command(lab, link, "--paths", lab.folder / "paths"), check=False)
    assert result.returncode == 2 and complaint in result.stderr


def test_far_more_connections_than_the_rings_hold_are_all_active(lab, memif):
    link, edge = memif
    totals = generate(lab, link, "--path", "/small", "--verify", lab.www, "--connections", 20_000,
                      "--requests", 200_000, "--timeout", 30)
    assert (totals["requests"], totals["connections"]) == (200_000, 20_000)


def test_the_rate_is_never_exceeded(lab, nginx):
    totals = generate(lab, nginx, "--path", "/small", "--rate", 200, "--duration", 1)
    assert 0 < totals["requests"] <= 201


def test_silence_is_an_error(lab, link):
    generate(lab, link, "--timeout", 0.2, errors={"unresolved": 1})


def test_held_connections_stay_open_until_a_signal(lab, memif):
    link, edge = memif
    process = lab.spawn(lab.server, *command(lab, link, "--path", "/small", "--hold", "--connections", 500,
                                             "--json", "--stats-period", 0.1))
    process.wait_for(lambda: any(report["requests"] == 500 for report in reports(process)), "every response")
    assert len(edge.connections()) == 500
    assert process.stop(signal.SIGINT) == 0
    totals = reports(process)[-1]
    assert (totals["final"], totals["requests"], totals["open_connections"]) == (True, 500, 500)


def test_the_edge_outlives_memif_peers_that_interrupt_its_worker(lab):
    """The driver unmaps a departed peer's rings on another thread, which here shares the worker's core."""
    link = lab.link("memif")
    lab.serve(lab.configure(link.port()), wrapper=["taskset", "--cpu-list", lab.cores[-1]])
    for _ in range(10):
        assert generate(lab, link, "--path", "/small", "--requests", 10)["requests"] == 10


def test_the_prompt_drives_runs_as_testpmds_does(lab, nginx):
    process = lab.spawn(lab.client, *command(lab, nginx, "-i", "--json"))

    def enter(*lines, until):
        process.popen.stdin.write("".join(f"{line}\n" for line in lines).encode())
        process.popen.stdin.flush()
        process.wait_for(until, f"the outcome of {lines}")

    enter("help", "frobnicate", "set rate fast", until=lambda: '"fast" is not a number' in process.log())
    assert "show port stats all" in process.log() and 'unknown command "frobnicate"' in process.log()

    enter("set path /small", "set requests 50", "start", until=lambda: reports(process))
    enter("show port stats all", "clear port stats all", "show port stats all",
          until=lambda: len(reports(process)) == 3)
    assert [report["requests"] for report in reports(process)] == [50, 50, 0]

    enter("set requests 0", "start", "set rate 1", until=lambda: "stop the run first" in process.log())
    while reports(process)[-1]["requests"] == 0:
        shown = len(reports(process))
        enter("show port stats all", until=lambda: len(reports(process)) > shown)
        assert reports(process)[-1]["error_count"] == 0
    enter("stop", "quit", until=lambda: not process.running())
    assert reports(process)[-1]["final"] and process.wait() == 0


@pytest.mark.parametrize("eal, complaint", [
    ([], "there is no port"),
    (["--vdev", "net_af_packet0,iface=absent"], 'no interface "absent"'),
    (["--vdev", "net_null0", "--vdev", "net_null1"], "one port"),
])
def test_a_run_that_cannot_begin_says_why(lab, eal, complaint):
    result = lab.client.run(program("headway-gen"), "-l", lab.cores[0], "--no-huge", "--no-pci", *eal, "--",
                            "--target", "198.18.0.1", "--source", SOURCES, check=False)
    assert result.returncode == 2 and complaint in result.stderr
