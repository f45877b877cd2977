"""What BIRD announces, and what the router makes of it. A scripted server stands in for each edge's listener."""

import signal
import time

import pytest

from lab import wait_until
from lab.cluster import SERVICE, SHIPPED, Cluster

ANNOUNCE = SHIPPED / "edge/headway-announce"


def answers(status):
    return lambda request: request.respond(status=status)


def links(**ports):
    page = "".join(f'headway_port_link_up{{port="{name}"}} {up}\n' for name, up in ports.items())
    return lambda request: request.respond(page.encode())


def healthy_host(cluster):
    host = cluster.add_host()
    host.health = host.lab.scripted_origin(9469)
    host.health.routes.update({"/health": answers(200), "/metrics": links(front=1)})
    host.start_announcer()
    return host


def test_every_kind_of_failure_withdraws_the_routes(lab):
    cluster = Cluster(lab)
    sound, draining, hung, dead, checker_dead, checker_hung, unplugged = hosts = [
        healthy_host(cluster) for _ in range(7)]
    cluster.await_routes(*hosts)
    wait_until(lambda: cluster.router.bird.ask("show bfd sessions").count(" Up ") == len(hosts), "BFD")

    draining.health.routes["/health"] = answers(503)
    hung.health.routes["/health"] = lambda request: request.hang()
    dead.health.close()
    checker_dead.announcer.stop(signal.SIGKILL)
    checker_hung.announcer.popen.send_signal(signal.SIGSTOP)
    unplugged.namespace.ip("link set k0 down")  # BGP alone would take 4 minutes to notice
    try:
        cluster.await_routes(sound)
    finally:
        checker_hung.announcer.popen.send_signal(signal.SIGCONT)

    hung.health.routes["/health"] = answers(200)
    checker_dead.start_announcer()
    sound.bird.process.stop()
    sound.start_bird()
    unplugged.namespace.ip("link set k0 up")
    cluster.await_routes(sound, hung, checker_dead, checker_hung, unplugged)


def test_the_router_takes_only_the_service_addresses(lab):
    cluster = Cluster(lab)
    host = healthy_host(cluster)
    host.bird.process.stop()
    host.start_bird(SERVICE_V4="203.0.113.0/24")
    wait_until(lambda: cluster.router.next_hops(6), "the route that is allowed")
    assert "203.0.113.0/24" in host.bird.ask("show route export uplink")
    assert "203.0.113" not in cluster.router.bird.ask("show route")


def test_an_edge_that_fails_again_waits_twice_as_long(lab):
    def leased():
        return "169.254.94." in lab.server.ip("address show dev lo")

    def seconds_to_announce():
        start = time.monotonic()
        health.default = answers(200)
        wait_until(leased, "the lease")
        return time.monotonic() - start

    health = lab.scripted_origin(default=answers(503))
    health.routes["/metrics"] = links(front=1)
    announcer = lab.spawn(lab.server, ANNOUNCE, "--url", f"{health.url}/health", "--rise", 1)
    assert seconds_to_announce() > 0.99
    health.default = answers(503)
    wait_until(lambda: "healthy for 2 s: status 503" in announcer.log(), "the withdrawal")
    assert not leased()
    assert seconds_to_announce() > 1.99
    assert announcer.stop() == 0 and not leased()


@pytest.mark.parametrize("options, metrics, verdict", [
    ([], links(front=1, back=1), "announced"),
    ([], links(front=1, back=0), "the link of port back is down"),
    (["--port", "front"], links(front=1, front2=0), "announced"),
    (["--port", "front"], links(front=0, back=1), "the link of port front is down"),
    (["--port", "fron"], links(front=1), 'names no port "fron"'),
    ([], links(), "names no port"),
    ([], answers(404), "error: 404")])
def test_the_links_that_matter_must_be_known_to_be_up(lab, options, metrics, verdict):
    edge = lab.scripted_origin(9469, default=answers(200))
    edge.routes["/metrics"] = metrics
    announcer = lab.spawn(lab.server, ANNOUNCE, "--rise", 0, *options)
    announcer.wait_for(lambda: verdict in announcer.log(), verdict)
    assert ("169.254.94." in lab.server.ip("address show dev lo")) == (verdict == "announced")


def test_scrapes_are_few_and_a_failed_one_withdraws_nothing(lab):
    health, metrics = lab.scripted_origin(9469, default=answers(200)), lab.scripted_origin(default=links(front=1))
    start = time.monotonic()
    announcer = lab.spawn(lab.server, ANNOUNCE, "--rise", 0, "--metrics", f"{metrics.url}/links")
    announcer.wait_for(lambda: "announced" in announcer.log(), "the lease")
    metrics.default, before = answers(503), len(metrics.requests)
    wait_until(lambda: len(metrics.requests) >= before + 2, "two failed scrapes", 30)
    assert "withdrawn" not in announcer.log() and not health.seen("/metrics")
    assert len(metrics.requests) <= 1 + (time.monotonic() - start) / 1.99


@pytest.mark.parametrize("options, complaint", [
    (["--metrics", "/metrics"], "--metrics must start with http://"),
    (["--rise", "5s"], "whole seconds, not '5s'"), (["--rise"], "--rise needs a value"),
    (["--url", "127.0.0.1:9469"], "must start with http://"), (["--fall", "3"], "unknown option '--fall'")])
def test_a_wrong_option_is_refused(lab, options, complaint):
    result = lab.server.run(ANNOUNCE, *options, check=False)
    assert result.returncode == 2 and complaint in result.stderr


def test_of_three_edges_plain_multipath_moves_survivors_flows_and_a_resilient_group_does_not(lab):
    """The figures in docs/cluster.md."""
    cluster, ports = Cluster(lab), range(20_000, 22_000)
    router = cluster.router
    first, *survivors = hosts = [healthy_host(cluster) for _ in range(3)]

    def share_moved(change):
        before = router.choices(4, ports)
        change()
        kept = [old == new for old, new in zip(before, router.choices(4, ports)) if old != first.address[4]]
        return 1 - sum(kept) / len(kept)

    # RFC 2992 §2.2: the second edge's range of hashes goes from the middle third to the first half.
    cluster.await_routes(*hosts)
    assert 0.19 < share_moved(lambda: (first.announcer.stop(), cluster.await_routes(*survivors))) < 0.31
    assert 0.44 < share_moved(lambda: (first.start_announcer(), cluster.await_routes(*hosts))) < 0.56

    def group(members):
        return f"nexthop replace id 9 group {members} type resilient buckets 96 idle_timer 600"

    router.namespace.ip(*(f"nexthop add id {n} via {host.address[4]} dev edges" for n, host in enumerate(hosts, 1)),
                        group("1/2/3"), f"route add {SERVICE[4]} nhid 9 metric 1")
    assert share_moved(lambda: router.namespace.ip(group("2/3"))) == 0
    assert share_moved(lambda: router.namespace.ip(group("1/2/3"))) == 0
    assert first.address[4] not in router.choices(4, ports)  # it gets only buckets that fall idle
