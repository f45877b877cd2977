"""The cache as its clients see it, through one edge in front of nginx and a scripted origin.

A response that must be stale is sent with an Age beyond its lifetime, so that no test waits for one to expire.
"""

import itertools
import threading

import pytest

from lab import wait_until
from visitor import FRESH, Visitor, begin, finish, noise

LARGE = noise(1_000_000)
STALE = {"Age": 100, "ETag": '"1"'}


@pytest.fixture(scope="module")
def scripted(shared_lab):
    return shared_lab.scripted_origin()


@pytest.fixture(scope="module")
def edge(shared_lab, scripted):
    (shared_lab.www / "small").write_bytes(b"hello")
    (shared_lab.www / "large").write_bytes(LARGE)
    return shared_lab.start_edge(site=[
        scripted.site("a.example", "b.example"),
        scripted.site("default.example", default_lifetime="77s"),
        scripted.site("max.example", max_lifetime="33s"),
        scripted.site("query.example", query_in_key=False),
        scripted.site("fields.example", add_fields={"X-Edge": "here"}),
        scripted.site("hasty.example", origin_timeout="200ms"),
        scripted.site("*.purged.example"),
        shared_lab.nginx_origin("expires 600s;").site("nginx.example"),
        {"hosts": ["static.example"], "root": shared_lab.www},
    ])


@pytest.fixture
def client(shared_lab, edge):
    return Visitor(shared_lab.links[0])


@pytest.fixture
def serve(scripted):
    """Gives a new path. Its requests meet these answers in turn, and then the last again.

    An answer is a handler, or else the fields of a 200 whose body is the number of the request, from 1.
    """
    def route(*answers, folder=""):
        path, numbers = f"{folder}/{len(scripted.routes)}.txt", itertools.count(1)

        def handle(request):
            number = next(numbers)
            answer = answers[min(number, len(answers)) - 1]
            return answer(request) if callable(answer) else request.respond(b"%d" % number, fields=answer)
        scripted.routes[path] = handle
        return path
    return route


def whole(body):
    """A handler that knows nothing of ranges."""
    return lambda request: request.respond(body, fields=FRESH)


def test_a_miss_is_followed_by_a_hit_that_the_origin_never_sees(client, edge):
    miss = client.get("/small", host="nginx.example")
    fetches = edge.stats()["proxy"]["fetches"]
    hit = client.get("/small", host="NGINX.example:80")
    assert (miss.status, miss.body, miss.cache["fwd"], "stored" in miss.cache) == (200, b"hello", "uri-miss", True)
    assert (hit.status, hit.body, hit.hit) == (200, b"hello", True)
    assert int(hit.getheader("Age")) + int(hit.cache["ttl"]) == 600
    for name in ("ETag", "Date", "Expires", "Last-Modified", "Content-Type"):
        assert hit.getheader(name) == miss.getheader(name)

    head = client.get("/small", method="HEAD", host="nginx.example")
    assert (head.hit, head.getheader("Content-Length")) == (True, "5")
    same = client.get("/small", {"If-None-Match": miss.getheader("ETag")}, host="nginx.example")
    assert (same.status, same.hit) == (304, True)
    assert edge.stats()["proxy"]["fetches"] == fetches > 0


def test_age_goes_on_from_the_origins(client, serve):
    path = serve({**FRESH, "Age": 100})
    client.get(path)
    assert 100 <= int(client.get(path).getheader("Age")) < 130


def test_hosts_and_queries_are_kept_apart(client, serve):
    path = serve(FRESH)
    urls = [("a.example", path), ("b.example", path), ("a.example", f"{path}?x"), ("a.example:81", path)]
    assert [client.get(target, host=host).body for host, target in 2 * urls] == 2 * [b"1", b"2", b"3", b"4"]


@pytest.mark.parametrize("host", ["A.example", "a.example:80", "a.example:"])
def test_a_spelling_of_the_host_that_is_not_in_the_key_does_not_reach_the_origin_either(client, serve, host):
    path = serve(lambda request: request.respond(request.field("Host").encode(), fields=FRESH))
    client.get(path, {"Host": host})
    response = client.get(path)
    assert response.hit and response.body == b"a.example"


def test_a_body_of_unknown_length_is_stored(client, serve):
    def chunked(request):
        request.send_head(fields={**FRESH, "Transfer-Encoding": "chunked"})
        for piece in (LARGE[:1], LARGE[1:], b""):
            request.send_chunk(piece)
    path = serve(chunked)
    assert [(each.hit, each.body == LARGE) for each in (client.get(path), client.get(path))] == [(0, 1), (1, 1)]


@pytest.mark.parametrize("first, last", [(0, 9), (65_530, 200_000), (999_990, 999_999)])
@pytest.mark.parametrize("knows_ranges", [True, False])
def test_a_range_on_a_miss_gets_206_and_is_never_served_as_the_whole(client, serve, knows_ranges, first, last):
    host, target = ("nginx.example", f"/large?{first}") if knows_ranges else ("a.example", serve(whole(LARGE)))
    for _ in range(2):
        part = client.get(target, {"Range": f"bytes={first}-{last}"}, host=host)
        assert (part.status, part.getheader("Content-Range")) == (206, f"bytes {first}-{last}/1000000")
        assert part.body == LARGE[first:last + 1]
    everything = client.get(target, host=host)
    assert (everything.status, everything.body == LARGE) == (200, True)
    assert client.get(target, {"Range": "bytes=1000000-"}, host=host).status == 416


def test_a_range_of_a_video_needs_no_whole_copy(shared_lab, client, edge):
    with (shared_lab.www / "video").open("wb") as video:
        video.seek(5 << 30)
        video.write(LARGE)
    before = edge.stats()["proxy"]["stored_chunks"]
    parts = [client.get("/video", {"Range": "bytes=-100000"}, host="nginx.example") for _ in range(2)]
    assert [(part.status, part.hit, part.body == LARGE[-100_000:]) for part in parts] == [(206, 0, 1), (206, 1, 1)]
    assert 2 <= edge.stats()["proxy"]["stored_chunks"] - before < 100


def test_a_304_renews_a_stale_response_and_its_fields(client, serve, scripted):
    path = serve({**STALE, "Cache-Control": "max-age=60", "X-Note": "old"},
                 lambda request: request.respond(status=304, fields={**FRESH, "ETag": '"1"', "X-Note": "new"}))
    _, validated, hit = (client.get(path) for _ in range(3))
    assert [request.field("If-None-Match") for request in scripted.seen(path)] == [None, '"1"']
    assert (validated.cache["fwd"], validated.cache["fwd-status"], hit.hit) == ("stale", "304", True)
    for response in (validated, hit):
        assert (response.status, response.body, response.getheader("X-Note")) == (200, b"1", "new")


def test_a_client_can_have_a_fresh_response_validated_by_nginx(client):
    client.get("/large?validated", host="nginx.example")
    response = client.get("/large?validated", {"Cache-Control": "no-cache"}, host="nginx.example")
    assert (response.cache["fwd"], response.cache["fwd-status"], response.body == LARGE) == ("request", "304", True)


def test_clients_get_the_stale_copy_at_once_while_the_origin_hangs(client, serve, scripted):
    recovered = threading.Event()
    path = serve({**STALE, "Cache-Control": "max-age=60, stale-while-revalidate=600"},
                 lambda request: recovered.wait() and request.respond(b"new", fields=FRESH))
    client.get(path)
    for _ in range(5):
        stale = client.get(path)
        assert (stale.body, stale.hit, int(stale.cache["ttl"]) < 0) == (b"1", True, True)
    recovered.set()
    wait_until(lambda: client.get(path).body == b"new", "the refreshed response")
    assert len(scripted.seen(path)) == 2


@pytest.mark.parametrize("fault, status", [
    (lambda request: request.respond(status=503), 503),
    (lambda request: request.close(reset=True), 502),
    (lambda request: request.hang(), 504),
], ids=["503", "reset", "silence"])
def test_a_stale_copy_stands_in_for_an_error_only_if_it_may(client, serve, fault, status):
    for directive, expected in (("stale-if-error=600", 200), ("stale-if-error=10", status), ("must-revalidate", None)):
        path = serve({**STALE, "Cache-Control": f"max-age=60, {directive}"}, fault)
        client.get(path, host="hasty.example")
        response = client.get(path, host="hasty.example")
        assert response.status in ([expected] if expected else [status, 504]), directive  # RFC 9111 §5.2.2.2
        assert (response.body == b"1") == (expected == 200)


def test_no_client_gets_anothers_variant_when_vary_changes(client, serve):
    def varying(name):
        return lambda request: request.respond(f"{name} {request.field(name)}".encode(), fields={**FRESH, "Vary": name})

    def get(colour, size):
        return client.get(path, {"Colour": colour, "Size": size}).body
    path = serve(varying("Colour"), varying("Colour"), varying("Size"))
    assert [get("red", "s"), get("blue", "s"), get("red", "m")] == [b"Colour red", b"Colour blue", b"Colour red"]
    assert get("green", "s") == b"Size s"
    for colour, size in itertools.product(("green", "red", "s"), ("m", "red", "s")):
        assert get(colour, size).decode() in (f"Colour {colour}", f"Size {size}")


def test_a_default_response_without_vary_displaces_no_variant(client, serve):
    path = serve({**FRESH, "Vary": "Colour"}, FRESH)
    assert [client.get(path, fields).body for fields in 2 * [{"Colour": "red"}, {}]] == [b"1", b"2", b"1", b"2"]


def test_a_slow_client_gets_the_old_bytes_of_an_object_that_is_replaced(client, serve):
    old, new = noise(3_000_000, 1), noise(3_000_000, 2)
    path = serve(whole(old), whole(new))
    client.get(path)
    slow = begin(client.ask(path, slow=True))
    assert client.get(path, {"Cache-Control": "no-cache"}).body == new
    assert client.get(path).body == new
    assert slow.hit and slow.read() == old


def test_an_unsafe_method_invalidates(client, serve):
    path = serve(FRESH)
    methods = ["GET", "GET", "POST", "GET", "GET"]
    assert [client.get(path, method=method).body for method in methods] == [b"1", b"1", b"2", b"3", b"3"]


PERSONAL = {
    "set-cookie": ({}, {**FRESH, "Set-Cookie": "id=1"}),
    "private": ({}, {"Cache-Control": "private, max-age=600"}),
    "no-store": ({}, {"Cache-Control": "no-store, max-age=600"}),
    "authorization": ({"Authorization": "Basic YTpi"}, FRESH),
    "cookie": ({"Cookie": "id=1"}, {"Last-Modified": "Mon, 01 Jan 2001 00:00:00 GMT"}),
}


@pytest.mark.parametrize("why", PERSONAL)
def test_one_users_response_is_neither_stored_nor_shared_with_those_who_wait(client, edge, serve, scripted, why):
    asked_with, answered_with = PERSONAL[why]
    others_wait = threading.Event()
    path = serve(lambda request: others_wait.wait() and request.respond(b"1", fields=answered_with),
                 {"Cache-Control": "no-store"})
    first = client.ask(path, asked_with, host="default.example")
    wait_until(lambda: scripted.seen(path), "the first request")
    before = edge.stats()["proxy"]["requests"]
    others = [client.ask(path, host="default.example") for _ in range(3)]
    wait_until(lambda: edge.stats()["proxy"]["requests"] == before + 3, "the others")
    others_wait.set()

    own = finish(first)
    assert (own.body, own.cache["detail"], "stored" in own.cache) == (b"1", why, False)
    assert sorted(finish(other).body for other in others) == [b"2", b"3", b"4"]
    assert client.get(path, host="default.example").body == b"5"


def test_a_request_with_content_does_not_fill_the_cache(client, serve):
    path = serve(FRESH)
    assert [client.get(path, content=b"x").body, client.get(path).body] == [b"1", b"2"]


@pytest.mark.parametrize("host, fields, lifetime", [
    ("a.example", {}, None),
    ("default.example", {}, 77),
    ("default.example", FRESH, 600),
    ("max.example", FRESH, 33),
    ("a.example", {"Cache-Control": "no-store", "CDN-Cache-Control": "max-age=55"}, 55),
])
def test_the_lifetime_follows_the_origin_and_the_site(client, serve, host, fields, lifetime):
    path = serve(fields)
    _, second = (client.get(path, host=host) for _ in range(2))
    assert (int(second.getheader("Age")) + int(second.cache["ttl"]) if second.hit else None) == lifetime


def test_a_query_that_is_not_in_the_key_does_not_reach_the_origin_either(client, serve, scripted):
    path = serve(FRESH)
    assert [client.get(path + query, host="query.example").body for query in ("?a", "?b", "")] == 3 * [b"1"]
    assert [request.target for request in scripted.seen(path)] == [path]


def test_added_fields_come_once_on_a_miss_and_on_a_hit(client, serve):
    path = serve(FRESH)
    assert [client.get(path, host="fields.example").getheader("X-Edge") for _ in range(2)] == ["here", "here"]
    assert client.get(path).getheader("X-Edge") is None


def test_purging_a_url_removes_all_its_variants_and_nothing_else(client, edge, serve):
    path = serve({**FRESH, "Vary": "Colour"})
    requests = [(path, {"Colour": colour}) for colour in ("red", "green", "blue")] + [(f"{path}?x", {})]
    assert [client.get(*each).hit for each in 2 * requests] == 4 * [False] + 4 * [True]
    assert edge.ctl("purge", f"http://A.example:80{path}") == "purged 3 responses\n"
    assert [client.get(*each).hit for each in requests] == [False, False, False, True]


def test_purging_a_prefix_and_then_a_site(client, edge, serve):
    inside, beside = serve(whole(LARGE), folder="/img"), serve(FRESH, folder="/imgs")
    urls = [("a.purged.example", inside), ("a.purged.example", f"{inside}?x"), ("a.purged.example", beside),
            ("b.purged.example", inside), ("a.example", inside)]

    def hits():
        return [client.get(target, host=host).hit for host, target in urls]
    hits()
    assert edge.purge("--prefix", "https://a.purged.example/img/") == 2
    assert hits() == [False, False, True, True, True]
    assert edge.purge("--site", "*.Purged.example") == 4
    assert edge.purge("--site", "*.purged.example") == 0
    assert hits() == [False, False, False, False, True]


def test_a_response_that_was_on_its_way_does_not_outlive_a_purge(client, edge, serve, scripted):
    purged = threading.Event()
    path = serve(lambda request: purged.wait() and request.respond(b"old", fields=FRESH), FRESH)
    early = client.ask(path)
    wait_until(lambda: scripted.seen(path), "the request")
    edge.purge(f"http://a.example{path}")
    purged.set()
    assert [finish(early).body, client.get(path).body] == [b"old", b"2"]


@pytest.mark.parametrize("arguments, phrase", [
    (["/a"], "is not a URL"),
    (["ftp://a.example/"], "is not a URL"),
    (["--prefix", "http://a.example:x/"], "is not a URL"),
    (["http://c.example/"], 'no site serves "c.example"'),
    (["--site", "a.exmaple"], 'did you mean "a.example"?'),
    (["--site", "a.purged.example"], "*.purged.example"),
    (["http://static.example/small"], "serves files"),
    (["--site", "static.example"], "serves files"),
])
def test_purge_says_what_is_wrong(edge, headway, arguments, phrase):
    result = headway("ctl", "--config", edge.config, "purge", *arguments)
    assert (result.returncode, result.stdout) == (1, "")
    assert phrase in result.stderr
