"""The soak's edge, the weather that it is put through, and the verdict."""

import contextlib
import itertools
import random
import ssl
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

from lab import LabError, wait_until

from .content import FAILING, FILES, SOUND, STATIC, answer, answer_badly
from .visits import Fault, visit

MIB = 1 << 20
CLIENTS = 24
ALGORITHMS = {"reno": "198.18.0.10", "cubic": "198.18.0.11", "bbr": "198.18.0.12"}  # and the client that gets each
LOSSES = [1, 0, 3, 0.3]  # percentages each way, a second of each in turn
FAILING_PORT = 8001
LONGEST_GOODBYE = 75  # seconds: HTTP lingers for up to 15, and FIN-WAIT-2 lasts up to 60
# A pool's resident part is its high-water mark, which may yet rise a little after the warm-up.
MOST_GROWTH = 4 * MIB
WARM_UP = 30  # seconds at the least, so a soak of under twice this says nothing of memory
OVERTIME = 60  # the most seconds that a short soak on a slow machine goes on for, until all of EVENTS have happened
MOST_FAULTS = 20
# A soak in which one of these never happened has proved less than it claims.
EVENTS = ["tcp.retransmissions", "tcp.connections_reset", "tls.handshakes", "tls.handshakes_tls12",
          "http2.streams_cancelled", "http.hits", "files.evictions", "proxy.purged", "proxy.origin_errors",
          "proxy.broken_bodies"]


class Soak:
    def __init__(self, lab, seconds, workers=1, seed=1):
        self.lab, self.seconds, self.seed = lab, seconds, seed
        self.link = link = lab.link()
        self.faults = []
        for file in FILES:
            (lab.www / file.path[1:]).write_bytes(file.body())
        lab.client.ip(*(f"address add {source}/24 dev {link.client_interface}" for source in ALGORITHMS.values()))
        self.sound = lab.scripted_origin(default=answer)
        self.failing = self._start_failing_origin()

        # The tables are small, so that the warm-up touches all of them; the deadlines, so that the end comes soon.
        self.deadline = min(max(seconds // 20, 5), 30)
        prefixes = [{"match": f"{source}/32", "congestion": name} for name, source in ALGORITHMS.items()]
        self.edge = lab.start_edge(
            link.tls_port(prefix=prefixes), workers=workers, memory="8MiB", max_connections=4096,
            limits={f"{name}_timeout": f"{self.deadline}s" for name in ("request", "idle", "stall", "tls_handshake")},
            site=[{"hosts": [STATIC], "root": lab.www}, self.sound.site(SOUND),
                  self.failing.site(FAILING, origin_timeout="1s")])
        self.contexts = {"plain HTTP/1.1": None}
        for version, protocol in itertools.product(("TLSv1_2", "TLSv1_3"), ("http/1.1", "h2")):
            self.contexts[f"{version} {protocol}"] = context = ssl.create_default_context(cafile=lab.authority.file)
            context.maximum_version = ssl.TLSVersion[version]
            context.set_alpn_protocols([protocol])

    def run(self):
        """Prints what happened, and returns the faults."""
        at_rest = self._lasting_pools()
        self.over = False
        with ThreadPoolExecutor(CLIENTS) as threads:
            tallies = threads.map(self._client, range(CLIENTS))
            try:
                resident = self._make_weather()
            finally:
                self.over = True
            for name, count in sorted(sum(tallies, Counter()).items()):
                print(f"{count:15,}  {name}")
        self._judge_events()
        if resident and self.seconds >= 2 * WARM_UP:
            self._judge_memory(resident)
        self._judge_pools(at_rest)
        return self.faults

    def _start_failing_origin(self):
        return self.lab.scripted_origin(FAILING_PORT, default=answer_badly)

    def _client(self, number):
        chance, tally = random.Random(f"{self.seed} {number}"), Counter()
        sources = [*ALGORITHMS.values(), self.link.client_address[6]]
        while not self.over and len(self.faults) < MOST_FAULTS:
            try:
                visit(self.link, sources, self.contexts, chance, tally)
            except (Fault, OSError) as fault:
                self.faults.append(repr(fault))
        return tally

    def _make_weather(self):
        """Returns the edge's resident memory in each second."""
        resident, end = [], time.monotonic() + self.seconds
        for second in itertools.count():
            late = time.monotonic() - end
            done = resident and late >= 0 and (late >= OVERTIME or all(self._events().values()))
            if done or len(self.faults) >= MOST_FAULTS:
                self.link.lose()
                return resident
            loss = LOSSES[second % len(LOSSES)]
            self.link.lose(to_client=loss, to_edge=loss)
            if second % 3 == 1:
                self.edge.purge("--prefix", f"https://{SOUND}/{random.choice(['fresh-9', 'brief', 'chunked-3'])}")
            if second % 30 == 5:
                self.edge.purge("--site", random.choice([SOUND, FAILING]))
            if second % 10 == 3:
                self.failing.close()
            if second % 10 == 4:
                self.failing = self._start_failing_origin()
            for origin in (self.sound, self.failing):
                origin.requests.clear()
            time.sleep(1)
            resident.append(self.edge.process.resident_bytes())

    def _events(self):
        stats = self.edge.stats()
        return {f"{section}.{name}": stats[section][name] for section, name in (each.split(".") for each in EVENTS)}

    def _judge_events(self):
        for event, count in self._events().items():
            print(f"{count:15,}  {event}")
            if not count:
                self.faults.append(f"the soak never caused {event}")

    def _judge_memory(self, resident):
        """The first half is the warm-up."""
        print("Resident, in MiB:", *(f"{each / MIB:.1f}" for each in resident[::-max(len(resident) // 10, 1)][::-1]))
        growth = resident[-1] - resident[len(resident) // 2]
        print(f"Growth in the second half: {growth / MIB:.2f} MiB")
        if growth > MOST_GROWTH:
            self.faults.append(f"resident memory grew by {growth:,} bytes after the warm-up")

    def _lasting_pools(self):
        """With every file in the store, and nothing else. An entry whose pin was lost would be one too many."""
        for host in (SOUND, FAILING):
            self.edge.purge("--site", host)
        self.lab.curl("--fail", "--header", f"Host: {STATIC}", *(self.link.url(file.path) for file in FILES))
        pools = self.edge.stats()["pools"]
        return {name: pools[name]["used"] for name in ("content_entries", "status_lines")}

    def _judge_pools(self, at_rest):
        def outstanding():
            return self.edge.pools_in_use() or {
                name: used - at_rest[name] for name, used in self._lasting_pools().items() if used != at_rest[name]}

        began = time.monotonic()
        with contextlib.suppress(LabError):
            wait_until(lambda: not outstanding() or time.sleep(0.3), "the pools", 2 * self.deadline + LONGEST_GOODBYE)
            return print(f"Every pool was full again after {time.monotonic() - began:.0f} s")
        self.faults.append(f"still in use: {outstanding()}, by {self.edge.connections()[:5]}")
