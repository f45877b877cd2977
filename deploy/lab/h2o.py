"""h2o on the kernel's TCP, as a peer to compare with."""

import json
from pathlib import Path

from .certificates import Certificate


def write_h2o_config(folder: Path, root: Path, certificate: Certificate) -> Path:
    """One thread that serves static files over TLS, and keeps no log. JSON is YAML too."""
    folder.mkdir(exist_ok=True)
    tls = {
        "certificate-file": certificate.file,
        "key-file": certificate.key,
        "neverbleed": "OFF",  # or each signature would be a trip to another process
        "ocsp-update-interval": 0,
    }
    settings = {
        "user": "root",  # the only user that a user namespace has
        "pid-file": folder / "h2o.pid",
        "num-threads": 1,
        "max-connections": 16384,
        "ssl-session-resumption": {"mode": "ticket"},
        "listen": {"port": 443, "ssl": tls},
        "hosts": {"default": {"paths": {"/": {"file.dir": root}}}},
    }
    config = folder / "h2o.conf"
    config.write_text(json.dumps(settings, indent=2, default=str))
    return config
