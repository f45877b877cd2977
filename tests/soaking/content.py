"""What the soak asks for. A path says what its body is, so a client can check each byte as it comes."""

import random
import re
import time
from dataclasses import dataclass

from lab import EDGE_NAME

# Files; an origin that always answers; and one that fails in every way, and is sometimes not there at all.
STATIC, SOUND, FAILING = (f"{name}.{EDGE_NAME}" for name in ("static", "sound", "failing"))

SIZES = {0: 1, 700: 30, 9_000: 30, 60_000: 15, 300_000: 6, 1_500_000: 1}  # and how often each is chosen
FILES_OF_EACH_SIZE = 2
FIELDS = {
    "fresh": {"Cache-Control": "max-age=3600"},
    "brief": {"Cache-Control": "max-age=1, stale-while-revalidate=1, stale-if-error=5"},
    "private": {"Cache-Control": "private"},
    "chunked": {"Cache-Control": "max-age=3600", "Transfer-Encoding": "chunked"},
}
_NOISE = random.Random(0).randbytes(2 * max(SIZES))


@dataclass(frozen=True)
class Item:
    kind: str
    size: int
    number: int

    @staticmethod
    def at(path):
        kind, size, number = path[1:].split("-")
        return Item(kind, int(size), int(number))

    @property
    def path(self):
        return f"/{self.kind}-{self.size}-{self.number}"

    def body(self):
        start = random.Random(self.path).randrange(max(SIZES))
        return _NOISE[start:start + self.size]


FILES = [Item("file", size, number) for size in SIZES for number in range(FILES_OF_EACH_SIZE)]


def choose_item(host, chance):
    """Of an origin's, a few are popular and the rest are seldom asked for twice."""
    size = chance.choices(list(SIZES), SIZES.values())[0]
    if host == STATIC:
        return Item("file", size, chance.randrange(FILES_OF_EACH_SIZE))
    return Item(chance.choice(list(FIELDS)), size, chance.randrange(chance.choice([2, 100_000])))


def answer(request):
    """As a sound origin does. An upload is sent back."""
    if request.method == "POST":
        return request.respond(request.read())
    item = Item.at(request.path)
    body, fields = item.body(), {**FIELDS[item.kind], "ETag": f'"{item.path}"', "Accept-Ranges": "bytes"}
    chunked = fields.pop("Transfer-Encoding", None)
    if request.field("If-None-Match") == fields["ETag"]:
        request.respond(status=304, fields=fields)
    elif wanted := re.fullmatch(r"bytes=(\d+)-(\d*)", request.field("Range") or ""):
        first, last = int(wanted[1]), min(int(wanted[2] or item.size), item.size - 1)
        request.respond(body[first:last + 1], 206, {**fields, "Content-Range": f"bytes {first}-{last}/{item.size}"})
    elif chunked:
        request.send_head(200, {**fields, "Transfer-Encoding": chunked})
        for start in range(0, item.size, 50_000):
            request.send_chunk(body[start:start + 50_000])
        request.send_chunk(b"")
    else:
        request.respond(body, fields=fields)


def _break_off(request):
    if request.method == "GET" and (item := Item.at(request.path)).size:
        half, chunked = item.body()[:item.size // 2], item.kind == "chunked"
        request.send_head(200, {**FIELDS[item.kind], **({} if chunked else {"Content-Length": item.size})})
        (request.send_chunk if chunked else request.send)(half)
        time.sleep(0.01)
    request.close(reset=random.random() < 0.5)


def _talk_nonsense(request):
    request.send("not HTTP\r\n\r\n")
    request.close()


def answer_badly(request):
    """One time in three."""
    ways = {answer: 30, _break_off: 7, _talk_nonsense: 2, lambda request: request.respond(status=500): 3,
            lambda request: request.close(reset=True): 2, lambda request: request.hang(): 1}
    random.choices(list(ways), ways.values())[0](request)
