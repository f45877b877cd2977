"""The clients of the HTTPS cases. Each runs on the first core, and checks that it got what it asked for."""

import re
import time
from dataclasses import dataclass

from lab import LabError, Link
from lab.process import Argument

from .tools import Bench

# The clients offer nothing else, so every server has the same work.
CIPHER, GROUP = "TLS_AES_128_GCM_SHA256", "X25519"
HANDSHAKE_CLIENTS = 8

# s_time has no option for the group.
S_TIME_SETTINGS = f"""
openssl_conf = top
top::ssl_conf = tls
tls::system_default = client
client::Groups = {GROUP}
"""


@dataclass(frozen=True)
class Work:
    amount: float  # in its load's unit
    seconds: float


def _h2load(bench: Bench, protocol: str, *arguments: Argument) -> tuple[int, int]:
    """The requests answered, and the bytes of their bodies. Any error fails the benchmark."""
    output = bench.lab.client.run(
        "taskset", "--cpu-list", bench.lab.cores[0], "h2load", "--npn-list", protocol, "--tls13-ciphers", CIPHER,
        "--groups", GROUP, *arguments, timeout=bench.seconds + 15).stdout
    found = re.search(r"(?s) ([1-9]\d*) succeeded, 0 failed, 0 errored, 0 timeout.* 0 3xx.*\((\d+)\) data", output)
    if not found or not all(f": {agreed}" in output for agreed in (CIPHER, GROUP, protocol)):
        raise LabError(f"h2load met errors, or did not get what it offered:\n{output}")
    return int(found[1]), int(found[2])


def warm_up(bench: Bench, link: Link) -> None:
    """The server loads the files, and touches its buffers for the first time."""
    _h2load(bench, "h2", "--requests", 160, "--clients", 16, link.https_url("/1k"), link.https_url("/1m"))


def bulk(protocol: str, bench: Bench, link: Link) -> Work:
    _, size = _h2load(bench, protocol, "--duration", bench.seconds, "--clients", 16, link.https_url("/1m"))
    return Work(size, bench.seconds)


def small(protocol: str, clients: int, streams: int, bench: Bench, link: Link) -> Work:
    requests, _ = _h2load(bench, protocol, "--duration", bench.seconds, "--clients", clients,
                          "--max-concurrent-streams", streams, link.https_url("/1k"))
    return Work(requests, bench.seconds)


def handshakes(resumed: bool, bench: Bench, link: Link) -> Work:
    """Each connection fetches 1 KB, since a ticket comes only to a client that reads."""
    lab, settings = bench.lab, bench.lab.folder / "s_time.cnf"
    settings.write_text(S_TIME_SETTINGS)
    seconds = max(bench.seconds, 2)
    time.sleep(1 - time.time() % 1)  # s_time finishes the clock's present second, and then runs for -time more
    clients = [lab.spawn(lab.client, "env", f"OPENSSL_CONF={settings}", "taskset", "--cpu-list", lab.cores[0],
                         "openssl", "s_time", "-connect", f"{link.edge_address[4]}:443", "-tls1_3",
                         "-ciphersuites", CIPHER, "-no-CAfile", "-no-CApath", "-no-CAstore", "-www", "/1k",
                         "-reuse" if resumed else "-new", "-time", seconds - 1)
               for _ in range(HANDSHAKE_CLIENTS)]
    count = 0
    for client in clients:
        status = client.wait(seconds + 60)
        # It prints a mark for each connection: "r" if that was resumed.
        found = re.search(rf"(?ms)^({'r+' if resumed else '[*]+'})$.* (\d+) bytes read per connection", client.log())
        if status != 0 or not found or int(found[2]) < 1024:
            raise client.failure(f"did not get 1 KB after a {'resumed' if resumed else 'full'} handshake every time")
        count += len(found[1])
    return Work(count, seconds)
