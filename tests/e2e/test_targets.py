"""`bench/run targets` and its chart: that they measure and draw what they say. No test here asserts a speed."""

import json
import os
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from compare import desk, flood, hit_loads, targets, turns
from compare.tools import Bench
from lab import REPOSITORY, LabError

SVG = "{http://www.w3.org/2000/svg}"


@pytest.fixture
def bench(request, lab):
    for name, size in (("1k", 1024), ("1m", 1 << 20)):
        (lab.www / name).write_bytes(os.urandom(size))
    return Bench(lab, seconds=1, real_root=request.config.real_root)


def chart(*files):
    environment = {**os.environ, "PYTHONPATH": f"{REPOSITORY}/deploy:{REPOSITORY}/bench"}
    return subprocess.run([sys.executable, "-m", "compare", "chart", *files], env=environment, capture_output=True,
                          text=True, timeout=60)


@pytest.mark.two_cores
def test_every_target_is_measured_with_the_load_that_it_names(bench):
    figures = dict(targets.targets(bench))
    assert [target.name for target in targets.TARGETS if not figures[target.figure] > 0] == []
    assert 1024 + 54 < figures[f"{targets.SMALL_FRAMES}: bytes"] <= 1514
    for label in (targets.NGINX, *map(hit_loads.label_of, (hit_loads.SMALL, hit_loads.CROWDED, hit_loads.LARGE_BBR))):
        assert figures[f"{label}: server busy, %"] > 0 and 0 < figures[f"{label}: generator busy, %"] <= 100


@pytest.mark.two_cores
def test_a_flood_is_measured_beside_testpmd_and_then_downloads_under_it(bench):
    figures = dict(flood.synflood(bench))
    ratios = [value for name, value in figures.items() if name.startswith("ratio, ")]
    assert len(ratios) == len(flood.KINDS) and min(ratios) > 0
    assert figures["memif, Headway, downloads under half that flood: completed intact"] > 0


def test_a_browsers_request_has_500_bytes():
    lines = ["GET /js/0000.js HTTP/1.1", f"Host: {hit_loads.BROWSER_HOST}", *hit_loads.BROWSER_FIELDS, ""]
    assert sum(len(line) + 2 for line in lines) == 500


@pytest.mark.parametrize("load, complaint", [
    ({"path": "/1k", "length": 1000}, "met errors"),
    ({"path": "/1k", "rate": "fast"}, "refused a command"),
])
def test_a_turn_that_goes_wrong_gives_no_figure(bench, load, complaint):
    link = bench.lab.link()
    with pytest.raises(LabError, match=complaint), bench.lab, bench.lab.nginx(link):
        turns.Generator(bench, link, lambda: (0, 0)).turn(load)


def test_a_steady_drift_favours_neither_of_a_pair():
    clock = iter(range(4))
    pairs = [turns.by_turns(number, lambda: ("a", next(clock)), lambda: ("b", next(clock))) for number in range(2)]
    assert pairs == [(("a", 0), ("b", 1)), (("a", 3), ("b", 2))]


def test_the_chart_puts_what_is_better_than_its_target_to_the_right(tmp_path):
    share, latency = targets.TARGETS[0], targets.TARGETS[-1]
    (tmp_path / "a").write_text(json.dumps({share.figure: [0.3, 0.15, 0.6], "another figure": [1]}))
    (tmp_path / "b").write_text(json.dumps({latency.figure: [1 / 6], desk.TLS_TO_PLAIN: [0.6]}))
    drawing = ElementTree.fromstring(chart(tmp_path / "a", tmp_path / "b").stdout)
    places = {text.text: float(text.get("x")) for text in drawing.iter(f"{SVG}text")}
    assert {share.name, "0.30 (0.15 to 0.60)", "≥ 0.60", latency.name, "≤ 0.33"} <= places.keys()
    assert [float(dot.get("cx")) for dot in drawing.iter(f"{SVG}circle")] == pytest.approx(
        [places["1/2"], places["1×"], places["2×"]], abs=1)


@pytest.mark.parametrize("text, complaint", [("{}", "no ratio to draw"), ("[1]", "is not what"), ("{", "cannot read")])
def test_the_chart_says_what_is_wrong_with_its_input(tmp_path, text, complaint):
    (tmp_path / "a").write_text(text)
    result = chart(tmp_path / "a")
    assert (result.returncode, result.stdout) == (1, "") and complaint in result.stderr
