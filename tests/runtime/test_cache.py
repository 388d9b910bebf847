"""The compile cache and the compiling processes, seen from fresh processes as users have them."""

import os
import signal
import subprocess
import sys

import numpy as np
import pytest

from symkoop.runtime import jit, machine, modules, pool
from symkoop.runtime.lanes import BLOCK_FUNCTION
from symkoop.runtime.modules import new_module
from symkoop.support import cache
from symkoop.support.progress import Progress

SCRIPT = """
import sys
from symkoop.runtime.jit import compiled, helper
half = helper(lambda x: x / 2)
@compiled("f8(f8)")
def quarter(x):
    return half(half(x))
print(quarter(2.0), "numba" in sys.modules)
"""
BLOCK = """
from symkoop.runtime.jit import c_function
@c_function({signature!r})
def scaled(lanes, block, parameters, out):
    for lane in range(lanes):
        out[lane] = {factor}*block[lane]
"""


def output(folder, script=SCRIPT, **variables):
    environment = {**os.environ, "SYMKOOP_CACHE": str(folder), **variables}
    return subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("SYMKOOP_CACHE", str(tmp_path))
    return tmp_path


def block_function(factor=2.0):
    source = BLOCK.format(signature=BLOCK_FUNCTION, factor=factor)
    return new_module("example", source).scaled


def test_code_is_reused_without_numba_and_damage_in_the_middle_is_mended(tmp_path):
    assert output(tmp_path, NUMBA_DISABLE_JIT="1") == "0.5 False\n"
    (entry,) = tmp_path.iterdir()
    sound, identity = entry.read_bytes(), entry.stat().st_ino
    assert output(tmp_path) == "0.5 False\n" and entry.stat().st_ino == identity
    damaged = sound[:100] + b"\xff" * 200 + sound[300:]
    entry.write_bytes(damaged)
    assert output(tmp_path) == "0.5 False\n" and entry.read_bytes() != damaged


def test_without_workers_or_a_cache_that_can_be_written_it_compiles_in_the_process(tmp_path):
    (tmp_path / "file").touch()
    script = f"import sys; sys.executable = {str(tmp_path / 'file')!r}\n{SCRIPT}"
    assert output(tmp_path / "file" / "cache", script, NUMBA_DISABLE_JIT="1") == "0.5 True\n"


def test_any_change_to_an_entry_is_noticed(folder):
    cache.write_entry("a", b"machine code")
    sound = (folder / "a").read_bytes()
    assert cache.read_entry("a") == b"machine code"
    flipped = (sound[:i] + bytes([sound[i] ^ 1]) + sound[i + 1 :] for i in range(len(sound)))
    for damaged in (*flipped, b"", sound[:-1], sound + b"\0"):
        (folder / "a").write_bytes(damaged)
        assert cache.read_entry("a") is None
    (folder / "b").write_bytes(sound)
    assert cache.read_entry("b") is None


def test_another_cpu_has_entries_of_its_own(monkeypatch):
    here, (system, _, features, version) = block_function().name, machine.target()
    monkeypatch.setattr(jit, "_tools", jit._tools.__wrapped__)
    assert block_function().name == here
    for other in ((system, "other", features, version), (*machine.target()[:2], "", version)):
        monkeypatch.setattr(machine, "target", lambda other=other: other)
        assert block_function().name != here


def test_compiling_is_booked_and_shown_as_a_stage_of_its_own(folder):
    shown = []
    progress = Progress(lambda stage, share: shown.append(stage))
    with progress.stage("pilot"):
        block_function().load()
        block_function().load()
    assert shown == ["pilot", "compile", "pilot"]
    assert set(progress.seconds) == {"pilot", "compile"}


def test_arrays_of_the_wrong_kind_never_reach_compiled_code():
    @jit.compiled("f8(f8[:, ::1], const i8[:])")
    def corner(matrix, index):
        return matrix[index[0], index[1]]

    jit._shared.remove(corner)
    matrix, index = np.arange(6.0).reshape(2, 3), np.array([2, 0, 1])[::-2]
    assert corner(matrix, index) == 5.0
    read_only = np.broadcast_to(matrix, (2, 3))
    for wrong in (matrix.T, matrix[0], matrix.astype("f4"), matrix.astype(">f8"), read_only, [[1]]):
        with pytest.raises(TypeError, match="corner takes only"):
            corner(wrong, index)


def test_a_function_that_allocates_still_works():
    @jit.compiled("f8(i8)")
    def total(count):
        return np.ones(count).sum()

    jit._shared.remove(total)
    assert total(7) == 7.0


def test_a_worker_that_dies_costs_only_time(folder):
    @jit.compiled("i8(i8)")
    def successor(n):
        return n + 1

    jit._shared.remove(successor)
    (version,) = successor.versions.values()
    job = pool.submit(*version.job, True)
    while not job.answer.done():
        for process in list(pool._pool.processes):
            process.kill()
    assert successor(1) == 2


def test_shared_code_needs_nothing_of_numbas_at_run_time(solved):
    solved("vanderpol")
    for function in (each for each in jit._shared if each.ahead):
        version = next(iter(function.versions.values()))
        version.load()
        symbols = machine.MachineCode.from_bytes(cache.read_entry(version.name)).symbols
        assert not [name for name in symbols if name.startswith(("NRT", "numba", "Py"))]


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_ctrl_c_in_compiled_code_is_a_keyboard_interrupt():
    script = """
import numpy as np, sys
from symkoop.kernel.bandwidth import variable_bandwidth
y = np.random.default_rng(0).normal(size=(2000, 3))
bandwidth = variable_bandwidth(y, 0.01)
bandwidth.inverse_radii(y)
for _ in range(20):
    try:
        print(flush=True)
        while True:
            bandwidth.inverse_radii(y)
    except KeyboardInterrupt:
        pass
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as process:
        for delay in np.random.default_rng(0).uniform(0, 0.01, 20):
            assert process.stdout.readline()
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(delay)
            process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0


def test_shared_source_is_generated_again_only_when_the_installation_changes(folder, monkeypatch):
    sources = iter(["ANSWER = 1", "ANSWER = 2"])
    answers = [modules.load_shared_module("example", sources.__next__).ANSWER for _ in range(2)]
    monkeypatch.setattr(modules, "installation", lambda: "edited")
    assert [*answers, modules.load_shared_module("example", sources.__next__).ANSWER] == [1, 1, 2]


def test_an_edit_to_any_file_changes_the_installation(tmp_path, monkeypatch):
    (tmp_path / "deep").mkdir()
    monkeypatch.setattr(cache, "__file__", str(tmp_path / "support" / "cache.py"))
    keys = set()
    for text in ("a", "ab"):
        (tmp_path / "deep" / "template.in").write_text(text)
        keys.add(cache.installation.__wrapped__())
    assert len(keys) == 2
