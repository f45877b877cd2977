"""headway-gen's link mode in the middle of a link, driven through its prompt."""

import json
import time
from typing import Any

from .link import Link
from .process import Argument, Process, program

PROMPT = "headway-gen> "


def link_mode_command(link: Link, core: int) -> list[Argument]:
    # Frames that bypass the queueing discipline would be hidden from tcpdump.
    devices = [f"--vdev=net_af_packet{number},iface=to-{end},qdisc_bypass=0"
               for number, end in enumerate((link.name, link.client_interface))]
    return [program("headway-gen"), "--lcores", f"0@{core}", "--no-huge", "--no-pci", *devices,
            "--", "--mode", "link", "--mtu", link.mtu, "--interactive", "--json"]


class Bottleneck:
    def __init__(self, link: Link, process: Process) -> None:
        self.link, self.process = link, process
        process.wait_for(lambda: PROMPT in process.log(), "its prompt")
        self._read_to = process.log_file.read_bytes().index(PROMPT.encode())
        self.enter("start")

    def set(self, **settings: object) -> None:
        """Changes the path, as in set(rate="10Mbit/s", reorder_delay="5ms"), and counts from zero."""
        self.enter(*(f"set {name.replace('_', '-')} {value}" for name, value in settings.items()),
                   "clear port stats all")

    def stats(self) -> dict[str, Any]:
        return self.enter()

    def enter(self, *commands: str) -> dict[str, Any]:
        """Returns the statistics once the commands have been obeyed. Any answer to them is taken for a complaint."""
        assert self.process.popen.stdin
        self.process.popen.stdin.write("\n".join([*commands, "show port stats all\n"]).encode())
        self.process.popen.stdin.flush()
        deadline = time.monotonic() + 30
        with self.process.log_file.open("rb") as log:
            log.seek(self._read_to)
            output = b""
            while not output.endswith(b"}\n" + PROMPT.encode()):
                if not self.process.running() or time.monotonic() > deadline:
                    raise self.process.failure(f"did not answer {commands}")
                time.sleep(0.002)
                output += log.read()
        self._read_to += len(output)
        *complaints, report = output.decode().replace(PROMPT, "").splitlines()
        if complaints:
            raise self.process.failure(f"refused {commands}: {complaints[0]}")
        return dict(json.loads(report))
