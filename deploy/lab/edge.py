"""Writing the edge's configuration, and the running edge."""

import json
import signal
import socket
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from .process import Process, program, run

Settings = dict[str, Any]

# These are meant to outlast the connections that filled them.
LASTING_POOLS = {"content_bytes", "content_entries", "open_files", "status_lines", "prefixes", "time_wait"}
KEPT_BY_EACH_WORKER = {
    "hit_lines": 2 * 1024,  # for reuse, by plain HTTP/1.1 and over TLS
    "http2_frames": 1,  # the page that it is filling
    "response_fields": 2,  # until the next response, if its last plain one or its last over TLS was a range
}


def _toml(settings: Mapping[str, Any], scope: str = "") -> str:
    """JSON spells scalars and lists as TOML does. A key whose value is None is left out."""
    keys, tables = "", ""
    for key, value in settings.items():
        if isinstance(value, dict):
            tables += f"\n[{scope}{key}]\n{_toml(value, f'{scope}{key}.')}"
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            tables += "".join(f"\n[[{scope}{key}]]\n{_toml(item, f'{scope}{key}.')}" for item in value)
        elif value is not None:
            keys += f"{key} = {json.dumps(value, default=str, ensure_ascii=False)}\n"
    return keys + tables


def write_config(folder: Path, settings: Settings, ports: Sequence[Settings]) -> Path:
    """Writes headway.toml and, for each port, ports/NAME.toml, where NAME is the port's "name"."""
    (folder / "ports").mkdir(parents=True, exist_ok=True)
    for old in (folder / "ports").glob("*.toml"):
        old.unlink()
    (folder / "headway.toml").write_text(_toml(settings), encoding="utf-8")
    for port in ports:
        (folder / "ports" / f"{port['name']}.toml").write_text(_toml({**port, "name": None}), encoding="utf-8")
    return folder


class Edge:
    def __init__(self, process: Process, config: Path) -> None:
        self.process, self.config = process, config
        self._stopped = False

    def log(self) -> str:
        return self.process.log()

    def ctl(self, *arguments: str) -> str:
        result = run(program("headway"), "ctl", "--config", self.config, *arguments, check=False)
        if result.returncode != 0:
            raise self.process.failure(f"ctl {' '.join(arguments)} failed: {result.stderr.strip()}")
        return result.stdout

    def stats(self) -> dict[str, Any]:
        return dict(json.loads(self.ctl("stats", "--json")))

    def stats_unobtrusively(self) -> dict[str, Any]:
        """Straight from the control socket: to start `ctl` would take a core from a measurement."""
        with socket.socket(socket.AF_UNIX) as control:
            control.settimeout(10)
            control.connect(str(self.config / "headway.sock"))
            control.sendall(b"stats\n")
            with control.makefile("rb") as answer:
                return dict(json.load(answer))

    def pools_in_use(self) -> dict[str, int]:
        """Empty once every client has gone, and all that they held has come back."""
        stats = self.stats()
        return {name: pool["used"] for name, pool in stats["pools"].items() if name not in LASTING_POOLS
                and pool["used"] > KEPT_BY_EACH_WORKER.get(name, 0) * len(stats["workers"])}

    def connections(self) -> list[dict[str, Any]]:
        return list(json.loads(self.ctl("connections", "--json"))["connections"])

    def prefixes(self) -> list[dict[str, Any]]:
        return list(json.loads(self.ctl("prefixes", "--json"))["prefixes"])

    def purge(self, *arguments: str) -> int:
        """Returns how many responses went."""
        return int(json.loads(self.ctl("purge", *arguments, "--json"))["purged"])

    def wait_for_exit(self, timeout: float = 30) -> None:
        """For an edge that has been told to drain. Raises LabError, with the log, unless it exits cleanly."""
        self.process.wait_for(lambda: not self.process.running(), "its exit", timeout)
        self._stopped = True
        if status := self.process.wait():
            raise self.process.failure(f"exited with {status}")

    def stop(self, how: signal.Signals = signal.SIGINT) -> None:
        """Raises LabError, with the log, if the edge had died or does not exit cleanly."""
        if self._stopped:
            return
        self._stopped = True
        died = not self.process.running()
        status = self.process.stop(how)
        if died:
            raise self.process.failure(f"exited by itself, with {status}")
        if status != 0 and how != signal.SIGKILL:
            raise self.process.failure(f"exited with {status} on {how.name}")
