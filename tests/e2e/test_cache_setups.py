"""The cache where a test needs an edge of its own: with two workers, a small store, a lossy link or a shield."""

import threading

import pytest

from lab import Lab, Link
from visitor import FRESH, Visitor, begin, noise


@pytest.mark.two_cores
def test_concurrent_misses_on_two_workers_make_one_request_and_all_stream_from_it(lab, link):
    body, all_have_begun = noise(1_000_000), threading.Event()

    def withhold_the_last_byte(request):
        request.send_head(fields={**FRESH, "Content-Length": len(body)})
        request.send(body[:-1])
        all_have_begun.wait()
        request.send(body[-1:])

    origin = lab.scripted_origin()
    origin.default = withhold_the_last_byte
    edge = lab.start_edge(workers=2, site=[origin.site()])
    connections = [Visitor(link).ask("/a") for _ in range(24)]
    responses = [begin(each) for each in connections]
    assert all(each.read(len(body) - 1) == body[:-1] for each in responses)
    all_have_begun.set()
    assert all(each.read() == body[-1:] for each in responses)

    stats = edge.stats()
    assert (len(origin.requests), stats["proxy"]["collapsed"]) == (1, 23)
    assert all(worker["connections_established"] > 0 for worker in stats["workers"])


def test_a_slow_client_gets_the_whole_of_an_object_that_is_evicted(lab, link):
    body, client = noise(3_000_000), Visitor(link)
    (lab.www / "a").write_bytes(body)
    edge = lab.start_edge(memory="16MiB", site=[lab.nginx_origin("expires 600s;").site()])
    client.get("/a")
    slow = begin(client.ask("/a", slow=True))
    for other in range(12):
        for _ in range(3):
            client.get(f"/a?{other}")
    assert edge.stats()["files"]["evictions"] > 0
    assert slow.hit and slow.read() == body


def test_a_large_object_crosses_a_lossy_link_as_a_miss_and_as_a_hit(lab, link):
    body, client = noise(10_000_000), Visitor(link)
    (lab.www / "a").write_bytes(body)
    edge = lab.start_edge(site=[lab.nginx_origin("expires 600s;").site()])
    link.lose(to_client=2, to_edge=2)
    assert [(each.hit, each.body == body) for each in (client.get("/a"), client.get("/a"))] == [(0, 1), (1, 1)]
    assert edge.stats()["tcp"]["retransmissions"] > 0


def test_an_edge_shields_the_origin_from_another(lab, link):
    body, client = noise(300_000), Visitor(link)
    inner = lab.enter_context(Lab(lab.folder / "shield"))
    backhaul = Link(1, "af_packet", 1500, client=lab.server, server=inner.server)
    origin = inner.scripted_origin()
    origin.default = lambda request: request.respond(body, fields={**FRESH, "Age": 100, "ETag": '"1"'})
    inner.start_edge(backhaul.port(), cores=lab.cores[:1], site=[origin.site()])
    edge = lab.start_edge(site=[{"hosts": ["*"], "origin": backhaul.url("")}])

    def shield_and_edge_hit(fields=None, expected=body):
        response = client.get("/a", fields)
        assert response.body == expected
        assert 100 <= int(response.getheader("Age")) < 130
        return ["; hit" in member for member in response.getheader("Cache-Status").split(",")]

    assert shield_and_edge_hit() == [False, False]
    assert shield_and_edge_hit() == [False, True]
    edge.purge("--site", "*")
    assert shield_and_edge_hit({"Range": "bytes=200000-200009"}, body[200_000:200_010]) == [True, False]
    assert shield_and_edge_hit()[0]
    assert [request.field("Via") for request in origin.requests] == ["1.1 headway, 1.1 headway"]
