"""The per-ACK window update, as compiled into the release `headway`, has no branch and no call."""

import functools
import json
import re
import subprocess

import pytest

from lab import program

BYTE_COUNTING = "headway::cc::on_ack_byte_counting"
PER_ACK = "headway::cc::on_ack_per_ack"
PREFIXES = {"bnd", "notrack", "lock", "cs", "ds", "data16", "addr32", "rep", "repz", "repnz"}


@functools.cache
def disassemble(binary):
    """Each function's name, and its instructions as (address, mnemonic, operands)."""
    listing = subprocess.run(["objdump", "--disassemble", "--demangle", "--no-show-raw-insn", binary],
                             capture_output=True, text=True, check=True).stdout
    functions, body = {}, []
    for line in listing.splitlines():
        if label := re.fullmatch(r"[0-9a-f]+ <(.+)>:", line):
            body = functions.setdefault(label[1], [])
        elif instruction := re.fullmatch(r" *([0-9a-f]+):\t(.+)", line):
            words = [word for word in instruction[2].split() if word not in PREFIXES] or ["nop"]
            body.append((int(instruction[1], 16), words[0], " ".join(words[1:])))
    return functions


def faults(binary, function):
    """The kinds of forbidden instruction in a function, and in any clone or cold part of it."""
    bodies = [body for name, body in disassemble(binary).items() if name.startswith(function + "(")]
    assert bodies, f"{binary} has no {function}"
    found = set()
    for body in bodies:
        inside = {f"{address:x}" for address, _, _ in body}
        for _, mnemonic, operands in body:
            if mnemonic.startswith("jmp"):
                found |= set() if operands.split()[0] in inside else {"jump out"}
            elif mnemonic.startswith(("j", "loop")):
                found.add("conditional jump")
            elif "call" in mnemonic:
                found.add("call")
            elif "div" in mnemonic:
                found.add("division")
    return found


def callers(binary, function):
    return {name for name, body in disassemble(binary).items() for _, mnemonic, operands in body
            if mnemonic.startswith(("call", "j")) and f"<{function}(" in operands}


@pytest.fixture(scope="module")
def release():
    binary = program("headway")
    listing = binary.parents[1] / "meson-info" / "intro-buildoptions.json"
    options = {each["name"]: each["value"] for each in json.loads(listing.read_text())} if listing.exists() else {}
    if options.get("optimization") in ("0", "g") or options.get("b_sanitize", "none") != "none":
        pytest.skip("only a release build is promised to be branch-free")
    return binary


def test_byte_counting_has_no_branch_call_or_division(release):
    assert faults(release, BYTE_COUNTING) == set()


def test_equation_3_has_only_its_division(release):
    assert faults(release, PER_ACK) == {"division"}


@pytest.mark.parametrize("function", [BYTE_COUNTING, PER_ACK])
def test_the_tcp_engine_calls_that_very_code(release, function):
    assert any(name.startswith("headway::tcp::") for name in callers(release, function))


@pytest.fixture(scope="module")
def offenders(tmp_path_factory):
    binary = tmp_path_factory.mktemp("offenders") / "offenders"
    source = """
        [[gnu::noipa]] unsigned innocent(unsigned a) { return a + 1; }
        void branches(volatile unsigned* a, unsigned b) { while (*a < b) *a = *a + 1; }
        unsigned calls(unsigned a) { return innocent(a) + 1; }
        unsigned calls_last(unsigned a) { return innocent(a); }
        unsigned jumps_by_pointer(unsigned (*to)()) { return to(); }
        unsigned divides(unsigned a, unsigned b) { return a / b; }
        double divides_reals(double a, double b) { return a / b; }
        int main() {}
    """
    subprocess.run(["c++", "-O2", "-x", "c++", "-", "-o", binary], input=source, text=True, check=True)
    return binary


@pytest.mark.parametrize("function, expected", [
    ("innocent", set()),
    ("branches", {"conditional jump"}),
    ("calls", {"call"}),
    ("calls_last", {"jump out"}),
    ("jumps_by_pointer", {"jump out"}),
    ("divides", {"division"}),
    ("divides_reals", {"division"}),
])
def test_the_checker_finds_each_fault(offenders, function, expected):
    assert faults(offenders, function) == expected


def test_the_checker_knows_who_calls_and_what_is_missing(offenders):
    assert callers(offenders, "innocent") == {"calls(unsigned int)", "calls_last(unsigned int)"}
    assert callers(offenders, "divides") == set()
    with pytest.raises(AssertionError, match="has no"):
        faults(offenders, BYTE_COUNTING)
