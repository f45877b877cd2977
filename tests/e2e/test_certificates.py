"""Certificates, names and session tickets, as an operator and real clients meet them."""

import secrets
import ssl
import tomllib

import pytest

from lab.process import run

VERSIONS = pytest.mark.parametrize("version", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3], ids=["1.2", "1.3"])


def site(lab, *hosts, **settings):
    return {"hosts": list(hosts), "root": lab.www, **settings}


def certified(lab, host):
    return site(lab, host, **lab.authority.issue(host.replace("*", "any"), f"DNS:{host}").settings())


def expired(lab, host):
    made = lab.authority.issue("expired", f"DNS:{host}")
    # Only this command takes days that end before they begin.
    run("openssl", "x509", "-in", made.file, "-key", made.key, "-days", -1, "-out", made.file)
    return made


def client(lab, version=ssl.TLSVersion.TLSv1_3):
    context = ssl.create_default_context(cafile=lab.authority.file)
    context.minimum_version = context.maximum_version = version
    return context


class Visit:
    """One connection, which fetches a page."""

    def __init__(self, lab, link, context, name, session=None):
        (lab.www / "page").write_text("the page")
        plain = lab.client.connect(link.edge_address[4], 443)
        with context.wrap_socket(plain, server_hostname=name, session=session) as secure:
            secure.sendall(f"GET /page HTTP/1.0\r\nHost: {name or 'a.test'}\r\n\r\n".encode())
            with secure.makefile("rb") as answer:
                assert answer.read().endswith(b"\r\n\r\nthe page")
            self.session, self.resumed = secure.session, secure.session_reused
            self.names = [name for _, name in secure.getpeercert()["subjectAltName"]]


@VERSIONS
def test_the_name_chooses_the_certificate(lab, link, version):
    lab.start_edge(link.tls_port(), site=[certified(lab, "a.test"), certified(lab, "*.b.test"),
                                          site(lab, "bare.b.test", certificate=None)])
    context = client(lab, version)
    assert Visit(lab, link, context, "A.test").names == ["a.test"]
    assert Visit(lab, link, context, "www.b.test").names == ["*.b.test"]
    assert Visit(lab, link, context, "bare.b.test").names == ["*.b.test"]
    with pytest.raises(ssl.SSLError, match="UNRECOGNIZED_NAME"):
        Visit(lab, link, context, "b.test")
    context.check_hostname = False
    assert Visit(lab, link, context, None).names == ["a.test"]


def test_a_site_has_ecdsa_beside_rsa(lab, link):
    both = [lab.authority.issue(algorithm, "DNS:a.test", algorithm) for algorithm in ("rsa", "ecdsa")]
    lab.start_edge(link.tls_port(), site=[site(lab, "a.test", certificate=[each.file for each in both],
                                               key=[each.key for each in both])])
    for version in ("-tls1_2", "-tls1_3"):
        for offered, chosen in [("RSA-PSS+SHA256:ECDSA+SHA256", "ECDSA"), ("RSA-PSS+SHA256", "RSA-PSS")]:
            said = lab.client.run("openssl", "s_client", "-connect", f"{link.edge_address[4]}:443", version,
                                  "-servername", "a.test", "-sigalgs", offered, "-CAfile", lab.authority.file,
                                  "-verify_return_error").stdout
            assert f"Peer signature type: {chosen}\n" in said


@pytest.mark.two_cores
@VERSIONS
def test_both_workers_take_a_ticket_for_its_own_name_only(lab, link, version):
    lab.start_edge(link.tls_port(), workers=2, site=[certified(lab, "a.test"), certified(lab, "b.test")])
    context = client(lab, version)
    session = Visit(lab, link, context, "a.test").session
    # Each goes to either worker, by its port.
    assert all(Visit(lab, link, context, "a.test", session).resumed for _ in range(12))
    other = Visit(lab, link, context, "b.test", session)
    assert (other.resumed, other.names) == (False, ["b.test"])


def test_edges_that_share_a_secret_take_each_others_tickets(lab):
    old, new = secrets.token_hex(32), secrets.token_hex(32)
    sites, links = [certified(lab, "a.test")], {}
    for name, lines in {"behind": [old, new], "ahead": [new, old], "alone": None}.items():
        file = lines and lab.folder / f"{name}.key"
        if file:
            file.write_text("\n".join(lines))
        links[name] = lab.link()
        lab.start_edge(links[name].tls_port(), name=name, site=sites, ticket_keys=file, memory="16MiB")

    for version in (ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3):
        context = client(lab, version)
        for first, second, resumed in [("behind", "ahead", True), ("ahead", "behind", True), ("ahead", "alone", False)]:
            session = Visit(lab, links[first], context, "a.test").session
            assert Visit(lab, links[second], context, "a.test", session).resumed == resumed


def test_check_prints_paths_and_no_secret(lab, link, headway):
    secret, made = secrets.token_hex(32), lab.authority.issue("a", "DNS:a.test")
    (lab.folder / "tickets.key").write_text(secret)
    result = headway("check", lab.configure(link.tls_port(), site=[site(lab, "a.test", **made.settings())],
                                            ticket_keys=lab.folder / "tickets.key"))
    assert (result.returncode, result.stderr) == (0, "")
    printed = tomllib.loads(result.stdout)
    assert printed["ports"][link.name]["listen"] == [{"port": 80, "tls": False}, {"port": 443, "tls": True}]
    assert (printed["site"][0]["key"], printed["tls_memory"]) == (str(made.key), "64MiB")
    assert secret not in result.stdout and made.key.read_text().splitlines()[1] not in result.stdout


@pytest.mark.parametrize("fault", ["cannot be read", "is encrypted", "does not match"])
def test_check_and_serve_name_a_key_that_is_of_no_use(lab, link, headway, fault):
    made, key = lab.authority.issue("a", "DNS:a.test"), lab.folder / "wrong.key"
    if fault == "is encrypted":
        run("openssl", "pkey", "-in", made.key, "-aes128", "-passout", "pass:word", "-out", key)
    elif fault == "does not match":
        key.write_text(lab.authority.issue("b", "DNS:a.test").key.read_text())
    config = lab.configure(link.tls_port(), site=[site(lab, "a.test", certificate=made.file, key=key)])
    line = 1 + (config / "headway.toml").read_text().splitlines().index(f'key = "{key}"')
    for command in (["check"], ["serve", "--config"]):
        result = headway(*command, config, input="word\n")
        assert (result.returncode, result.stdout) == (1, "")
        assert result.stderr.startswith(f'headway: {config}/headway.toml:{line}: key: "{key}" {fault}')


def test_an_expired_certificate_fails_check_and_leaves_the_other_sites_served(lab, link, headway):
    old = expired(lab, "old.test")
    config = lab.configure(link.tls_port(), site=[site(lab, "old.test", **old.settings()), certified(lab, "a.test")])
    complaint = f'certificate: "{old.file}" has a certificate that expired at'
    result = headway("check", config)
    assert (result.returncode, result.stdout) == (1, "")
    assert complaint in result.stderr
    assert complaint in lab.serve(config).log()
    assert Visit(lab, link, client(lab), "a.test").names == ["a.test"]
