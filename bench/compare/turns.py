"""Short turns on the two cores, for figures that are to be compared.

A virtual machine's speed can change twofold from one second to the next. So every program is started once, and waits,
stopped, while another has its turn.
"""

import contextlib
import json
import re
import signal
import statistics
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from lab import Link, Process, wait_until

from .spending import Clocks
from .tools import Bench, Figures

TURN = 0.2  # seconds that are timed
SETTLING = 0.02  # for a queue to drain, after this program has taken the client's core

Turn = dict[str, float]  # its figures, by their units
Load = Mapping[str, Any]  # settings of headway-gen
Report = dict[str, Any]


def medians(label: str, turns: Sequence[Turn]) -> Figures:
    for unit in turns[0]:
        yield f"{label}: {unit}", statistics.median(turn[unit] for turn in turns)


def edge_medians(label: str, turns: Sequence[Turn]) -> Figures:
    """With the server's busy share also under the name that scripts know it by."""
    return medians(label, [{**turn, "edge busy, %": turn["server busy, %"]} for turn in turns])


def by_turns(number: int, first: Callable[[], Turn], second: Callable[[], Turn]) -> tuple[Turn, Turn]:
    """A turn of each. Which goes first depends on the pair's number, so that a drift favours neither."""
    if number % 2 == 0:
        return first(), second()
    earlier = second()
    return first(), earlier


class Prompt:
    """A program that takes commands on its standard input."""

    def __init__(self, process: Process) -> None:
        self.process, self._read = process, 0

    def enter(self, *commands: str) -> None:
        assert self.process.popen.stdin
        self.process.popen.stdin.write("".join(f"{command}\n" for command in commands).encode())
        self.process.popen.stdin.flush()

    def expect(self, pattern: bytes) -> bytes:
        """Waits for the pattern's next match in the output, and returns its group."""
        def search() -> re.Match[bytes] | None:
            with self.process.log_file.open("rb") as log:
                log.seek(self._read)
                return re.search(pattern, log.read())

        self.process.wait_for(search, "its answer")
        found = search()
        assert found
        self._read += found.end()
        return found[1]


class Generator:
    """headway-gen, and the server at the other end of its link. Any error in a run fails the benchmark."""

    # What a load leaves unsaid.
    DEFAULTS: Load = {"connections": 256, "requests": 0, "requests-per-connection": 0, "rate": 0, "open-loop": "off",
                      "sack": "off", "timestamps": "off", "paths": "none", "host": "none", "header": "none",
                      "verify": "none"}
    MODE = "http"

    def __init__(self, bench: Bench, link: Link, server_clocks: Clocks, polling_server: Process | None = None) -> None:
        self._prompt = Prompt(bench.generator(link, "--mode", self.MODE, "--interactive"))
        self._defaults = {**self.DEFAULTS, "source": bench.sources(link)}
        self._server_clocks = server_clocks
        self._processes = [self._prompt.process, *([polling_server] if polling_server else [])]
        self._prompt.expect(rb"(headway-gen>)")
        bench.lab.push(self._end)
        self._signal(signal.SIGSTOP)

    @contextlib.contextmanager
    def awake(self) -> Iterator[None]:
        """The server answers `ctl` only meanwhile."""
        self._signal(signal.SIGCONT)
        yield
        self._signal(signal.SIGSTOP)

    def run(self, load: Load) -> None:
        """Untimed, for a load that has a number of requests."""
        with self.awake():
            self._start(load)
            self._next_report()

    @contextlib.contextmanager
    def running(self, load: Load) -> Iterator[None]:
        """The block begins when all the connections are open, and have each had some responses."""
        connections = load.get("connections", self.DEFAULTS["connections"])
        with self.awake():
            self._start(load)
            opened = self._wait_for("connections", connections)
            self._wait_for("requests", opened["requests"] + 2 * connections)
            yield
            self._ask("stop")

    def turn(self, load: Load) -> Turn:
        with self.running(load):
            report, shares = self._timed()
        if report["requests"] == 0:
            raise self._prompt.process.failure("had no response in a whole turn")
        figures = {"requests/s": report["requests_per_second"],
                   "packets/s sent": report["rx_packets_per_second"],
                   "packets/s received": report["tx_packets_per_second"],
                   "Gbit/s": report["rx_gbit_per_second"],
                   **shares}
        if load.get("rate"):
            figures |= {"rate reached, %": 100 * report["requests_per_second"] / load["rate"],
                        "p50 latency, us": report["latency_us"]["p50"], "p99 latency, us": report["latency_us"]["p99"]}
        return figures

    def end(self) -> None:
        """Leaves the link to another generator, and the server running."""
        self._end(None)

    def _timed(self) -> tuple[Report, Turn]:
        """The report of a turn of the load that is running, and how busy each end was."""
        before = self._server_clocks()
        time.sleep(SETTLING)
        self._prompt.enter("clear port stats all")
        time.sleep(TURN)
        report = self._ask("show port stats all")
        busy, passed = (now - then for now, then in zip(self._server_clocks(), before))
        return report, {"server busy, %": 100 * busy / passed, "generator busy, %": 100 * report["busy"]}

    def _wait_for(self, count: str, least: int) -> Report:
        def reached() -> Report | None:
            report = self._ask("show port stats all")
            return report if report[count] >= least else None

        return wait_until(reached, f"headway-gen to count {least} {count}", 60)

    def _start(self, load: Load) -> None:
        def words(value: object) -> str:
            return " ".join(json.dumps(str(each)) for each in (value if isinstance(value, list) else [value]))

        settings = {**self._defaults, **load}
        self._prompt.enter(*(f"set {name} {words(value)}" for name, value in settings.items()), "start")

    def _ask(self, command: str) -> Report:
        self._prompt.enter(command)
        return self._next_report()

    def _next_report(self) -> Report:
        line = self._prompt.expect(rb"(?:headway-gen> | )*(.+)\n")
        if not line.startswith(b"{"):
            raise self._prompt.process.failure("refused a command")
        report: Report = json.loads(line)
        if report["error_count"]:
            raise self._prompt.process.failure("met errors")
        return report

    def _end(self, failure: type[BaseException] | None, *_: object) -> None:
        """Its exit status covers the errors of warm-ups too."""
        self._signal(signal.SIGCONT)
        if self._prompt.process.stop() != 0 and not failure:
            raise self._prompt.process.failure("met errors")

    def _signal(self, number: signal.Signals) -> None:
        for process in self._processes:
            process.popen.send_signal(number)


class Flooder(Generator):
    """The same in the synflood mode."""

    DEFAULTS: Load = {}
    MODE = "synflood"

    def turn(self, load: Load) -> Turn:
        with self.awake():
            self._start(load)
            self._wait_for("syn_acks", 100_000)  # the table of handshakes is full, and the rest are cookies
            report, shares = self._timed()
            self._ask("stop")
        return {"SYNs/s answered": report["syn_acks_per_second"], **shares}


class DeviceLimit:
    """testpmd does nothing but send on the server's core, and receive on the client's, over a memif of its own."""

    def __init__(self, bench: Bench) -> None:
        def testpmd(core: int, device: str, mode: str) -> Prompt:
            prompt = Prompt(bench.testpmd(core, device, mode, interactive=True))
            bench.lab.callback(prompt.process.stop, signal.SIGINT)
            prompt.expect(rb"(testpmd>)")
            return prompt

        link = bench.lab.link("memif")
        self._sender = testpmd(bench.lab.cores[-1], link.device, "txonly")
        self._receiver = testpmd(bench.lab.cores[0], link.peer_device, "rxonly")

    def turn(self, frame: int, seconds: float = TURN) -> Turn:
        self._sender.enter(f"set txpkts {frame}")
        for end in (self._receiver, self._sender):
            end.enter("start")
            end.expect(rb"(packet forwarding - ports)")
        time.sleep(SETTLING)
        self._receiver.enter("show port stats 0")
        time.sleep(seconds)
        self._receiver.enter("show port stats 0")
        _since_last_turn, rate = (int(self._receiver.expect(rb"Rx-pps: +(\d+) ")) for _ in range(2))
        for end in (self._sender, self._receiver):
            end.enter("stop")
            end.expect(rb"(Accumulated forward statistics)")
        if rate == 0:
            raise self._receiver.process.failure("received nothing in a whole turn")
        return {"packets/s": rate, "Gbit/s": rate * frame * 8e-9}
