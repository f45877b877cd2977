"""An edge that serves lab.www over TLS twice: as a static site, and through its cache from an origin."""

import contextlib

import pytest

from lab import EDGE_NAME, LabError, wait_until

STATIC, CACHED = f"static.{EDGE_NAME}", f"cached.{EDGE_NAME}"
PROTOCOLS = ["http/1.1", "h2"]
TWO_WORKERS = pytest.param(2, marks=pytest.mark.two_cores)


def both_certificates(lab):
    certificates = [lab.edge_certificate(algorithm) for algorithm in ("ecdsa", "rsa")]
    return {"certificate": [each.file for each in certificates], "key": [each.key for each in certificates]}


class Stage:
    def __init__(self, lab, link, workers=1, loss=0, **site):
        """`loss` is a percentage, each way. `site` has settings for both sites."""
        self.link, self.loss = link, loss
        origin = lab.nginx_origin("expires 600s;", http="types { text/html html; text/css css; text/javascript js; }")
        self.edge = lab.start_edge(link.tls_port(), workers=workers,
                                   site=[{"hosts": [STATIC], "root": lab.www, **site}, origin.site(CACHED, **site)])
        if loss:
            link.lose(to_client=loss, to_edge=loss)

    def heal(self):
        if self.loss:
            assert self.link.lost()["to_client"] > 0
            self.link.lose()
            self.loss = 0

    def finish(self):
        """Once the clients have gone, all that they held must come back. Returns the edge's statistics."""
        self.heal()
        with contextlib.suppress(LabError):
            wait_until(lambda: not self.edge.pools_in_use(), "the pools to fill again")
        in_use = self.edge.pools_in_use()
        assert not in_use, in_use
        return self.edge.stats()
