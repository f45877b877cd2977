"""What can be shown of deploy/container with no container engine: its parts agree, and its command serves."""

import os
import re
import shutil
import tomllib
from pathlib import Path

import pytest
import yaml

from lab import REPOSITORY, Edge, program, write_config
from lab.cluster import SHIPPED, write_ticket_keys

FOLDER = REPOSITORY / "deploy/container"
CONFIG_MAP, DAEMON_SET = yaml.safe_load_all((FOLDER / "daemonset.yaml").read_text())
POD = DAEMON_SET["spec"]["template"]["spec"]
EDGE, ANNOUNCE = POD["containers"]
SETTINGS = tomllib.loads(CONFIG_MAP["data"]["headway.toml"])


def passes(lab, probe):
    url = "http://{host}:{port}{path}".format(**EDGE[f"{probe}Probe"]["httpGet"])
    return lab.server.run("curl", "--noproxy", "*", "--fail", url, check=False).returncode == 0


def mount(lab, link):
    """Fills a folder as the kubelet would fill the edge's, and returns it."""
    folder = lab.folder / "etc"
    volumes = {kind: volume["name"] for volume in POD["volumes"] for kind in volume}
    paths = {each["name"]: Path(each["mountPath"]) for each in EDGE["volumeMounts"]}
    template, ports, secret = (folder / paths[volumes[kind]].relative_to(EDGE["command"][1])
                               for kind in ("configMap", "hostPath", "secret"))
    for each in (template, ports, secret):
        each.mkdir(parents=True)
    for name, text in CONFIG_MAP["data"].items():
        (template / name).write_text(text)
    shutil.copytree(write_config(lab.folder / "node", {}, [link.tls_port()]) / "ports", ports, dirs_exist_ok=True)
    certificate = lab.authority.issue("site", "DNS:example.com")
    shutil.copy(certificate.file, secret / "tls.crt")
    shutil.copy(certificate.key, secret / "tls.key")
    write_ticket_keys(secret / "tickets.key")
    return folder


def pinned(cpus, allowed):
    path = f"{program('headway').parent}:{os.environ['PATH']}"
    return ["taskset", "--cpu-list", ",".join(map(str, allowed)), "env", f"PATH={path}", f"HEADWAY_CPUS={cpus}",
            FOLDER / EDGE["command"][0]]


@pytest.mark.two_cores
def test_the_pods_command_starts_an_edge_that_answers_its_probes(lab, link, headway):
    folder, cpus = mount(lab, link), lab.cores[-2:]
    process = lab.spawn(lab.server, *pinned(2, cpus), folder, *EDGE["command"][2:])
    edge = Edge(process, folder)
    lab.callback(edge.stop)
    process.wait_for(lambda: passes(lab, "startup"), "its startup probe")
    assert passes(lab, "readiness") and passes(lab, "liveness")
    announcer = lab.spawn(lab.server, SHIPPED / "edge" / ANNOUNCE["command"][0], *ANNOUNCE["command"][1:], "--rise", 0)
    announcer.wait_for(lambda: "announced" in announcer.log(), "its lease")

    assert [worker["core"] for worker in edge.stats()["workers"]] == cpus[1:]
    checked = headway("check", folder)
    assert (checked.returncode, checked.stderr) == (0, "")
    lab.server.run(*pinned(2, cpus), folder, "ctl", "reload")

    edge.ctl("drain")
    assert passes(lab, "liveness") and not passes(lab, "readiness")


@pytest.mark.parametrize("cpus, complaint", [("", "2 or more"), (1, "2 or more"), (2, "the cpuset has only 1")])
def test_too_few_cpus_are_refused(lab, link, cpus, complaint):
    result = lab.server.run(*pinned(cpus, lab.cores[:1]), mount(lab, link), "serve", check=False)
    assert result.returncode == 1 and complaint in result.stderr


def test_kubernetes_waits_for_a_drain():
    drain = sum(int(SETTINGS[key].removesuffix("s")) for key in ("drain_notice", "drain_timeout"))
    assert POD["terminationGracePeriodSeconds"] > drain


def test_the_pod_gets_whole_cpus_and_enough_hugepages():
    limits = EDGE["resources"]["limits"]
    assert all(list(each["resources"]) == ["limits"] and {"cpu", "memory"} <= set(each["resources"]["limits"])
               for each in POD["containers"])
    assert isinstance(limits["cpu"], int)
    assert int(limits["hugepages-2Mi"].removesuffix("Gi")) > int(SETTINGS["memory"].removesuffix("GiB"))
    assert {each["name"] for each in EDGE["volumeMounts"]} == {each["name"] for each in POD["volumes"]}


def test_the_image_has_the_commands_that_the_pod_runs():
    text = (FOLDER / "Containerfile").read_text()
    scripts = [REPOSITORY / name for name in re.findall(r"(?<= |/)deploy/[\w/-]+", text) if "Containerfile" not in name]
    assert [script for script in scripts if not os.access(script, os.X_OK)] == []
    assert {each["command"][0] for each in POD["containers"]} <= {script.name for script in scripts}
