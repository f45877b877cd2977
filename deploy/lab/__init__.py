"""Runs the edge, its clients and its peers in private network namespaces, for the demo, tests and benchmarks.

    with Lab(folder) as lab:
        (lab.www / "a").write_text("hello")
        link = lab.link()
        edge = lab.start_edge(link.port(tcp={"initial_window": 4}))
        lab.curl(link.url("/a"))
        edge.stats()

For HTTPS, start the edge on link.tls_port(), and fetch link.https_url("/a") or use lab.connect_tls(link).
"""

from .bottleneck import Bottleneck
from .certificates import Authority, Certificate
from .edge import Edge, Settings, write_config
from .lab import EDGE_NAME, Lab
from .link import Link
from .namespace import Namespace, isolate
from .origin import NginxOrigin, Request, ScriptedOrigin
from .process import REPOSITORY, LabError, Process, program, wait_until

__all__ = [
    "EDGE_NAME", "REPOSITORY", "Authority", "Bottleneck", "Certificate", "Edge", "Lab", "LabError", "Link", "Namespace",
    "NginxOrigin", "Process", "Request", "ScriptedOrigin", "Settings", "isolate", "program", "wait_until",
    "write_config",
]
