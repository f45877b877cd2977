"""Headless Chromium loads a page with 100 resources, and the page verifies each."""

import base64
import hashlib
import json
import os
import re
import shutil
import struct
import tempfile
import zlib
from pathlib import Path

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from stage import CACHED, STATIC, Stage
from visitor import noise

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
KINDS = ["js", "css", "png", "bin"]

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="there is no chromium on PATH")


def digest(data):
    return base64.b64encode(hashlib.sha256(data).digest()).decode()


def make_image(side, seed):
    """A PNG of noise, and its pixels as a canvas gives them."""
    def chunk(kind, data):
        return struct.pack("!I", len(data)) + kind + data + struct.pack("!I", zlib.crc32(kind + data))

    pixels = bytearray(noise(4 * side * side, seed))
    pixels[3::4] = b"\xff" * side * side
    rows = b"".join(b"\0" + pixels[start:start + 4 * side] for start in range(0, len(pixels), 4 * side))
    return (b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", struct.pack("!2I5B", side, side, 8, 6, 0, 0, 0))
            + chunk(b"IDAT", zlib.compress(rows)) + chunk(b"IEND", b"")), pixels


def write_page(folder):
    """Returns the resources, of up to 80 KB. A decoy of each kind has the wrong digest, and must not pass."""
    digests = {}
    for number in range(100):
        kind, side = KINDS[number % len(KINDS)], 1 + number * 3 // 2
        if kind == "png":
            content, checked = make_image(side, number)
        else:
            content = checked = f"/* {noise(side * side, number).hex()} */".encode()
        (folder / f"{number}.{kind}").write_bytes(content)
        digests[f"{number}.{kind}"] = f"sha256-{digest(checked)}"
    decoys = {}
    for number, kind in enumerate(KINDS):
        shutil.copy(folder / f"{number}.{kind}", folder / f"decoy.{kind}")
        decoys[f"decoy.{kind}"] = f"sha256-{digest(b'something else')}"
    page = Path(__file__).with_name("page.html").read_text()
    (folder / "page.html").write_text(page.replace("RESOURCES", json.dumps(digests | decoys)))
    return list(digests)


def start_chromium(lab, link, protocol, host):
    """It can reach nothing but the edge, and trusts the edge's key for want of a way to be given a root."""
    key = x509.load_pem_x509_certificate(lab.edge_certificate().file.read_bytes()).public_key()
    scratch = lab.enter_context(tempfile.TemporaryDirectory())  # lab.folder is too long for a socket's name
    return lab.spawn(
        lab.client, "env", f"HOME={lab.folder}", f"TMPDIR={scratch}", CHROMIUM, "--headless", "--disable-gpu",
        "--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-component-update",
        "--disable-sync", "--no-proxy-server", "--enable-logging=stderr", f"--user-data-dir={lab.folder / 'profile'}",
        f"--host-resolver-rules=MAP {host} {link.edge_address[4]}, MAP * ~NOTFOUND",
        "--ignore-certificate-errors-spki-list="
        + digest(key.public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)),
        *(["--no-sandbox"] if os.geteuid() == 0 else []), *([] if protocol == "h2" else ["--disable-http2"]),
        f"https://{host}/page.html")


# A browser is slow to start, so these are only enough for any two choices to meet.
@pytest.mark.parametrize("protocol, loss, host, workers", [
    ("h2", 0, STATIC, 1),
    ("h2", 2, CACHED, 1),
    pytest.param("h2", 2, STATIC, 2, marks=pytest.mark.two_cores),
    ("http/1.1", 2, STATIC, 1),
    pytest.param("http/1.1", 0, CACHED, 2, marks=pytest.mark.two_cores),
])
def test_chromium_verifies_every_resource_of_a_page(lab, link, protocol, loss, host, workers):
    resources = write_page(lab.www)
    stage = Stage(lab, link, workers, loss)
    chromium = start_chromium(lab, link, protocol, host)
    chromium.wait_for(lambda: "} END" in chromium.log(), "the page's report", 60)
    stage.heal()
    chromium.stop()
    assert json.loads(re.search(r"REPORT (.*) END", chromium.log())[1]) == {"verified": resources,
                                                                            "protocols": [protocol]}
    assert stage.finish()["proxy"]["stored"] == (len(os.listdir(lab.www)) if host == CACHED else 0)
