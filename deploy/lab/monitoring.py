"""Asking the edge's metrics port, and running a real Prometheus against it."""

import contextlib
import http.client
import json
import shutil
import urllib.parse
from dataclasses import dataclass
from typing import Any

from .lab import Lab
from .namespace import Namespace
from .process import REPOSITORY, LabError

MONITORING = REPOSITORY / "deploy/monitoring"
METRICS_HOST, METRICS_PORT = "127.0.0.1", 9469
METRICS = f"{METRICS_HOST}:{METRICS_PORT}"  # the setting, and the target in prometheus.yml


@dataclass(frozen=True)
class Reply:
    status: int
    text: str
    fields: dict[str, str]


def ask(namespace: Namespace, path: str, host: str = METRICS_HOST, port: int = METRICS_PORT,
        method: str = "GET") -> Reply:
    with namespace.entered(), contextlib.closing(http.client.HTTPConnection(host, port, timeout=30)) as connection:
        connection.request(method, path)
        response = connection.getresponse()
        return Reply(response.status, response.read().decode(), dict(response.getheaders()))


def samples(page: str) -> dict[str, float]:
    """By series, as the page spells it: 'name{label="value"}'."""
    lines = [line.rpartition(" ") for line in page.splitlines() if not line.startswith("#")]
    return {series: float(value) for series, _, value in lines}


class Prometheus:
    """In the server's namespace, with the configuration and rules that we ship, but scraping every second."""

    PORT = 9090

    def __init__(self, lab: Lab) -> None:
        self.namespace = lab.server
        folder = lab.folder / "prometheus"
        shutil.copytree(MONITORING, folder)
        config = folder / "prometheus.yml"
        config.write_text(config.read_text().replace("15s", "1s"))
        self.process = lab.spawn(lab.server, "prometheus", f"--config.file={config}",
                                 f"--storage.tsdb.path={folder}/data", f"--web.listen-address=127.0.0.1:{self.PORT}")
        self.process.wait_for(lambda: "ready to receive web requests" in self.process.log(), "Prometheus to start", 60)

    def api(self, path: str, **parameters: str) -> Any:
        reply = ask(self.namespace, f"/api/v1/{path}?{urllib.parse.urlencode(parameters)}", "127.0.0.1", self.PORT)
        if reply.status != 200:
            raise LabError(f"Prometheus refused {path} {parameters}: {reply.text}")
        return json.loads(reply.text)["data"]

    def values(self, expression: str) -> list[float]:
        return [float(series["value"][1]) for series in self.api("query", query=expression)["result"]]

    def value(self, expression: str) -> float:
        found = self.values(expression)
        if len(found) != 1:
            raise LabError(f"{expression} gives {found}, and not one value")
        return found[0]

    def wait_for(self, expression: str) -> None:
        """Until it has a result."""
        self.process.wait_for(lambda: self.values(expression), expression, 60)
