"""One build serves all of these tests: deploy/package, in a clone of the last commit.

That is their one way of changing this machine: deploy/package runs `deploy/install-deps package`, which installs any of
Debian's build tools that are missing. Under .ci/run none is. Headway's own packages go only into an overlay.
"""

import os
from pathlib import Path

import pytest
from e2e.conftest import lab, link, pytest_configure, pytest_runtest_setup  # noqa: F401
from machine import Machine

from lab import REPOSITORY
from lab.process import run


@pytest.fixture(scope="session")
def clone(tmp_path_factory):
    """With its packages built. To save the wait, $HEADWAY_PACKAGED may name a tree where deploy/package has run."""
    if built := os.environ.get("HEADWAY_PACKAGED"):
        return Path(built).resolve()
    parent = tmp_path_factory.mktemp("clone")
    run("git", "clone", "--quiet", REPOSITORY.as_uri(), parent / "headway")
    # With this, ccache knows the clone again in another folder.
    run("env", f"CCACHE_BASEDIR={parent}", "CCACHE_NOHASHDIR=1", parent / "headway/deploy/package", timeout=3600)
    assert os.listdir(parent) == ["headway"]
    assert run("git", "-C", parent / "headway", "status", "--porcelain", "--ignored").stdout == "!! build-package/\n"
    return parent / "headway"


@pytest.fixture(scope="session")
def debs(clone):
    """By the package's name."""
    return {file.name.partition("_")[0]: file for file in clone.glob("build-package/*.deb")}


@pytest.fixture
def machine(request, lab, debs):  # noqa: F811
    """With the package `headway` installed."""
    if not request.config.real_root:
        pytest.skip("dpkg and the edge's own user need root outside a user namespace")
    made = Machine(lab)
    made.install(debs["headway"])
    return made
