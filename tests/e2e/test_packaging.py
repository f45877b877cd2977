"""What ships beside the programs keeps in step with them. tests/package builds and installs the packages."""

import re
import subprocess
import sys
import tomllib

import pytest

from lab import REPOSITORY, program

SAMPLES = REPOSITORY / "deploy/setups"
PAGES = {"headway": "headway.8", "headway-gen": "headway-gen.1", "headway-sim": "headway-sim.1"}


def output(*command):
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True, timeout=60).stdout


def help_of(name, *words):
    return output(program(name), *words, "--help")


def options_in(help_text):
    options = {name for names in re.findall(r"^  (-\S+)", help_text, re.MULTILINE) for name in names.split(",")}
    assert "--help" in options
    return options


def commands_of(name):
    commands = re.findall(r"^  (\w+) ", re.split(r"commands:\n", help_of(name))[1].split("\n\n")[0], re.MULTILINE)
    assert commands
    return commands


def verbs():
    return re.search(r"^  verb .*?One of (.*?)$", help_of("headway", "ctl"), re.MULTILINE | re.DOTALL)[1].split(", ")


def command_lines(name):
    """Each that has a help of its own."""
    if name == "headway-gen":
        return [["--", "--mode", mode] for mode in re.search(r"--mode (\S+\|\S+)", help_of(name))[1].split("|")]
    return [[], *([command] for command in commands_of(name))]


@pytest.fixture
def words_of(tmp_path):
    def render(page):
        output(sys.executable, REPOSITORY / "deploy/man/render.py", "scdoc", REPOSITORY / f"deploy/man/{page}.scd",
               tmp_path / page, tmp_path / "depfile")
        return set(re.findall(r"[\w-]+", re.sub(r"\\f[BIR]|\\&|\\", "", (tmp_path / page).read_text())))
    return render


def complete(name, *words):
    """What bash offers for the last word."""
    script = """source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
                read -r _ _ function _ < <(complete -p "${1##*/}"); "$function" "$1"; printf '%s\\n' "${COMPREPLY[@]}"
             """
    return set(output("bash", "-c", script, REPOSITORY / "deploy/completion/headway.bash", program(name),
                      *words).split())


@pytest.mark.parametrize("name", PAGES)
def test_the_man_page_has_all_that_help_lists(name, words_of):
    wanted = {word for line in command_lines(name) for word in {*line, *options_in(help_of(name, *line))}}
    if name == "headway":
        wanted |= set(verbs())
    assert wanted - words_of(PAGES[name]) == set()


def test_the_man_page_of_the_settings_has_every_key(headway, words_of):
    keys = set(re.findall(r"^(\w+) = ", headway("check", SAMPLES / "dedicated-nic").stdout, re.MULTILINE))
    assert {"cores", "origin", "device", "congestion", "idle_timeout"} <= keys
    assert keys - words_of("headway.toml.5") == set()


@pytest.mark.parametrize("name", PAGES)
def test_completion_offers_the_options_that_help_lists(name):
    for line in command_lines(name):
        assert complete(name, *line, "-") == options_in(help_of(name, *line))


def test_completion_offers_commands_verbs_and_values(tmp_path):
    assert complete("headway", "") == set(commands_of("headway"))
    assert set(commands_of("headway-sim")) <= complete("headway-sim", "")
    assert complete("headway", "ctl", "--config", "/etc/headway", "") == set(verbs())
    assert complete("headway", "ctl", "stats", "") == set()
    assert complete("headway-gen", "--no-pci", "--", "--mode", "") == {"http", "link", "synflood"}
    assert complete("headway-sim", "--affect", "d") == {"data"}
    (tmp_path / "a-folder").mkdir()
    (tmp_path / "a-file").touch()
    assert complete("headway", "serve", "-c", f"{tmp_path}/a") == {f"{tmp_path}/a-folder"}
    assert complete("headway", "check", f"{tmp_path}/a") == {f"{tmp_path}/a-folder", f"{tmp_path}/a-file"}


@pytest.mark.parametrize("sample, device", [("cloud-vm", "net_af_xdp0,"), ("dedicated-nic", "0000:")])
def test_a_sample_passes_the_check_and_uses_cubic(headway, sample, device):
    result = headway("check", SAMPLES / sample)
    assert (result.returncode, result.stderr) == (0, "")
    port = tomllib.loads(result.stdout)["ports"]["front"]
    assert port["device"].startswith(device) and port["tcp"]["congestion"] == "cubic"


def test_no_example_asks_for_more_memory_than_small_hugepages_hold():
    """DPDK joins at most 8,192 pages of 2 MiB, and needs some of that for itself."""
    files = [file for pattern in ("README.md", "docs/*.md", "deploy/**/*.toml", "deploy/**/*.yaml")
             for file in REPOSITORY.glob(pattern)]
    sizes = [(file, int(number) * {"M": 1, "G": 1 << 10, "T": 1 << 20}[unit]) for file in files
             for number, unit in re.findall(r'memory = "(\d+) ?([MGT])iB"', file.read_text())]
    assert sizes
    assert [(file, mebibytes) for file, mebibytes in sizes if mebibytes > 16_380] == []


@pytest.mark.parametrize("unit", ["systemd/headway.service.in", "cluster/edge/headway-announce.service"])
def test_systemd_never_gives_up_restarting(unit):
    first_section = (REPOSITORY / "deploy" / unit).read_text().partition("[Service]")[0]
    assert "StartLimitIntervalSec=0" in first_section.splitlines()


def test_the_readme_lists_every_page():
    listed = re.findall(r"^\| \[.*?\]\(docs/(.*?)\)", (REPOSITORY / "README.md").read_text(), re.MULTILINE)
    assert sorted(listed) == sorted(page.name for page in REPOSITORY.glob("docs/*.md"))


def test_the_packages_are_built_with_what_install_deps_installs():
    script, control = ((REPOSITORY / name).read_text() for name in ("deploy/install-deps", "debian/control"))
    groups = re.findall(r"\b(?:build|packaging)\+?=\((.*?)\)", script, re.DOTALL)
    field = re.search(r"^Build-Depends:(.*?)\n\S", control, re.DOTALL | re.MULTILINE)
    declared = {name.removesuffix("-compat") for name in re.findall(r"^ ([\w.+-]+)", field[1], re.MULTILINE)}
    essential_or_for_git = {"binutils", "build-essential", "g++", "gcc", "ca-certificates", "git"}
    assert declared == set(" ".join(groups).split()) - essential_or_for_git


def test_the_packages_have_the_programs_version(headway):
    version = re.match(r"headway \((.*?)\)", (REPOSITORY / "debian/changelog").read_text())[1]
    assert headway("--version").stdout.split() == ["headway", version]
