"""The body of deploy/demo, which runs it once the packages are there."""

import filecmp
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from lab import REPOSITORY, Edge, Lab, LabError, Link, ScriptedOrigin, program, wait_until

PROGRAMS = ["engine/headway", "bench/gen/headway-gen"]
CACHED_HOST = "cdn.example"
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def say(text: str) -> None:
    print(text.rstrip("\n"), flush=True)


def build(scratch: Path) -> None:
    """In $HEADWAY_BUILD or build/, unless that needs work that this user may not do there."""
    folder = Path(os.environ.get("HEADWAY_BUILD", REPOSITORY / "build")).resolve()
    plan = subprocess.run(["ninja", "-C", folder, "-n", *PROGRAMS], capture_output=True, text=True)
    if "no work to do" in plan.stdout:
        return
    if not os.access(folder if folder.exists() else folder.parent, os.W_OK):
        folder = scratch / "build"
        os.environ["HEADWAY_BUILD"] = str(folder)
    if not os.access(os.path.expanduser("~"), os.W_OK):
        os.environ["CCACHE_DISABLE"] = "1"

    say(f"== Building in {folder}")
    if not (folder / "build.ninja").exists():
        subprocess.run(["meson", "setup", folder, REPOSITORY], stdin=subprocess.DEVNULL, check=True)
    jobs = f"-j{len(os.sched_getaffinity(0))}"
    subprocess.run(["ninja", "-C", folder, jobs, *PROGRAMS], stdin=subprocess.DEVNULL, check=True)


def copy_sample(lab: Lab) -> Path:
    """deploy/sample, moved to a core that we may use, with two more files to serve."""
    shutil.copytree(REPOSITORY / "deploy/sample", lab.folder, dirs_exist_ok=True, copy_function=shutil.copyfile,
                    ignore=shutil.ignore_patterns("*.sock"))
    settings = lab.folder / "headway.toml"
    settings.write_text(re.sub(r"(?m)^cores = .*", f"cores = [{lab.cores[-1]}]", settings.read_text()))
    (lab.www / "1k.bin").write_bytes(os.urandom(1024))
    (lab.www / "32m.bin").write_bytes(os.urandom(32 << 20))
    return lab.folder


def add_tls(lab: Lab, config: Path) -> None:
    """Gives the sample's site a certificate from the lab's own authority, and its port a listener for TLS."""
    certificate = lab.edge_certificate()
    with (config / "headway.toml").open("a") as settings:
        settings.write(f'certificate = "{certificate.file}"\nkey = "{certificate.key}"\n')
    with (config / "ports/e0.toml").open("a") as port:
        port.write("\n[[listen]]\nport = 443\ntls = true\n")


def add_origin(lab: Lab, config: Path) -> ScriptedOrigin:
    """Starts an origin that answers every path, and gives it a site."""
    origin = lab.scripted_origin()
    origin.default = lambda request: request.respond(
        f"This is the origin's answer number {len(origin.requests)}.\n".encode(),
        fields={"Content-Type": "text/plain", "Cache-Control": "max-age=60"})
    with (config / "headway.toml").open("a") as settings:
        settings.write(f'\n[[site]]\nhosts = ["{CACHED_HOST}"]\norigin = "{origin.url}"\n')
    return origin


def download(lab: Lab, url: str) -> None:
    copy, report = lab.folder / "copy", "%{size_download} bytes over HTTP/%{http_version} in %{time_total} s"
    say(f"\n$ curl -o copy {url}")
    result = lab.curl("--fail", "--output", copy, "--write-out", report, url)
    if not filecmp.cmp(copy, lab.www / "32m.bin", shallow=False):
        raise LabError("the download differs from the file")
    say(f"{result.stdout}, identical to the file")


def fetch(lab: Lab, link: Link) -> None:
    say(f"\n$ curl -i {link.url()}")
    say(lab.curl("--fail", "--include", link.url()).stdout)
    download(lab, link.url("/32m.bin", family=6))


def fetch_securely(lab: Lab, link: Link) -> None:
    say("\n== HTTPS and HTTP/2, with a certificate made for this run")
    say(f"$ curl -v {link.https_url()}")
    trace = lab.curl("--fail", "--verbose", link.https_url()).stderr
    say("\n".join(re.findall(r"(?m)^(?:\* +(?:SSL connection|SSL certificate|ALPN.*accepted)|< \w).*", trace)))
    download(lab, link.https_url("/32m.bin"))


def show_cache(lab: Lab, link: Link, origin: ScriptedOrigin) -> None:
    say(f'\n== A miss and then a hit: the site {CACHED_HOST} has origin = "{origin.url}"')
    for _ in range(2):
        say(f"$ curl -i -H 'Host: {CACHED_HOST}' {link.url()}")
        say(lab.curl("--fail", "--include", "--header", f"Host: {CACHED_HOST}", link.url()).stdout)
        say("")
    say(f"Requests that reached the origin: {len(origin.requests)}")


def show_window(lab: Lab, link: Link, edge: Edge) -> None:
    say("\n== A connection in the middle of a download")
    with lab.client.connect(link.edge_address[4]) as client:
        client.sendall(b"GET /32m.bin HTTP/1.1\r\nHost: demo\r\n\r\n")
        with client.makefile("rb") as response:
            response.read(1 << 20)
        wait_until(lambda: any(each["state"] == "ESTABLISHED" for each in edge.connections()), "the connection")
        say("$ headway ctl connections")
        say(edge.ctl("connections"))


def measure(lab: Lab) -> None:
    say("\n== Packets per second: headway-gen asks one worker for 1 KB responses over memif, for 3 seconds")
    if len(lab.cores) == 1:
        say("Both share this machine's only core, so the figures are far below what they can be.")
    link = lab.link("memif")
    edge = lab.start_edge(link.port(), name="memif")
    result = lab.server.run(
        program("headway-gen"), "--lcores", f"0@{lab.cores[0]}", "--no-huge", "--no-pci", "--no-shconf", "-m", 512,
        "--vdev", link.peer_device, "--",
        "--target", link.edge_address[4], "--source", link.client_address[4], "--path", "/1k.bin", "--length", 1024,
        "--connections", 256, "--warmup", 0.5, "--duration", 3)
    edge.stop()
    say(result.stdout)


def shell(lab: Lab, link: Link, config: Path) -> None:
    edge = lab.serve(config)
    say(f"""
== A shell in the client's namespace; leave it to clean up. Try:
  curl -i {link.url()}
  curl -i {link.https_url()}
  curl -i -H 'Host: {CACHED_HOST}' {link.url()}
  headway ctl --config $CONFIG purge http://{CACHED_HOST}/
  headway ctl --config $CONFIG stats
  echo hello > $CONFIG/www/new.txt; curl {link.url("/new.txt")}
The edge logs to {edge.process.log_file}.""")
    path = ":".join([*(str(program(Path(name).name).parent) for name in PROGRAMS), os.environ["PATH"]])
    with lab.client.entered():
        subprocess.run(["bash", "--norc"], env={**os.environ, "PATH": path, "CONFIG": str(config), "no_proxy": "*",
                                                "CURL_CA_BUNDLE": str(lab.authority.file), "PS1": r"client \W\$ "})


def interrupt(number: int, _frame: object) -> None:
    for each in STOP_SIGNALS:  # a second Ctrl-C must not cut the clean-up short
        signal.signal(each, signal.SIG_IGN)
    raise KeyboardInterrupt(number)


def demonstrate(scratch: Path, stay: bool) -> None:
    build(scratch)
    with Lab(scratch / "config") as lab:
        say("\n== The edge serves deploy/sample on a veth (af_packet), in a private network namespace")
        link, config = lab.link(), copy_sample(lab)
        add_tls(lab, config)
        origin = add_origin(lab, config)
        edge = lab.serve(config)
        fetch(lab, link)
        fetch_securely(lab, link)
        show_cache(lab, link, origin)
        show_window(lab, link, edge)
        edge.stop()
        measure(lab)
        if stay:
            shell(lab, link, config)


def main() -> int:
    for each in STOP_SIGNALS:
        signal.signal(each, interrupt)
    try:
        with tempfile.TemporaryDirectory(prefix="headway-demo-") as scratch:
            demonstrate(Path(scratch), stay="--shell" in sys.argv)
    except KeyboardInterrupt as stop:
        return 128 + int(stop.args[0])
    except (LabError, OSError, subprocess.SubprocessError) as error:
        print(f"demo: {error}", file=sys.stderr)
        return 1
    say("\nDone. The namespaces and everything in them are gone.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
