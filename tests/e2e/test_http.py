"""HTTP/1.1 from a root folder, as curl and raw sockets on a Linux kernel see it."""

import concurrent.futures
import email.utils
import http.client
import os
import socket
import time

import pytest

MIB = 1 << 20


class Client:
    """One connection, whose replies Python's own HTTP parser reads."""

    def __init__(self, lab, link):
        self.socket = lab.client.connect(link.edge_address[4])
        self.socket.settimeout(20)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.stream = self.socket.makefile("rb")

    def send(self, data):
        self.socket.sendall(data)
        return self

    def head(self):
        status = int(self.stream.readline().split()[1])
        return status, http.client.parse_headers(self.stream)

    def reply(self):
        status, fields = self.head()
        return status, fields, self.stream.read(0 if status == 304 else int(fields["Content-Length"]))

    def get(self, target, *fields, host="example.com"):
        return self.send(request(target, *fields, host=host)).reply()

    def close(self):
        self.stream.close()
        self.socket.close()


def request(target, *fields, method="GET", host="example.com"):
    return "\r\n".join([f"{method} {target} HTTP/1.1", f"Host: {host}", *fields, "", ""]).encode()


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return content


@pytest.fixture
def connect(lab, link):
    clients = []

    def new_client():
        clients.append(Client(lab, link))
        return clients[-1]

    write(lab.www / "a.txt", b"0123456789")
    yield new_client
    for client in clients:
        client.close()


def test_get_and_head_describe_the_file(lab, edge, connect):
    os.utime(lab.www / "a.txt", (784111777, 784111777))
    client = connect()
    _, head = client.send(request("/a.txt", method="HEAD")).head()
    status, fields, body = client.get("/a.txt")
    assert (status, body) == (200, b"0123456789")
    assert fields["Content-Type"] == "text/plain"
    assert fields["Last-Modified"] == "Sun, 06 Nov 1994 08:49:37 GMT"
    assert {**head, "Date": None} == {**fields, "Date": None}


def test_the_date_follows_the_clock(edge, connect):
    client = connect()
    for pause in (0, 2.1):
        time.sleep(pause)
        before = time.time()
        date = email.utils.parsedate_to_datetime(client.get("/a.txt")[1]["Date"]).timestamp()
        assert before - 2 < date <= time.time()


def test_sites_are_chosen_by_host(lab, link, connect):
    hosts = {"exact": "www.example.com", "wild": "*.example.com"}
    for name in hosts:
        write(lab.folder / name / "index.html", name.encode())
    lab.start_edge(site=[{"hosts": [host], "root": lab.folder / name} for name, host in hosts.items()])
    client = connect()
    assert client.get("/", host="WWW.example.com:80")[2] == b"exact"
    assert client.get("/", host="img.example.com")[2] == b"wild"
    assert client.get("/", host="example.org")[0] == 421


def test_curl_keeps_its_connection_through_a_redirect_and_an_error(lab, link, edge):
    write(lab.www / "docs" / "index.html", b"index ")
    result = lab.curl("--location", "--write-out", "%{http_code} %{num_connects};", link.url("/docs"), link.url("/no"))
    assert result.stdout == "index 200 1;404 Not Found\n404 0;"


def test_curl_resumes_a_download(lab, link, edge):
    body = write(lab.www / "big", os.urandom(3 * MIB))
    write(lab.folder / "copy", body[:1_000_001])
    lab.curl("--continue-at", "-", "--output", lab.folder / "copy", link.url("/big"))
    assert (lab.folder / "copy").read_bytes() == body


def test_ranges_validators_and_paths_agree_with_nginx(lab, link, connect):
    write(lab.www / "big", os.urandom(300_000))
    write(lab.www / "a b" / "index.html", b"index")
    os.utime(lab.www / "a.txt", (784111777, 784111777))
    date, earlier = "Sun, 06 Nov 1994 08:49:37 GMT", "Sun, 06 Nov 1994 08:49:36 GMT"
    cases = [("/big", f"Range: bytes={part}") for part in ("0-0", "65535-65536", "-70000", "299999-", "300000-", "-0")]
    cases += [("/a.txt", field) for field in (
        "If-None-Match: ETAG", 'If-None-Match: "x", W/ETAG', 'If-None-Match: "x"', "If-Match: ETAG", 'If-Match: "x"',
        f"If-Modified-Since: {date}", f"If-Modified-Since: {earlier}", "If-Modified-Since: Sun Nov  6 08:49:37 1994",
        f"If-Unmodified-Since: {date}", f"If-Unmodified-Since: {earlier}", "Range: lines=1-2",
        *(f"Range: bytes=2-4\r\nIf-Range: {validator}" for validator in ("ETAG", "W/ETAG", date, earlier)))]
    cases += [(target, "Accept: */*") for target in (
        "/a%20b/", "/a%20b", "/x/../a.txt?q", "//a.txt", "/a.txt/", "/../a.txt", "/%00", "/no", "http://a/a.txt")]

    def answers():
        etag = connect().get("/a.txt")[1]["ETag"]
        for target, field in cases:
            status, fields, body = connect().get(target, field.replace("ETAG", etag))
            yield target, field, status, fields["Content-Range"], body if status < 300 else None

    with lab.nginx(link):
        expected = list(answers())
    lab.start_edge()
    assert list(answers()) == expected


def test_pipelined_requests_and_a_fin_get_every_answer_in_order(lab, edge, connect):
    bodies = [write(lab.www / str(size), os.urandom(size)) for size in (0, 1, 1024, 70_000, MIB)]
    order = bodies * 5 + bodies[:3] * 300
    client = connect().send(b"".join(request(f"/{len(body)}") for body in order))
    client.socket.shutdown(socket.SHUT_WR)
    assert all(client.reply()[2] == body for body in order)
    assert client.stream.read() == b""


def test_a_request_may_arrive_a_byte_at_a_time(edge, connect):
    client = connect()
    for byte in request("/a.txt", "Transfer-Encoding: chunked", method="POST") + b"1\r\nx\r\n0\r\n\r\n":
        client.send(bytes([byte]))
        time.sleep(0.001)
    status, fields, _ = client.reply()
    assert (status, fields["Allow"]) == (405, "GET, HEAD")
    assert client.get("/a.txt")[0] == 200


def test_an_upload_is_skipped(edge, connect):
    client = connect().send(request("/a.txt", "Content-Length: 900000", method="PUT") + bytes(900_000))
    assert client.reply()[0] == 405
    assert client.get("/a.txt")[0] == 200


@pytest.mark.parametrize("last", [b"GET /a.txt HTTP/1.0\r\n\r\n", request("/a.txt", "Connection: close")])
def test_the_edge_closes_when_asked(edge, connect, last):
    client = connect().send(b"GET /a.txt HTTP/1.0\r\nConnection: keep-alive\r\n\r\n" + last)
    assert [client.reply()[1]["Connection"] for _ in range(2)] == ["keep-alive", "close"]
    assert client.stream.read() == b""


def test_a_bad_request_gets_its_status_and_harms_nothing_else(edge, connect):
    bystander = connect()
    for data, status in [
        (b"\x16\x03\x01\x02\x00", 400),
        (b"GET /a.txt HTTP/1.1\r\n\r\n", 400),
        (request("/a.txt", "Content-Length: 1", "Transfer-Encoding: chunked"), 400),
        (request("/" + "a" * 100_000), 414),
        (request("/a.txt", "Cookie: " + "a" * MIB), 431),  # still being sent when the answer comes
        (b"GET /a.txt HTTP/3.0\r\n\r\n", 505),
    ]:
        client = connect().send(data)
        assert client.reply()[0] == status
        assert client.stream.read() == b""
        assert bystander.get("/a.txt")[0] == 200


def test_no_request_leaves_the_root(lab, edge, connect):
    write(lab.folder / "secret", b"secret")
    (lab.www / "out").symlink_to(lab.folder / "secret")
    (lab.www / "up").symlink_to("..")
    (lab.www / "in").symlink_to(lab.www / "a.txt")
    os.mkfifo(lab.www / "fifo")
    expected = {"/../secret": 400, "/%2e%2e%2fsecret": 400, "/out": 404, "/up/secret": 404, "/fifo": 403, "/in": 200}
    assert {target: connect().get(target)[0] for target in expected} == expected


def test_a_change_on_disk_is_served_within_a_second(lab, edge, connect):
    client = connect()
    write(lab.www / "gone", b"here")
    big = write(lab.www / "big", os.urandom(MIB))
    targets = ("/a.txt", "/big", "/gone", "/new")
    assert [client.get(target)[0] for target in targets] == [200, 200, 200, 404]

    write(lab.www / "a.txt", b"9876543210")
    write(lab.www / "big", big[::-1])
    (lab.www / "gone").rename(lab.www / "new")
    time.sleep(1)
    assert [client.get(target)[2] for target in targets] == [b"9876543210", big[::-1], b"404 Not Found\n", b"here"]


def test_a_file_larger_than_memory_streams_to_several_clients(lab, link, connect):
    body = write(lab.www / "big", os.urandom(24 * MIB))
    lab.start_edge(memory="4MiB")
    clients = {start: connect() for start in range(0, 18 * MIB, 3 * MIB + 1)}
    with concurrent.futures.ThreadPoolExecutor(len(clients)) as pool:
        assert all(pool.map(lambda at: clients[at].get("/big", f"Range: bytes={at}-")[2] == body[at:], clients))


@pytest.fixture
def slow_download(lab, link, connect):
    """A client that has read only the head of a file that is larger than memory and its own socket's buffer."""
    body = write(lab.www / "big", os.urandom(24 * MIB))
    lab.start_edge(memory="4MiB")
    client = connect()
    client.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 200_000)
    assert client.send(request("/big")).head()[0] == 200
    return client, body


def test_a_slow_client_of_a_replaced_file_gets_the_old_bytes_whole(lab, connect, slow_download):
    client, old = slow_download
    new = write(lab.folder / "next", os.urandom(8 * MIB))
    (lab.folder / "next").rename(lab.www / "big")
    time.sleep(1)
    intact = connect().get("/big")[2] == new, client.stream.read(len(old)) == old
    assert intact == (True, True)


def test_a_slow_client_of_a_rewritten_file_is_reset_and_gets_no_mixture(lab, slow_download):
    client, old = slow_download
    with open(lab.www / "big", "r+b") as file:
        file.write(bytes(len(old)))
    received = bytearray()
    with pytest.raises(ConnectionResetError):
        while piece := client.stream.read1(MIB):
            received += piece
    assert old.startswith(received)
