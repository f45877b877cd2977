"""deploy/demo, with the programs already built."""

import os
import re
import signal
import subprocess

import pytest

from lab import REPOSITORY

DEMO = REPOSITORY / "deploy" / "demo"

pytestmark = pytest.mark.usefixtures("lab")


@pytest.fixture
def scratch(tmp_path):
    """Where the demo keeps its files. It must leave none, and no process that names one."""
    folder = tmp_path / "scratch"
    folder.mkdir()
    yield {**os.environ, "TMPDIR": str(folder)}
    assert list(folder.iterdir()) == []
    assert str(folder) not in subprocess.check_output(["ps", "-eww", "-o", "args"], text=True)


def test_the_demo_serves_caches_measures_and_stays_in_a_shell(scratch):
    commands = "echo typed > $CONFIG/www/new; curl -s https://198.18.0.1/new | tr a-z A-Z"
    result = subprocess.run([DEMO, "--shell"], input=commands, env=scratch, capture_output=True, text=True, timeout=120)
    assert result.returncode == 0, result.stderr
    for expected in ("HTTP/1.1 200", "identical", r"cwnd:\d+", r"RX-packets +[1-9]\d* +[1-9]\d*/s", "TYPED"):
        assert re.search(expected, result.stdout)
    assert "using TLSv1.3" in result.stdout and "< HTTP/2 200" in result.stdout
    assert re.findall(r"over HTTP/(\S+) in .* identical", result.stdout) == ["1.1", "2"]
    assert re.findall(r"Cache-Status: headway; (fwd=uri-miss|hit)", result.stdout) == ["fwd=uri-miss", "hit"]
    assert re.findall(r"(?:answer number|reached the origin:) (\d+)", result.stdout) == ["1", "1", "1"]


def test_ctrl_c_cleans_up(scratch):
    with subprocess.Popen([DEMO], env=scratch, stdout=subprocess.PIPE, text=True, start_new_session=True) as demo:
        assert any("HTTP/1.1 200" in line for line in demo.stdout)
        os.killpg(demo.pid, signal.SIGINT)
        assert demo.wait(30) == 128 + signal.SIGINT
