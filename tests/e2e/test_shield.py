"""Two edges whose origin is a third, with the settings in deploy/cluster."""

import threading

import pytest

from lab import Lab, Link, wait_until
from lab.cluster import shipped_settings
from visitor import FRESH, Visitor, begin, noise

HOST, BODY = "example.com", noise(300_000)


class Tiers:
    """The edges reach the shield over TLS, and fall back on `spare`. The shield sends loop.test back to the first."""

    def __init__(self, lab):
        inner = lab.enter_context(Lab(lab.folder / "shield"))
        links = [lab.link(), lab.link()]
        backhaul = Link(2, "af_packet", 1500, client=lab.server, server=inner.server)
        way_back = Link(3, "af_packet", 1500, client=inner.server, server=lab.server)
        self.origin, self.spare = inner.scripted_origin(default=self.answer), lab.scripted_origin(default=self.answer)
        self.body = BODY

        settings = shipped_settings("shield/headway.toml")
        certificate = lab.authority.issue("shield", f"DNS:{HOST},DNS:shield.example.net,IP:{backhaul.edge_address[4]}")
        sites = [{**settings["site"][0], **self.origin.site(*settings["site"][0]["hosts"]), **certificate.settings()},
                 {"hosts": ["loop.test"], "origin": way_back.url(""), **certificate.settings()}]
        self.shield = inner.start_edge(backhaul.port(listen=shipped_settings("shield/ports/back.toml")["listen"]),
                                       idle_sleep="1ms", site=sites)

        site = {**shipped_settings("edge/headway.toml")["site"][0], "hosts": [HOST, "loop.test"], "certificate": None,
                "key": None, "origin": [backhaul.https_url(""), self.spare.url], "origin_ca": lab.authority.file}
        self.edges = [lab.start_edge(links[0].port(), way_back.port(), name="first", idle_sleep="1ms", site=[site]),
                      lab.start_edge(links[1].port(), name="second", idle_sleep="1ms", site=[site])]
        self.visitors = [Visitor(link) for link in links]

    def answer(self, request):
        fields = {**FRESH, "Age": 100, "ETag": f'"{len(self.body)}"'}
        if not request.field("Range"):
            return request.respond(self.body, fields=fields)
        first, last = request.field("Range").removeprefix("bytes=").split("-")
        first, last = int(first), min(int(last or len(self.body)), len(self.body) - 1)
        request.respond(self.body[first:last + 1], 206,
                        {**fields, "Content-Range": f"bytes {first}-{last}/{len(self.body)}"})

    def get(self, edge, path, fields=None, host=HOST):
        return self.visitors[edge].get(path, fields, host=host)


def hits(response):
    """The shield's and then the edge's, in RFC 9211's order."""
    return ["; hit" in member for member in response.getheader("Cache-Status").split(",")]


@pytest.fixture(scope="module")
def tiers(shared_lab):
    return Tiers(shared_lab)


def test_misses_at_both_edges_make_one_request_to_the_origin(tiers):
    all_have_begun = threading.Event()

    def withhold_the_last_byte(request):
        request.send_head(fields={**FRESH, "Content-Length": len(BODY)})
        request.send(BODY[:-1])
        all_have_begun.wait()
        request.send(BODY[-1:])

    tiers.origin.routes["/crowd"] = withhold_the_last_byte
    connections = [visitor.ask("/crowd", host=HOST) for visitor in tiers.visitors * 3]
    responses = [begin(each) for each in connections]
    all_have_begun.set()
    assert all(each.read() == BODY for each in responses)
    assert len(tiers.origin.seen("/crowd")) == 1 and not tiers.spare.requests


def test_age_and_cache_status_pass_through_both_tiers(tiers):
    first = tiers.get(0, "/aged")
    assert hits(first) == [False, False] and int(first.getheader("Age")) >= 100
    wait_until(lambda: int(tiers.get(0, "/aged").getheader("Age")) >= 102, "the response to age")

    second = tiers.get(1, "/aged")
    age = int(second.getheader("Age"))
    assert hits(second) == [True, False] and second.body == BODY
    assert 101 <= age < 130  # its time in the shield counts, so two tiers do not double its life
    assert 600 - age - 1 <= int(second.cache["ttl"]) <= 600 - age
    assert hits(tiers.get(1, "/aged")) == [True, True]
    assert len(tiers.origin.seen("/aged")) == 1


def test_the_origin_is_told_of_both_tiers(tiers):
    assert tiers.get(0, "/told").status == 200
    (request,) = tiers.origin.seen("/told")
    assert request.field("Host") == HOST
    assert request.field("X-Forwarded-For") == "198.18.0.2, 198.18.2.2"  # the client, and the edge's host
    assert request.field("X-Forwarded-Proto") == "https"  # the edge's scheme, though the client's was http
    assert len(set(request.field("CDN-Loop").split(", "))) == 2


def test_a_range_fetches_its_chunk_once_for_both_edges(tiers):
    for edge, first in enumerate([140_000, 150_000]):
        part = tiers.get(edge, "/ranged", {"Range": f"bytes={first}-{first + 9}"})
        assert (part.status, part.body) == (206, BODY[first:first + 10])
    assert [request.field("Range") for request in tiers.origin.seen("/ranged")] == ["bytes=131072-196607"]
    assert [tiers.get(edge, "/ranged").body == BODY for edge in (0, 1)] == [True, True]


def test_a_purge_must_reach_the_shield_first(tiers, monkeypatch):
    url = f"http://{HOST}/purged"
    assert [tiers.get(edge, "/purged").body == BODY for edge in (0, 1)] == [True, True]
    monkeypatch.setattr(tiers, "body", b"new")

    assert tiers.edges[0].purge(url) == 1
    assert tiers.get(0, "/purged").body == BODY

    assert [each.purge(url) for each in (tiers.shield, *tiers.edges)] == [1, 1, 1]
    assert [tiers.get(edge, "/purged").body for edge in (0, 1)] == [b"new", b"new"]
    assert len(tiers.origin.seen("/purged")) == 2


@pytest.mark.parametrize("edge, tiers_passed", [(0, 3), (1, 4)], ids=["from within", "from outside"])
def test_a_loop_of_edges_is_stopped_at_its_first_repeat(tiers, edge, tiers_passed):
    response = tiers.get(edge, "/", host="loop.test")
    members = response.getheader("Cache-Status").split(",")
    assert response.status == 508
    assert "detail=loop" in members[0] and len(members) == tiers_passed


def test_edges_pass_by_a_shield_that_has_died(tiers):
    """Last, since it ends the shield."""
    tiers.shield.stop()
    assert tiers.get(0, "/after").body == BODY
    assert len(tiers.spare.seen("/after")) == 1
