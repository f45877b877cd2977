"""Fixtures for the end-to-end tests. deploy/lab does the work, and $HEADWAY_BUILD says where the programs are."""

import atexit
import contextlib
import os
import shutil
import subprocess
import tempfile

import pytest

from lab import Lab, LabError, isolate, program


def pytest_configure(config):
    """Leaves the host's network before any test module can start a thread or send a packet."""
    config.no_namespaces = None
    try:
        config.real_root = isolate()
    except LabError as error:
        config.real_root, config.no_namespaces = False, str(error)
    # pytest's own choice is named after the user, and in a user namespace everyone is called root.
    os.environ["PYTEST_DEBUG_TEMPROOT"] = folder = tempfile.mkdtemp(prefix="headway-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)


def pytest_runtest_setup(item):
    if item.get_closest_marker("root") and not item.config.real_root:
        pytest.skip("needs root outside a user namespace")
    if item.get_closest_marker("two_cores") and len(os.sched_getaffinity(0)) < 2:
        pytest.skip("needs two cores")


@contextlib.contextmanager
def make_lab(config, folder):
    if config.no_namespaces:
        pytest.skip(config.no_namespaces)
    with Lab(folder) as made:
        yield made
        for process in made.processes:  # pytest shows this for a failed test only
            print(f"--- {process.log_file.name}\n{process.log()[-5000:]}")
    shutil.rmtree(made.www, ignore_errors=True)


@pytest.fixture
def lab(request, tmp_path):
    """Empty namespaces. The test fails if an edge started in them dies or exits uncleanly."""
    with make_lab(request.config, tmp_path) as made:
        yield made


@pytest.fixture(scope="module")
def shared_lab(request, tmp_path_factory):
    """The same, for a module whose tests share one edge."""
    with make_lab(request.config, tmp_path_factory.mktemp("lab")) as made:
        yield made


@pytest.fixture
def link(request, lab):
    """An af_packet link. For another kind: @pytest.mark.parametrize("link", ["tap"], indirect=True)."""
    kind = getattr(request, "param", "af_packet")
    if kind == "af_xdp" and not request.config.real_root:
        pytest.skip("AF_XDP needs root outside a user namespace")
    if kind == "tap" and not os.access("/dev/net/tun", os.R_OK | os.W_OK):
        pytest.skip("a tap needs access to /dev/net/tun")
    return lab.link(kind)


@pytest.fixture
def edge(lab, link):
    """One worker with default settings, serving lab.www on `link`."""
    return lab.start_edge(link.port())


@pytest.fixture
def headway():
    """Runs the headway command to its end."""
    def run(*arguments, **options):
        command = [program("headway"), *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, timeout=60, **options)
    return run
