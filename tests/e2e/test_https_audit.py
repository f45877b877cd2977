"""testssl.sh's opinion of a TLS listener."""

import json
import shutil

import pytest

from stage import STATIC, Stage, both_certificates

TESTSSL = shutil.which("testssl") or shutil.which("testssl.sh")

# It is a shell script that waits much, so its parts run side by side. Each is given with a finding that it must reach.
PARTS = {
    "--protocols --standard --server-preference": "cipher_order",
    "--server-defaults --headers": "HSTS_time",
    "--pfs --vulnerable": "RC4",
}

# A site's policy is its owner's to state, and testssl.sh marks down a site that states none.
FIELDS = {"Strict-Transport-Security": "max-age=31536000", "X-Content-Type-Options": "nosniff"}


@pytest.mark.skipif(not TESTSSL, reason="there is no testssl on PATH")
def test_testssl_finds_nothing_of_medium_severity_or_above(lab, link):
    (lab.www / "index.html").write_text("hello")
    stage = Stage(lab, link, add_fields=FIELDS, **both_certificates(lab))
    scans = {last: lab.spawn(lab.client, "env", f"HOME={lab.folder}", TESTSSL, "--quiet", "--color", 0,
                             "--warnings", "off", "--nodns", "none", "--ip", link.edge_address[4],
                             "--add-ca", lab.authority.file, "--jsonfile", lab.folder / f"{last}.json",
                             *options.split(), STATIC)
             for options, last in PARTS.items()}
    findings = []
    for last, scan in scans.items():
        scan.wait(300)
        findings += json.loads((lab.folder / f"{last}.json").read_text())
        assert last in (each["id"] for each in findings)
    assert [each for each in findings if each["severity"] in ("MEDIUM", "HIGH", "CRITICAL", "FATAL")
            and not each["id"].startswith("cert_revocation")] == []  # the lab's authority revokes nothing
    stage.finish()
