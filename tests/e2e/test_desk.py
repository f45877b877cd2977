"""headway-desk, and that the two checks which .ci/run builds on it can fail."""

import json
import subprocess

import pytest

import instructions
import shared_lines
from lab import program
from suite import Tally

TOOLCHAIN = {"compiler": "gcc 12.2.0"}

# These are preloaded. The first two plant a fault in a function of DPDK's that a worker calls in every turn.
IN_EACH_TURN = """
#define _GNU_SOURCE
#include <dlfcn.h>
void (*original)(void*, unsigned);
volatile long freed;
void rte_pktmbuf_free_bulk(void* packets, unsigned count) {
  if (!original) original = dlsym(RTLD_NEXT, "rte_pktmbuf_free_bulk");
  %s
  original(packets, count);
}
"""
SHARED_WRITE = IN_EACH_TURN % "freed += count;"
WASTE = IN_EACH_TURN % "for (volatile unsigned i = 0; i < 100 * count; ++i) {}"
SPOILT_BODY = """
#include <string.h>
void* memcpy(void* to, const void* from, size_t size) {
  memmove(to, from, size);
  if (size == 1024) ((char*)to)[1000] ^= 1;
  return to;
}
"""

TWO_PARTIES = """
#include <valgrind/valgrind.h>
#define TURN(party) VALGRIND_DO_CLIENT_REQUEST_STMT(VG_USERREQ_TOOL_BASE('S', 'L'), party, 0, 0, 0, 0)
_Alignas(64) volatile char bytes[128];
int main(void) { volatile char local; TURN(1); %s; TURN(2); %s; TURN(0); bytes[0] = 1; }
"""


def desk(*arguments):
    return subprocess.run([program("headway-desk"), *map(str, arguments)], capture_output=True, text=True, timeout=120)


def compile_c(folder, source, *options):
    subprocess.run(["gcc", "-fno-builtin", *options, "-x", "c", "-", "-o", folder / "compiled"], input=source,
                   text=True, check=True)
    return folder / "compiled"


@pytest.fixture
def plant(tmp_path, monkeypatch):
    return lambda source: monkeypatch.setenv("LD_PRELOAD", str(compile_c(tmp_path, source, "-shared", "-fPIC")))


@pytest.fixture(scope="module")
def tool(tmp_path_factory):
    folder = tmp_path_factory.mktemp("valgrind")
    shared_lines.build_tool(folder)
    return folder


def verdict(folder, counted, recorded, toolchain=TOOLCHAIN):
    (folder / "record").write_text(json.dumps({"toolchain": TOOLCHAIN, "instructions": recorded}))
    tally = Tally()
    instructions.compare(tally, {"hit": instructions.Count(counted, "request", folder / "hit")}, toolchain,
                         folder / "record")
    return tally


# A connection is SYN, request and FIN, each answered. An ACK is for two segments (RFC 5681 §4.2).
@pytest.mark.parametrize("load, packets_in, packets_out", [
    ("hit", 1, 1), ("browser", 1, 1), ("crowd", 1, 1), ("connect", 3, 3), ("cookies", 1, 1), ("reno", 1, 2),
    ("cubic", 1, 2), ("bbr", 1, 2), ("tls", 1, 2), ("hit+nic+pair", 1, 1)])
def test_each_load_takes_the_packets_that_tcp_needs(load, packets_in, packets_out):
    result = desk("--json", load)
    assert result.returncode == 0, result.stderr
    work = json.loads(result.stdout)
    assert (work["packets_in"], work["packets_out"]) == pytest.approx((packets_in, packets_out), rel=0.05)


def test_a_port_with_offloads_is_left_to_cut_segments():
    assert json.loads(desk("--json", "reno+nic").stdout)["packets_out"] < 0.5


@pytest.mark.two_cores
def test_timed_loads_each_get_a_rate():
    lines = desk("--json", "--seconds", 0.1, "hit+pair", "tls").stdout.splitlines()
    assert [json.loads(line)["gbit_per_second"] > 0 for line in lines] == [True, True]


@pytest.mark.parametrize("load", ["hits", "hit+", "hit+nick", "+nic"])
def test_an_unknown_load_is_refused(load):
    result = desk(load)
    assert result.returncode == 1 and f'no load "{load}"' in result.stderr


def test_one_wrong_bit_fails_the_load(plant):
    plant(SPOILT_BODY)
    result = desk("hit")
    assert result.returncode == 1 and "hit: a body is not the origin's" in result.stderr


def test_the_count_is_the_same_twice_and_rises_with_planted_waste(plant, tmp_path):
    def count():
        return instructions.count(program("headway-desk"), ["hit"], tmp_path)["hit"].instructions

    before = count()
    assert count() == pytest.approx(before, rel=0.001)
    plant(WASTE)
    [failure] = verdict(tmp_path, count(), {"hit": before}).failures
    assert "hit rose" in failure and f"callgrind_annotate {tmp_path / 'hit'}" in failure


@pytest.mark.parametrize("counted, passes, due", [(1049, True, False), (1051, False, False), (951, True, False),
                                                  (949, True, True)])
def test_five_percent_is_allowed_either_way(counted, passes, due, tmp_path, capsys):
    tally = verdict(tmp_path, counted, {"hit": 1000})
    assert (tally.passed, len(tally.failures)) == (passes, not passes)
    assert ("due for renewal" in capsys.readouterr().out) == due


def test_a_load_with_no_record_fails(tmp_path):
    assert "hit has no record" in verdict(tmp_path, 1000, {}).failures[0]


def test_another_compiler_is_skipped_with_the_reason(tmp_path, capsys):
    assert verdict(tmp_path, 2000, {"hit": 1000}, {"compiler": "clang 19.1.7"}) == Tally(skipped=1)
    assert "its compiler is gcc 12.2.0, and this one is clang 19.1.7" in capsys.readouterr().out


@pytest.mark.parametrize("first, second, shared", [
    ("local = bytes[0]", "local = bytes[0]", 0),
    ("bytes[63] = 1", "bytes[64] = 1", 0),
    ("bytes[0] = 1", "bytes[63] = 1", 1),
    ("local = bytes[0]", "bytes[0] = 0", 1),
    ("__sync_fetch_and_add(bytes, 0)", "local = bytes[8]", 1),
    ("*(volatile int*)&bytes[62] = 1", "local = bytes[127]", 1),
])
def test_the_tool_finds_just_the_lines_that_one_writes_and_the_other_touches(first, second, shared, tool, tmp_path):
    assert shared_lines.trace(tool, compile_c(tmp_path, TWO_PARTIES % (first, second))).shared.total() == shared


def test_a_shared_write_planted_in_a_hit_is_found(plant, tool):
    plant(SHARED_WRITE)
    tally = Tally()
    shared_lines.judge(tally, "hit+pair", shared_lines.trace(tool, program("headway-desk"), "hit+pair"))
    [failure] = tally.failures
    assert "rte_pktmbuf_free_bulk" in failure
