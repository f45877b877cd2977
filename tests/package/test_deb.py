"""The packages, under the real dpkg."""

import re

import pytest
from service import UNIT

from lab import LabError
from lab.process import run


def test_lintian_accepts_them(clone):
    (changes,) = clone.glob("build-package/*.changes")
    run("lintian", "--allow-root", "--fail-on=error,warning", changes, timeout=900)


def test_installing_makes_a_user_and_switches_nothing_on(machine, debs):
    assert re.fullmatch(r"headway:x:\d{1,3}:\d+:.*:/usr/sbin/nologin\n", machine.shell("getent passwd headway"))
    assert machine.run("systemctl", "--root=/", "is-enabled", "headway", check=False).stdout == "disabled\n"
    assert machine.shell("stat --format='%U %G %a' /var/log/headway") == "headway headway 750\n"
    assert machine.shell("find /etc/headway") == "/etc/headway\n/etc/headway/ports\n"


def test_under_systemd_only_a_removal_disturbs_the_edge(machine, debs):
    """With a systemctl that only writes down what it is asked."""
    machine.path("/usr/bin/systemctl").write_text('#!/bin/sh\necho "$*" >> /tmp/asked\n')
    machine.shell("mkdir -p /run/systemd/system && rm -f /usr/sbin/policy-rc.d")
    machine.install(debs["headway"])
    asked = machine.path("/tmp/asked").read_text()
    assert "daemon-reload" in asked and not re.search("start|stop", asked)
    machine.run("dpkg", "--no-triggers", "--remove", "headway")
    assert "stop headway.service" in machine.path("/tmp/asked").read_text()


def test_the_manual_and_the_samples_are_there(machine):
    for page in ("headway", "headway.toml", "headway-gen", "headway-sim"):
        assert "SEE ALSO" in machine.run("man", page).stdout
    for sample in ("cloud-vm", "dedicated-nic"):
        machine.run("headway", "check", f"/usr/share/headway/{sample}")
    assert machine.path("/usr/share/doc/headway/docs/deployment.md").exists()
    machine.run("test", "-f", "/usr/share/doc/headway/docs/../deploy/monitoring/alerts.yml")  # as the pages link to it
    assert machine.path("/usr/share/bash-completion/completions/headway-gen").exists()


def test_the_clusters_files_are_there(machine):
    for script in ("cluster/edge/headway-announce", "container/headway-pinned"):
        machine.run("test", "-x", f"/usr/share/doc/headway/examples/{script}")
    for file in ("cluster/edge/ports/front.toml", "cluster/router/pin-flows.nft", "container/daemonset.yaml"):
        machine.run("test", "-f", f"/usr/share/doc/headway/examples/{file}")


def test_the_tests_follow_no_link_out_of_the_overlay(machine, tmp_path):
    machine.run("ln", "-s", tmp_path, "/tmp/out")
    for path in ("/tmp/out", "/tmp/out/file", "/../file"):
        with pytest.raises(LabError, match="out of the overlay"):
            machine.path(path)


def test_an_upgrade_a_removal_and_a_purge_keep_the_operators_settings(machine, debs):
    machine.shell("""cp -r /usr/share/headway/cloud-vm/. /etc/headway
                     echo '# mine' >> /etc/logrotate.d/headway
                     touch /var/log/headway/access.log
                     systemctl --root=/ enable headway""")
    machine.shell(f"""cd /tmp && dpkg-deb --raw-extract {debs["headway"].name} next
                      sed -i 's/^Version: .*/&.1/' next/DEBIAN/control
                      dpkg-deb -Znone --build next && dpkg --no-triggers --install next.deb""")
    assert machine.shell("dpkg-query --show headway").endswith(".1\n")
    machine.run("test", "-L", "/etc/systemd/system/multi-user.target.wants/headway.service")
    assert "# mine" in machine.path("/etc/logrotate.d/headway").read_text()
    machine.run("headway", "check", "/etc/headway")

    machine.run("dpkg", "--no-triggers", "--remove", "headway")
    assert not machine.path("/usr/bin/headway").exists() and not machine.path(UNIT).exists()
    assert machine.path("/var/log/headway/access.log").exists()
    machine.run("logrotate", "/etc/logrotate.d/headway")  # which stays until a purge

    machine.run("dpkg", "--no-triggers", "--purge", "headway")
    assert not machine.path("/var/log/headway").exists() and not machine.path("/etc/logrotate.d/headway").exists()
    assert machine.path("/etc/headway/ports/front.toml").exists()
