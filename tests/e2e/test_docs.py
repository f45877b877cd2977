"""What the docs name must exist, and what the edge reports must be in the docs."""

import re
from fnmatch import fnmatchcase
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def quoted(pattern):
    found = re.findall(f"`({pattern})`", (ROOT / "docs/conformance.md").read_text())
    assert found
    return found


def test_conformance_names_real_files():
    assert [path for path in quoted(r"\w+/[\w/.]*") if not (ROOT / path).exists()] == []


def test_conformance_names_real_tests():
    tests = [
        f"{suite}.{name}"
        for source in ROOT.glob("tests/*/*_test.cpp")
        for suite, name in re.findall(r"^TEST(?:_[FP])?\((\w+),\s*(\w+)\)", source.read_text(), re.MULTILINE)
    ]
    named = quoted(r"[A-Z]\w+\.(?:[A-Z]\w+|\*)")
    assert [name for name in named if not any(fnmatchcase(test, name) for test in tests)] == []


def test_links_lead_somewhere():
    links = [(page, target) for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]
             for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())]
    assert links
    assert [(page.name, target) for page, target in links if not (page.parent / target).exists()] == []


def test_links_name_real_sections():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    links = [(page, target or page.name, anchor) for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]
             for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)\)", page.read_text())]
    assert links
    assert [link for link in links if link[2] not in anchors(link[0].parent / link[1])] == []


def test_every_counter_is_explained(edge):
    page, stats = (ROOT / "docs/counters.md").read_text(), edge.stats()
    names = [name for group in stats.values() if isinstance(group, dict) for name in group]
    assert [name for name in names if f"`{name}`" not in page] == []
