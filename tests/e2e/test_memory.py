"""The edge's resident memory, at its peak, stays within the bound that docs/cache.md states."""

import random
import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from lab import REPOSITORY, wait_until
from visitor import Visitor, begin, noise

MIB = 1 << 20
MEMORY = 16 * MIB
BODY = noise(8 * MIB)
READERS = 1000


def stated(part):
    """The bytes in the row of the docs' table that starts so."""
    row = re.search(rf"^\| {part}[^|]*\| (\d+) (B|KiB|MiB) ", (REPOSITORY / "docs/cache.md").read_text(), re.MULTILINE)
    return int(row[1]) << {"B": 0, "KiB": 10, "MiB": 20}[row[2]]


def bound(edge, fast=0, slow=0):
    pools = edge.stats()["pools"]
    fixed = stated("The program") + stated("Each worker") + pools["packets"]["capacity"] * stated("Each packet buffer")
    store = MEMORY + MEMORY // MIB * stated("Tables") + pools["content_entries"]["used"] * stated("Each entry")
    relayed = fast * stated("Each response") + (stated("Buffers") + slow * stated("The same") if slow else 0)
    return fixed + store + relayed


@pytest.fixture
def edge(lab, link):
    (lab.www / "large").write_bytes(BODY)
    for buffers in ("tcp_rmem", "tcp_wmem"):  # or the kernel would queue gigabytes between the origin and the edge
        lab.server.sysctl(f"net/ipv4/{buffers}", "4096 131072 262144")
    origin = lab.nginx_origin("""expires 600s;
        location /private/ { alias ../www/; expires off; add_header Cache-Control private; }""")
    return lab.start_edge(memory=f"{MEMORY // MIB}MiB", site=[origin.site()])


def test_a_working_set_of_ten_times_the_memory(lab, link, edge):
    sizes = [1000, 5000, 30_000, 100_000, 700_000]
    for size in sizes:
        (lab.www / str(size)).write_bytes(BODY[:size])
    objects = 2 * [(size, copy) for size in sizes for copy in range(10 * MEMORY // sum(sizes) + 1)]
    random.Random(0).shuffle(objects)
    with ThreadPoolExecutor(4) as clients:
        assert all(clients.map(lambda each: Visitor(link).get("/%d?%d" % each).body == BODY[:each[0]], objects))

    stats = edge.stats()
    assert stats["proxy"]["stored"] >= len(objects) / 2 and stats["files"]["evictions"] > 0
    assert edge.process.resident_bytes(peak=True) <= bound(edge, fast=4)


@pytest.mark.parametrize("target, fetched", [("/large?{}", READERS), ("/large", 1), ("/private/large", READERS)],
                         ids=["of-distinct-objects", "of-one-object", "of-uncacheable-ones"])
def test_a_thousand_slow_readers(lab, link, edge, target, fetched):
    client = Visitor(link)
    readers = [begin(each) for each in [client.ask(target.format(number), slow=True) for number in range(READERS)]]
    assert all(each.read(10_000) == BODY[:10_000] for each in readers)

    before = []

    def standstill():
        stats = edge.stats()
        before.append((stats["proxy"], stats["pools"]["proxy_buffers"]))
        return before[-6:] == 6 * before[-1:]
    wait_until(standstill, "the edge to stop reading from the origin", 30)

    (lab.www / "page").write_bytes(BODY[:200_000])
    assert all(client.get("/page").body == BODY[:200_000] for _ in range(3))
    assert (edge.stats()["proxy"]["lean_fetches"] > 0) == (fetched == READERS)
    assert readers[0].read() == BODY[10_000:]
    assert edge.stats()["pools"]["connections"]["used"] >= READERS - 1
    assert edge.process.resident_bytes(peak=True) <= bound(edge, fast=1, slow=fetched)

    for each in readers:
        each.close()

    def all_is_returned():
        pools = edge.stats()["pools"]
        return not any(pools[name]["used"] for name in ("proxy_buffers", "proxy_lines", "exchanges"))
    wait_until(all_is_returned, "the edge to let go of what the readers held")
