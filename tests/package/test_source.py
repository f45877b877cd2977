"""What a clone gives without the packages, and cc/ in other people's programs."""

import os

from e2e.test_project import OUTSIDE_PROGRAM

from lab.process import run

WINDOW_AFTER_ONE_ACK = "16060"  # RFC 6928's ten segments of 1460 bytes, and one more

OUTSIDE_PROJECT = """
project('outside', 'cpp', default_options: ['cpp_std=c++20', 'buildtype=plain'])
executable('outside', 'outside.cpp', dependencies: dependency('headway-cc'), install: true)
"""
WRAP = """
[wrap-git]
url = {url}
revision = head

[provide]
dependency_names = headway-cc
"""


def test_a_clone_installs_under_any_prefix_and_serves_with_no_environment(lab, link, clone, tmp_path):
    build, prefix = clone / "build-package/headway/build", tmp_path / "any prefix"
    run("meson", "configure", build, f"--prefix={prefix}")
    run("meson", "install", "-C", build, timeout=1800)
    (lab.www / "a").write_text("served from a prefix")
    edge = lab.spawn(lab.server, "env", "--ignore-environment", "--chdir=/", prefix / "bin/headway", "serve",
                     "--config", lab.configure(link.port()))
    edge.wait_for(lambda: "ready" in edge.log(), "its ready line")
    assert lab.curl(link.url("/a")).stdout == "served from a prefix"
    assert edge.stop() == 0
    assert f'ExecStart="{prefix}/bin/headway" serve' in (prefix / "lib/systemd/system/headway.service").read_text()


def test_a_program_links_against_the_development_package(machine, debs):
    machine.run("dpkg", "--no-triggers", "--purge", "headway")
    machine.install(debs["libheadway-cc-dev"])
    machine.path("/tmp/outside.cpp").write_text(OUTSIDE_PROGRAM)
    assert machine.shell("pkg-config --libs --static headway-cc").split() == ["-lheadway-cc"]
    assert machine.shell("""cd /tmp && c++ -std=c++20 outside.cpp $(pkg-config --cflags --libs headway-cc) -o outside
                            ./outside""") == WINDOW_AFTER_ONE_ACK


def test_a_project_with_none_of_the_edges_dependencies_uses_cc_as_a_subproject(clone, tmp_path):
    (tmp_path / "subprojects").mkdir()
    (tmp_path / "subprojects/headway.wrap").write_text(WRAP.format(url=clone.as_uri()))
    (tmp_path / "meson.build").write_text(OUTSIDE_PROJECT)
    (tmp_path / "outside.cpp").write_text(OUTSIDE_PROGRAM)
    run("env", "PKG_CONFIG=false", "CMAKE=false", "meson", "setup", f"--prefix={tmp_path}/prefix", tmp_path / "build",
        tmp_path, timeout=300)
    assert run("meson", "introspect", "--dependencies", tmp_path / "build").stdout.strip() == "[]"
    run("meson", "install", "-C", tmp_path / "build", timeout=600)
    assert os.listdir(tmp_path / "prefix") == ["bin"]
    assert run(tmp_path / "prefix/bin/outside").stdout == WINDOW_AFTER_ONE_ACK
