"""SIGHUP and `ctl reload` on the real edge. What happens at exact moments is tests/reload's."""

import contextlib
import http.client
import itertools
import json
import os
import re
import shutil
import signal
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest.mock import ANY

import pytest
from visitor import FRESH, Visitor, begin, noise

from lab import EDGE_NAME, wait_until

FILES, PROXIED = "files." + EDGE_NAME, "proxied." + EDGE_NAME
MIB = 1 << 20
names = (f"name-{number}" for number in itertools.count())


class World:
    """An edge, and the means to give it other settings."""

    def __init__(self, lab, tls=True, **constant):
        self.lab, self.link, self.constant = lab, lab.link(), constant
        self.make_port = self.link.tls_port if tls else self.link.port
        self.edge = lab.serve(self.write())
        self.visitor = Visitor(self.link)

    def write(self, port=None, **settings):
        return self.lab.configure(self.make_port(**port or {}), **self.constant, **settings)

    def reload(self, port=None, **settings):
        self.write(port, **settings)
        return self.reread()

    def reread(self):
        return json.loads(self.edge.ctl("reload", "--json"))

    def folder(self, **files):
        folder = self.lab.folder / next(names)
        folder.mkdir()
        for name, text in files.items():
            (folder / name).write_text(text)
        return folder

    def origin(self, body, **options):
        return self.lab.scripted_origin(default=lambda request: request.respond(body, fields=FRESH), **options)

    def s_client(self, *options):
        address = f"{self.link.edge_address[4]}:443"
        return self.lab.client.run("openssl", "s_client", "-connect", address, "-servername", EDGE_NAME, "-tls1_2",
                                   *options).stdout

    def kept_alive(self, port=80):
        connection = http.client.HTTPConnection("a.example")
        connection.sock, connection.auto_open = self.lab.client.connect(self.link.edge_address[4], port), False
        return contextlib.closing(connection)


@pytest.fixture(scope="module")
def shared_world(shared_lab):
    (shared_lab.www / "a").write_text("www")
    return World(shared_lab, idle_sleep="1ms")  # so that it leaves the cores to the tests with edges of their own


@pytest.fixture
def world(shared_world):
    shared_world.reload()
    return shared_world


def ask(connection, target="/a"):
    connection.request("GET", target)
    response = connection.getresponse()
    response.body = response.read()
    return response


def keys(changes):
    return [change["key"] for change in changes]


def leaf_of(certificate):
    return certificate.file.read_text().partition("-----END")[0]


def heap_bytes(edge):
    """The control thread's, where settings live. The pools become resident in steps of 2 MiB, which would hide it."""
    maps = Path(f"/proc/{edge.process.pid}/smaps").read_text()
    return 1024 * sum(map(int, re.findall(r"\[heap]\n(?:.*\n)*?Rss: +(\d+)", maps)))


def install(certificate, over):
    shutil.copy(certificate.file, over.file)
    shutil.copy(certificate.key, over.key)


# Sites

def test_a_kept_alive_connection_sees_sites_come_change_and_go(world):
    other = world.folder(a="other")
    with world.kept_alive() as connection:
        assert ask(connection).body == b"www"
        added = world.reload(site=[{"hosts": ["*"], "root": world.lab.www}, {"hosts": ["a.example"], "root": other}])
        assert [change["text"] for change in added["applied"]] == ['headway.toml: site["a.example"]: added']
        assert ask(connection).body == b"other"

        world.reload(site=[{"hosts": ["a.example"], "root": world.lab.www, "add_fields": {"X-Edition": "2"}}])
        response = ask(connection)
        assert (response.body, response.getheader("X-Edition")) == (b"www", "2")

        world.reload(site=[world.origin(b"proxied").site("a.example")])
        assert ask(connection).body == b"proxied"
        world.reload(site=[{"hosts": ["b.example"], "root": other}])
        assert ask(connection).status == 421


def test_the_cache_is_kept_when_sites_are_reordered_and_changed(world):
    first, second = world.origin(b"first"), world.origin(b"second")
    files = {"hosts": ["c.example"], "root": world.folder(a="file")}
    time.sleep(0.05)  # a file is loaded once more if it was read within a tick of its change
    world.reload(site=[first.site("a.example"), second.site("b.example"), files])
    bodies = {"a.example": b"first", "b.example": b"second", "c.example": b"file"}
    assert {host: world.visitor.get("/a", host=host).body for host in bodies} == bodies
    loads = world.edge.stats()["files"]["loads"]

    world.reload(site=[files, second.site("new.example", "b.example", origin_timeout="5s"),
                       first.site("a.example", add_fields={"X-A": "1"})])
    assert {host: world.visitor.get("/a", host=host).body for host in bodies} == bodies
    assert (len(first.requests), len(second.requests), world.edge.stats()["files"]["loads"]) == (1, 1, loads)
    assert world.edge.purge("http://b.example/a") == 1


def test_a_site_never_gets_what_another_origin_sent(world):
    first, second = world.origin(b"first"), world.origin(b"second")
    for one, other, expected in [(first, second, b"first"), (second, first, b"second")]:
        world.reload(site=[one.site("a.example"), other.site("b.example")])
        response = world.visitor.get("/a")
        assert (response.body, response.hit) == (expected, False)


def test_origins_that_stand_in_for_each_other_share_the_cache(world):
    old, new = world.origin(b"old"), world.origin(b"new")
    world.reload(site=[old.site()])
    world.visitor.get("/a")
    world.reload(site=[old.site(origin=[new.url, old.url])])
    assert world.visitor.get("/b").body == b"new"
    world.reload(site=[new.site()])
    assert world.visitor.get("/a").body == b"old"


def test_a_policy_applies_and_another_kind_of_key_starts_an_empty_cache(world):
    origin = world.origin(b"body")
    world.reload(site=[origin.site()])
    world.visitor.get("/a")
    world.reload(site=[origin.site(max_lifetime="100s")])
    world.visitor.get("/b")
    assert int(world.visitor.get("/a").cache["ttl"]) > 100 >= int(world.visitor.get("/b").cache["ttl"])

    world.reload(site=[origin.site(query_in_key=False)])
    assert [world.visitor.get(target).hit for target in ("/a?1", "/a?2")] == [False, True]


def test_a_fetch_outlives_its_site(world):
    reloaded = threading.Event()

    def in_two_halves(request):
        request.send_head(200, {"Content-Length": 4, **FRESH})
        request.send("ab")
        reloaded.wait(20)
        request.send("cd")

    world.reload(site=[world.lab.scripted_origin(default=in_two_halves).site()])
    response = begin(world.visitor.ask("/a"))
    world.reload(site=[world.origin(b"next").site()])
    assert world.edge.stats()["reloads"]["lingering"] == 1
    assert world.visitor.get("/a").body == b"next"
    reloaded.set()
    assert response.read() == b"abcd"
    assert world.visitor.get("/a").body == b"next"
    wait_until(lambda: world.edge.stats()["reloads"]["lingering"] == 0, "the old sites to be freed")


def test_an_origins_authorities_are_read_again(world):
    origin = world.origin(b"secure", certificate=world.lab.certificate(next(names)))
    trusted = world.lab.folder / "trusted.pem"
    shutil.copy(origin.certificate.file, trusted)
    world.reload(site=[origin.site(origin_ca=trusted)])
    assert world.visitor.get("/a").body == b"secure"

    shutil.copy(world.lab.certificate(next(names)).file, trusted)
    assert keys(world.reread()["applied"]) == ["origin_ca"]
    assert world.visitor.get("/b").status == 502


# TLS

def test_a_renewed_certificate_is_served_and_tickets_last_until_their_secret_goes(world):
    lab = world.lab
    served, renewed = (lab.authority.issue(next(names), f"DNS:{EDGE_NAME}") for _ in range(2))
    site, session, secrets = [{"hosts": ["*"], "root": lab.www, **served.settings()}], lab.folder / "session", \
        lab.folder / "tickets.key"
    world.reload(site=site)
    assert leaf_of(served) in world.s_client("-sess_out", session)

    install(renewed, served)
    assert [change["text"] for change in world.reread()["applied"]] == [f"{served.file}: certificate: new content"]
    assert leaf_of(renewed) in world.s_client()
    assert "\nReused, " in world.s_client("-sess_in", session)

    secrets.write_text("a" * 64)
    world.reload(site=site, ticket_keys=secrets)
    assert "\nNew, " in world.s_client("-sess_in", session, "-sess_out", session)
    for lines, outcome in [(["b" * 64, "a" * 64], "\nReused, "), (["b" * 64], "\nNew, ")]:
        secrets.write_text("\n".join(lines))
        assert keys(world.reread()["applied"]) == ["ticket_keys"]
        assert outcome in world.s_client("-sess_in", session)


# Ports

def test_listeners_come_turn_to_tls_and_go(world):
    lab, address = world.lab, world.link.edge_address[4]
    world.reload({"listen": [{"port": 8080}]})
    with pytest.raises(ConnectionRefusedError):
        lab.client.connect(address, 80)

    with world.kept_alive(8080) as plain:
        assert ask(plain).body == b"www"
        assert "listen[8080].tls" in keys(world.reload({"listen": [{"port": 8080, "tls": True}]})["applied"])
        assert lab.curl(f"https://{address}:8080/a").stdout == "www"
        assert ask(plain).body == b"www"
        world.reload()
        with pytest.raises(ConnectionRefusedError):
            lab.client.connect(address, 8080)
        assert ask(plain).body == b"www"


def test_new_connections_get_the_new_tcp_prefix_and_trial_settings(world):
    network = f"{world.link.edge_address[4].rpartition('.')[0]}.0/24"
    steps = [({}, "reno"), ({"tcp": {"congestion": "cubic"}}, "cubic"),
             ({"prefix": [{"match": network, "congestion": "bbr"}]}, "bbr"),
             ({"tcp": {"trial": {"share": "100%", "congestion": "cubic"}}}, "cubic")]
    expected = {}
    with contextlib.ExitStack() as connections:
        for port, congestion in steps:
            world.reload(port)
            connection = connections.enter_context(world.kept_alive())
            ask(connection)
            expected["%s:%d" % connection.sock.getsockname()] = congestion
        assert expected.items() <= {each["remote"]: each["congestion"] for each in world.edge.connections()}.items()
    assert world.edge.stats()["trials"][0]["trial"]["connections"] == 1


def test_limits_and_deadlines_apply(world):
    world.reload(limits={"idle_timeout": "100ms", "request_timeout": "1s", "request_body": "1KiB"},
                 site=[world.origin(b"body").site()])
    assert world.visitor.get("/a", method="POST", content=bytes(2000)).status == 413
    with world.kept_alive() as connection:
        ask(connection)
        assert connection.sock.recv(1) == b""
    with world.lab.connect_tls(world.link, "h2") as silent:  # it would have 30 s, and the socket waits for 10
        while silent.recv(4096):
            pass


# Outcomes

@pytest.mark.parametrize("spoiled, text, cause", [
    ("headway.toml", "cores = [", "headway.toml:1: not valid TOML"),
    ("ports/{port}.toml", "mtuu = 1500", 'ports/{port}.toml:1: unknown key "mtuu"; did you mean "mtu"?'),
    ("../{name}.key", "-----BEGIN", "{name}.key"),
])
def test_a_bad_file_changes_nothing_and_says_why(world, headway, spoiled, text, cause):
    fill = {"port": world.link.name, "name": next(names)}
    certificate = world.lab.certificate(fill["name"])
    config = world.write(site=[{"hosts": ["*"], "root": world.folder(a="other"), **certificate.settings()}])
    (config / spoiled.format(**fill)).write_text(text)
    before = {**world.edge.stats()["reloads"], "lingering": ANY}  # an earlier test's sites may go at any time

    result = headway("ctl", "--config", config, "reload")
    assert (result.returncode, result.stdout) == (1, "")
    assert "the old settings stay in force" in result.stderr and cause.format(**fill) in result.stderr
    assert cause.format(**fill) in world.edge.log()
    assert world.lab.curl(world.link.https_url("/a")).stdout == "www"
    assert world.edge.stats()["reloads"] == {**before, "failed": before["failed"] + 1, "last_failed": True}


def test_an_expired_certificate_does_not_replace_a_good_one(world, headway):
    lab = world.lab
    expired = lab.certificate(next(names))
    lab.client.run("openssl", "x509", "-in", expired.file, "-key", expired.key, "-days", "-1", "-out", expired.file)
    config = world.write(site=[{"hosts": ["*"], "root": lab.www, **expired.settings()}])
    result = headway("ctl", "--config", config, "reload")
    assert result.returncode == 1 and f'"{expired.file}" has a certificate that expired' in result.stderr
    assert lab.curl(world.link.https_url("/a")).stdout == "www"


def test_what_needs_a_restart_is_named_and_the_rest_applies(world):
    other = world.folder(a="other")
    world.write({"mtu": 1400}, memory="128MiB", drain_timeout="5s", site=[{"hosts": ["*"], "root": other}])
    assert world.edge.ctl("reload").splitlines() == [
        'applied: headway.toml: drain_timeout: "30s" -> "5s"',
        f'applied: headway.toml: site["*"].root: "{world.lab.www}" -> "{other}"',
        'needs a restart: headway.toml: memory: "256MiB" -> "128MiB"',
        f"needs a restart: ports/{world.link.name}.toml: mtu: 1500 -> 1400",
        "reloaded: 2 applied, 2 waiting for a restart"]
    assert world.visitor.get("/a").body == b"other"

    again = world.reread()
    assert (again["applied"], keys(again["need_restart"])) == ([], ["memory", "mtu"])
    assert world.edge.stats()["reloads"]["need_restart"] == 2


def test_sighup_reloads_and_is_counted(world):
    before, began = world.edge.stats()["reloads"], int(time.time())
    other = world.folder(a="other")
    world.write(site=[{"hosts": ["*"], "root": other}])
    world.edge.process.popen.send_signal(signal.SIGHUP)
    wait_until(lambda: f'-> "{other}"' in world.edge.log(), "the change in the log")
    assert world.visitor.get("/a").body == b"other"
    after = world.edge.stats()["reloads"]
    assert (after["succeeded"], after["failed"]) == (before["succeeded"] + 1, before["failed"])
    assert began <= after["last_success_time"] <= time.time()


def test_memory_and_pools_return(world):
    """Each round has 40 KB of added fields, new certificates, and a connection to an origin under new authorities."""
    lab, edge = world.lab, world.edge
    certificates = [lab.authority.issue(next(names), f"DNS:{EDGE_NAME},DNS:*.example") for _ in range(2)]
    origin = world.origin(b"body", certificate=lab.certificate(next(names)))
    trusted, idle = lab.folder / "trusted.pem", []

    def play(rounds):
        for number in rounds:
            trusted.write_text(f"round {number}\n{origin.certificate.file.read_text()}")
            common = {"origin_ca": trusted, "add_fields": {"X-Round": f"{number:03000}"},
                      **certificates[number % 2].settings()}
            sites = [origin.site(f"{each}.{number}.example", **common) for each in range(12)]
            world.reload({"tcp": {"min_rto": f"{200 + number}ms"}}, site=[origin.site(**common), *sites])
            idle.append(lab.connect_tls(world.link))
            idle[-1].sendall(b"GET /%d HTTP/1.1\r\nHost: a\r\n\r\n" % number)
            assert idle[-1].recv(12) == b"HTTP/1.1 200"
        wait_until(lambda: edge.stats()["reloads"]["lingering"] == 0, "the old sites to be freed")
        return heap_bytes(edge), len(os.listdir(f"/proc/{edge.process.pid}/fd"))

    heap, descriptors = play(range(5))
    later_heap, later_descriptors = play(range(5, 25))
    assert later_heap - heap < 400_000 and later_descriptors - descriptors < 5
    for each in idle:
        each.close()
    wait_until(lambda: not edge.pools_in_use(), "the pools to empty")


# Edges of their own

def test_a_drain_takes_the_reloaded_times_and_refuses_a_reload(lab, headway):
    world = World(lab)
    world.reload(drain_notice="100s", drain_timeout="200s")
    assert json.loads(world.edge.ctl("drain", "--json"))["seconds_left"] > 250
    result = headway("ctl", "--config", world.edge.config, "reload")
    assert result.returncode == 1 and "the edge is draining" in result.stderr


def test_the_first_tls_listener_needs_no_restart(lab):
    body = noise(MIB)
    (lab.www / "a").write_bytes(body)
    world = World(lab, tls=False)
    answer = world.reload({"listen": world.link.tls_port()["listen"]})
    assert "listen[443]" in keys(answer["applied"]) and "slower" in answer["warnings"][0]
    for protocol in ("--http1.1", "--http2"):
        lab.curl(protocol, world.link.https_url("/a"), "--output", lab.folder / "got")
        assert (lab.folder / "got").read_bytes() == body


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.two_cores)])
def test_downloads_stay_intact_through_100_reloads(lab, workers):
    """Nine downloads are read a little after each reload, so that they span them all. Short ones run meanwhile."""
    large, small = noise(4 * MIB), noise(100_000, seed=1)
    roots = [lab.www, lab.folder / "copy"]
    (lab.www / "large").write_bytes(large)
    (lab.www / "small").write_bytes(small)
    shutil.copytree(*roots)
    lab.client.sysctl("net/ipv4/tcp_rmem", "4096 65536 65536")
    origins = [lab.nginx_origin("expires 600s; location /private/ { alias ../www/; expires -1; "
                                "add_header Cache-Control private; }", port=port) for port in (8000, 8001)]
    world = World(lab, workers=workers)
    served, renewed = (lab.authority.issue(next(names), f"DNS:{EDGE_NAME},DNS:*.{EDGE_NAME}") for _ in range(2))

    def reload(number):
        common = {"add_fields": {"X-Edition": str(number)}, **served.settings()}
        sites = [{"hosts": [FILES, EDGE_NAME], "root": roots[number // 7 % 2], **common},
                 origins[number // 10 % 2].site(PROXIED, **common)]
        world.reload({"tcp": {"congestion": ["reno", "cubic", "bbr"][number % 3]}}, site=sites[::(-1) ** number])

    def curl(scheme, protocol, host, path):
        with lab.client.entered():
            return subprocess.Popen(
                ["curl", "--disable", "--silent", "--show-error", "--fail", "--noproxy", "*", "--max-time", "300",
                 "--cacert", lab.authority.file, protocol, "--connect-to", f"::{world.link.edge_address[4]}:",
                 f"{scheme}://{host}{path}"], stdout=subprocess.PIPE)

    kinds = [(scheme, protocol, host, folder)
             for scheme, protocol in [("http", "--http1.1"), ("https", "--http1.1"), ("https", "--http2")]
             for host, folder in [(FILES, "/"), (PROXIED, "/"), (PROXIED, "/private/")]]
    over = threading.Event()

    def keep_fetching():
        for count, (*how, folder) in enumerate(itertools.cycle(kinds)):
            if over.is_set() and count >= len(kinds):
                return
            with curl(*how, folder + "small") as process:
                assert process.stdout.read() == small and process.wait() == 0, (how, folder)

    reload(0)
    with contextlib.ExitStack() as stack:
        fetching = stack.enter_context(ThreadPoolExecutor()).submit(keep_fetching)
        stack.callback(over.set)
        downloads = {stack.enter_context(curl(*how, folder + "large")): bytearray() for *how, folder in kinds}
        for number in range(1, 101):
            for process, received in downloads.items():
                received += process.stdout.read(len(large) // 128)
            if number == 50:
                install(renewed, served)
            reload(number)
        assert all(process.poll() is None for process in downloads)
        assert world.edge.stats()["reloads"]["lingering"] > 0
        assert [received + process.stdout.read() == large and process.wait() == 0
                for process, received in downloads.items()] == len(kinds) * [True]
    fetching.result()

    assert leaf_of(renewed) in world.s_client()
    wait_until(lambda: not world.edge.pools_in_use(), "the pools to empty")
    wait_until(lambda: world.edge.stats()["reloads"]["lingering"] == 0, "the old sites to be freed")
    assert world.edge.stats()["reloads"]["succeeded"] == 101
