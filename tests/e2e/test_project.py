"""What the project promises about itself: how it installs, how its parts depend on each other, and its scripts."""

import os
import re
import subprocess

import pytest

from lab import REPOSITORY, program
from suite import Tally

# Each part may include only those before it.
LAYERS = ["cc", "engine/base", "engine/wire", "engine/net", "engine/tcp", "drivers/cipher", "engine/tls",
          "engine/cache", "engine/origin", "engine/proxy", "engine/http", "engine/config", "engine/control",
          "engine/metrics", "drivers", "engine/capture", "engine/worker", "engine/edge", "engine/host", "engine/cli",
          "engine"]

OUTSIDE_PROGRAM = """
#include <cstdio>
#include <headway/cc/initial_window.hpp>
#include <headway/cc/window.hpp>

int main() {
  using namespace headway::cc;
  Window window = open_window(initial_window({}, Bytes{1460}), Bytes{1460});
  on_ack(window, {.acked = Bytes{1460}}, Avoidance::byte_counting);
  std::printf("%u", window.cwnd.count());
}
"""


def output(*command, **options):
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True, timeout=120, **options).stdout


def includes(*folders):
    """(file, header) for every #include."""
    found = [(file.relative_to(REPOSITORY), header)
             for folder in folders for file in (REPOSITORY / folder).rglob("*.[ch]pp")
             for header in re.findall(r'^#\s*include\s*["<](.*?)[">]', file.read_text(), re.MULTILINE)]
    assert found
    return found


def layer_of(path):
    name = str(path).replace("headway/cc/", "cc/")
    return next((i for i, layer in enumerate(LAYERS) if name.startswith(layer + "/")), None)


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """An installation, in a place other than the one that it was configured for."""
    build = program("headway").parents[1]
    if not (build / "build.ninja").exists():
        pytest.skip("HEADWAY_BUILD is not a build folder")
    top = tmp_path_factory.mktemp("install")
    output("meson", "install", "-C", build, "--no-rebuild", "--destdir", top)
    return next(top.rglob("bin/headway")).parents[1]


def test_the_installed_programs_run_with_no_environment(prefix):
    assert "[ports.e0]" in output(prefix / "bin/headway", "check", REPOSITORY / "deploy/sample", env={}, cwd="/")
    assert "--stats-period" in output(prefix / "bin/headway-gen", "--help", env={}, cwd="/")
    assert "Time to last byte" in output(prefix / "bin/headway-sim", env={}, cwd="/")


def test_an_outside_program_builds_against_the_installed_cc(prefix, tmp_path):
    only_ours = {**os.environ, "PKG_CONFIG_LIBDIR": str(next(prefix.rglob("headway-cc.pc")).parent)}
    flags = output("pkg-config", f"--define-variable=prefix={prefix}", "--cflags", "--libs", "--static", "headway-cc",
                   env=only_ours).split()
    assert not [flag for flag in flags if flag.startswith("-lrte")]
    (tmp_path / "outside.cpp").write_text(OUTSIDE_PROGRAM)
    output("c++", "-std=c++20", "outside.cpp", *flags, "-o", "outside", cwd=tmp_path)
    assert output(tmp_path / "outside") == "16060"  # RFC 6928's ten segments, and one more for the ACK


def test_includes_point_one_way():
    upward = [(file, header) for file, header in includes("cc", "drivers", "engine")
              if header.startswith(("tests/", "bench/", "../")) or (layer_of(header) or 0) > layer_of(file)]
    assert upward == []


def test_only_drivers_includes_dpdk():
    elsewhere = includes("bench", "cc", "engine", "tests")
    assert [(file, header) for file, header in elsewhere
            if header.startswith("rte_") and not file.is_relative_to("tests/drivers")] == []


def test_install_deps_refuses_an_unknown_group():
    result = subprocess.run([REPOSITORY / "deploy/install-deps", "tests"], capture_output=True, text=True)
    assert result.returncode == 1 and "unknown group 'tests'" in result.stderr


@pytest.mark.parametrize("report, status, line", [
    ("<a><testcase/><testcase><skipped/></testcase></a>", 0, "1 passed, 0 failed, 1 skipped"),
    ("<a><testcase/><testcase><failure/><failure/></testcase></a>", 1, "1 passed, 1 failed"),
    ("<a><testcase/></a>", 23, "1 passed, 1 failed"),  # a leak found at exit
    ("<a><testcase/", -11, "0 passed, 1 failed"),
    ("<a/>", 0, "0 passed, 1 failed"),
])
def test_the_closing_line_counts_cases_and_crashes(report, status, line, tmp_path, capsys):
    (tmp_path / "report.xml").write_text(report)
    tally = Tally()
    tally.add_report("program", tmp_path / "report.xml", status)
    assert tally.finish() == (0 if " 0 failed" in line else 1)
    assert capsys.readouterr().out.splitlines()[-1] == line
