"""Certificates for the edge and its peers, made by the openssl command."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from .edge import Settings
from .process import Argument, run

KEYS = {
    "ecdsa": ["ec", "-pkeyopt", "ec_paramgen_curve:P-256"],
    "ecdsa384": ["ec", "-pkeyopt", "ec_paramgen_curve:P-384"],
    "rsa": ["rsa:2048"],
}


@dataclass(frozen=True)
class Certificate:
    file: Path
    key: Path

    def settings(self) -> Settings:
        """Its two keys of a [[site]] table."""
        return {"certificate": self.file, "key": self.key}


def _make(folder: Path, name: str, extensions: Sequence[str], algorithm: str = "ecdsa", days: int = 1,
          common_name: str = "", issuer: Certificate | None = None) -> Certificate:
    made = Certificate(folder / f"{name}.pem", folder / f"{name}.key")
    options: list[Argument] = [word for extension in extensions for word in ("-addext", extension)]
    if issuer:
        options += ["-CA", issuer.file, "-CAkey", issuer.key]
    run("openssl", "req", "-config", "/dev/null", "-x509", "-newkey", *KEYS[algorithm], "-nodes", "-days", days,
        "-subj", f"/CN={common_name or name}", *options, "-out", made.file, "-keyout", made.key)
    return made


def make_certificate(folder: Path, name: str, subjects: str) -> Certificate:
    """Signed by itself, so that its `file` is also what to trust."""
    return _make(folder, name, [f"subjectAltName={subjects}", "basicConstraints=critical,CA:true"])


class Authority:
    """A root, which clients trust as `file`, and an intermediate, which they get only from a server's chain."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(exist_ok=True)
        self.folder = folder
        signs = ["basicConstraints=critical,CA:true", "keyUsage=critical,keyCertSign,cRLSign"]
        root = _make(folder, "lab-root", signs, days=3650)
        self._intermediate = _make(folder, "lab-intermediate", signs, days=3650, issuer=root)
        self.file = root.file

    def issue(self, name: str, subjects: str, algorithm: str = "ecdsa", days: int = 90) -> Certificate:
        """With its chain. `subjects` is as in "DNS:a.test,DNS:*.a.test,IP:198.18.0.1", and `algorithm` is in KEYS."""
        extensions = [f"subjectAltName={subjects}", "basicConstraints=critical,CA:false",
                      "keyUsage=critical,digitalSignature", "extendedKeyUsage=serverAuth"]
        first_subject = subjects.split(",")[0].partition(":")[2]
        made = _make(self.folder, name, extensions, algorithm, days, first_subject, self._intermediate)
        with made.file.open("a") as chain:
            chain.write(self._intermediate.file.read_text())
        return made
