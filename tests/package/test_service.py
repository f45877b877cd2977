"""The installed edge, as its unit runs it."""

import re
import signal

import pytest
from service import DROP_INS, UNIT, Service

from lab import REPOSITORY, LabError, wait_until, write_config

PAGE = "served from a package\n"
KINDS = ["af_packet", "af_xdp"]


def configure(machine, link, settings=(), **port):
    machine.shell(f"mkdir -p /srv/www && printf '{PAGE}' > /srv/www/index.html && chmod -R a+rX /srv/www")
    write_config(machine.path("/etc/headway"),
                 {"cores": machine.lab.cores[-1:], "memory": "64MiB", "access_log": "/var/log/headway/access.log",
                  "site": [{"hosts": ["*"], "root": "/srv/www"}], **dict(settings)}, [link.port(**port)])
    if link.kind == "af_xdp":
        machine.run("install", "-D", "-m644", "-t", DROP_INS, "/usr/share/headway/af-xdp.conf")
    return Service(machine)


def remove_drivers_that_it_does_not_depend_on(machine):
    needed = machine.shell("apt-cache depends --recurse --installed --important headway").split()
    owners = re.findall(r"^([\w.-]+)\S* (.*)", machine.shell("dpkg-query --search '*/dpdk/pmds-*/*.so*'"), re.MULTILINE)
    others = [file for package, file in owners if package not in needed]
    assert others
    machine.run("rm", "-f", *others)


@pytest.mark.parametrize("link", KINDS, indirect=True)
def test_it_serves_a_site_as_its_own_user(lab, link, machine):
    remove_drivers_that_it_does_not_depend_on(machine)
    service = configure(machine, link)
    service.start()
    assert lab.curl(link.url("/")).stdout == PAGE
    assert machine.shell(f"ps -o user= {service.process.pid}") == "headway\n"
    service.wait_for("WATCHDOG=1")

    service.process.stop(signal.SIGKILL)  # as the watchdog would, leaving a socket and an XDP program behind
    service.start()
    assert lab.curl(link.url("/")).stdout == PAGE
    service.stop()


def test_the_cloud_sample_serves_once_it_has_this_hosts_names(lab, machine):
    link, origin = lab.link("af_xdp"), lab.nginx_origin()
    (lab.www / "a").write_text(PAGE)
    machine.shell(f"""cp -r /usr/share/headway/cloud-vm/. /etc/headway && cd /etc/headway
                      install -D -m 644 -t {DROP_INS} /usr/share/headway/af-xdp.conf
                      sed -i 's/eth1/{link.name}/; s/192.0.2.10/{link.edge_address[4]}/' ports/front.toml
                      sed -i 's/192.0.2.1/{link.client_address[4]}/' ports/front.toml
                      sed -i 's/^cores = .1./cores = [{lab.cores[-1]}]/; s/:8000/:{origin.port}/' headway.toml
                      sed -i 's/^# access_log/access_log/' headway.toml
                      runuser -u headway -- headway check /etc/headway""")
    service = Service(machine)
    service.start()
    assert lab.curl(link.url("/a")).stdout == PAGE
    machine.run("curl", "--fail", "http://127.0.0.1:9469/health")
    assert "headway_" in machine.run("curl", "--fail", "http://127.0.0.1:9469/metrics").stdout
    assert "xdp" in lab.server.ip(f"link show {link.name}")
    service.stop()
    assert "xdp" not in lab.server.ip(f"link show {link.name}")


@pytest.mark.parametrize("link, port, capability", [
    ("af_packet", {}, "CAP_NET_RAW"),
    ("af_packet", {"tap": "host0"}, "CAP_NET_ADMIN"),
    ("af_xdp", {}, "CAP_SYS_ADMIN"),
], indirect=["link"])
def test_it_needs_each_capability_that_it_is_given(link, machine, port, capability):
    service = configure(machine, link, **port)
    assert set(service.unit["AmbientCapabilities"]) <= {"CAP_NET_RAW", "CAP_NET_ADMIN", capability}
    granted = service.unit["AmbientCapabilities"]
    lesser = ["CAP_BPF", "CAP_PERFMON"]
    service.unit["AmbientCapabilities"] = [name for name in granted if name != capability] + lesser
    service.unit["CapabilityBoundingSet"] += lesser
    with pytest.raises(LabError, match="exited with 1"):
        service.start()
    service.unit["AmbientCapabilities"] = granted
    service.start()
    service.stop()


def system_calls_in(machine, names):
    calls = {name for name in names if not name.startswith("@")}
    for group in set(names) - calls:
        listing = machine.run("systemd-analyze", "syscall-filter", group).stdout
        calls |= system_calls_in(machine, re.findall(r"^ +([@\w-]+)$", listing, re.MULTILINE))
    return calls


def with_tls_an_origin_and_metrics(lab, link, machine):
    """The keys are installed as the manual says."""
    certificate = lab.authority.issue("site", f"DNS:origin.test,IP:{link.edge_address[4]}")
    origin = lab.scripted_origin(certificate=certificate, default=lambda request: request.respond(b"from the origin"))
    for name, file in (("fullchain.pem", certificate.file), ("key.pem", certificate.key),
                       ("ca.pem", lab.authority.file)):
        machine.path(f"/tmp/{name}").write_bytes(file.read_bytes())
    machine.shell("""cd /tmp && install -D -m 640 -g headway -t /etc/headway/tls fullchain.pem key.pem ca.pem
                     echo '127.0.0.1 origin.test' >> /etc/hosts && chmod 644 /etc/hosts""")
    machine.shell(re.search(r"^openssl rand .*", (REPOSITORY / "docs/tls.md").read_text(), re.MULTILINE)[0])
    return {"metrics": "127.0.0.1:9469", "ticket_keys": "tickets.key", "site": [
        {"hosts": ["*"], "root": "/srv/www", "certificate": "tls/fullchain.pem", "key": "tls/key.pem"},
        {"hosts": ["proxied.test"], "origin": f"https://origin.test:{origin.port}", "origin_ca": "tls/ca.pem"}]}


@pytest.mark.parametrize("link", KINDS, indirect=True)
def test_it_asks_for_nothing_that_the_units_filters_refuse(lab, link, machine):
    service = configure(machine, link, with_tls_an_origin_and_metrics(lab, link, machine), tap="host0",
                        listen=link.tls_port()["listen"])
    service.start(wrapper=["strace", "--daemonize", "--follow-forks", "--output=/tmp/trace"])
    assert lab.curl(link.url("/")).stdout == PAGE
    assert lab.curl(link.https_url("/")).stdout == PAGE
    assert lab.curl("--header", "Host: proxied.test", link.url("/")).stdout == "from the origin"
    assert "headway_" in machine.run("curl", "--fail", "http://127.0.0.1:9469/metrics").stdout
    assert service.reload().returncode == 0
    service.stop()

    trace = machine.path("/tmp/trace").read_text().partition('execve("/usr/bin/headway"')[2]
    calls = set(re.findall(r"^\d+ +(\w+)\(", trace, re.MULTILINE))
    assert "sched_setaffinity" in calls
    # DPDK's virtio driver tries iopl as it loads. The filter's answer is the one that it gets anyway.
    assert calls - system_calls_in(machine, service.unit["SystemCallFilter"]) <= {"iopl"}
    assert service.unit["SystemCallErrorNumber"] == ["EPERM"]
    assert set(re.findall(r" socket\((\w+)", trace)) <= set(service.unit["RestrictAddressFamilies"])
    assert not re.search(r"PROT_WRITE\|PROT_EXEC|mprotect\(.*PROT_EXEC", trace)
    devices = set(re.findall(r'openat\(AT_FDCWD, "(/dev/[^"]+)"(?!.*O_DIRECTORY)', trace))
    assert devices <= {"/dev/null", "/dev/zero", "/dev/urandom", "/dev/hpet", *service.unit["DeviceAllow"]}


def test_a_bad_file_fails_the_reload(lab, link, machine):
    service = configure(machine, link)
    service.start()
    port = machine.path(f"/etc/headway/ports/{link.name}.toml")
    port.write_text(port.read_text().replace("port = 80", "port = 81"))
    assert service.reload().returncode == 0
    port.write_text(port.read_text().replace("port = 81", "prot = 82"))
    refusal = service.reload()
    assert refusal.returncode == 1 and "prot" in refusal.stderr
    assert lab.curl(link.url("/", port=81)).stdout == PAGE
    service.stop()


def test_only_its_group_may_control_it(link, machine):
    service = configure(machine, link)
    service.start()
    nobody = ["setpriv", "--reuid=nobody", "--regid=nogroup"]
    machine.run(*nobody, "--groups=headway", "headway", "ctl", "stats")
    refusal = machine.run(*nobody, "--clear-groups", "headway", "ctl", "stats", check=False)
    assert refusal.returncode == 1 and "denied" in refusal.stderr
    service.stop()


def test_logrotate_has_the_access_log_reopened(lab, link, machine):
    service = configure(machine, link)
    service.start()
    systemctl = machine.path("/usr/bin/systemctl")
    systemctl.write_text(f"""#!/bin/sh
        [ "$*" = "kill --kill-who=main --signal=USR1 headway.service" ] && kill -USR1 {service.process.pid}""")
    log = machine.path("/var/log/headway/access.log")

    def is_logged(path):
        lab.curl(link.url(path))
        return path in log.read_text()
    wait_until(lambda: is_logged("/?before"), "a line in the log")
    machine.run("logrotate", "--force", "/etc/logrotate.d/headway")
    wait_until(lambda: is_logged("/?after"), "a line in the new log")
    assert "before" in log.with_suffix(".log.1").read_text() and "before" not in log.read_text()
    service.stop()


def test_it_is_given_the_vfio_group_of_its_nic_and_no_other(machine):
    """On a made-up PCI bus, whose groups are copies of /dev/null."""
    machine.shell("""cp -r /usr/share/headway/dedicated-nic/. /etc/headway && cd /etc/headway/ports
                     echo 'not settings' > bad.toml
                     sed 's/0000:3b:00.0/3b:00.1/' front.toml > unbound.toml
                     mount -t tmpfs tmpfs /sys && mkdir /dev/vfio
                     nic() {
                       mkdir -p /sys/bus/pci/devices/$1 && cd /sys/bus/pci/devices/$1
                       ln -s ../drivers/$2 driver && ln -s ../iommu_groups/$3 iommu_group
                       cp -a /dev/null /dev/vfio/$3
                     }
                     nic 0000:3b:00.0 vfio-pci 7; nic 0000:3b:00.1 i40e 8; nic 0000:5e:00.0 vfio-pci 9""")
    Service(machine).prepare()
    assert machine.shell("cd /dev/vfio && stat --format=%U 7 8 9").split() == ["headway", "root", "root"]


@pytest.mark.parametrize("link, most_exposure", [("af_packet", 25), ("af_xdp", 30)], indirect=["link"])
def test_systemd_finds_no_fault_in_the_unit(link, machine, most_exposure):
    configure(machine, link)
    verdict = machine.run("systemd-analyze", "verify", UNIT)
    assert "headway" not in verdict.stdout + verdict.stderr
    machine.run("systemd-analyze", "security", "--offline=true", f"--threshold={most_exposure}", UNIT)
