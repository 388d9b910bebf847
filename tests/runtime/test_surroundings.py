"""Compiling in processes that are odd, hardened, forked or killed."""

import os
import subprocess
import sys

import psutil
import pytest

from symkoop.runtime import pool
from tests.batch.support import is_alive, wait_until

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="forks, or sends signals")
DEFINITION = """
import numpy as np, sys
from symkoop.runtime.jit import compiled
@compiled("f8(f8[:], i8)")
def item(values, index):
    return values[index]
"""
CALL = "print(item(np.arange(3.0), 2), 'numba' in sys.modules)"


def output(script, cache, folder=None):
    environment = {x: y for x, y in os.environ.items() if not x.startswith("NUMBA_")}
    environment |= {"SYMKOOP_CACHE": str(cache), "PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-c", script]
    return subprocess.check_output(command, env=environment, cwd=folder, text=True, timeout=120)


def test_an_odd_entry_of_the_path_and_numbas_own_settings_have_no_effect(tmp_path):
    (tmp_path / ".numba_config.yaml").write_text("boundscheck: 1\nthis is: [not even YAML\n")
    script = f"{DEFINITION}\nsys.path.append(None)\n{CALL}"
    assert output(script, tmp_path / "cache", tmp_path) == "2.0 False\n"


def test_what_numbas_settings_may_have_shaped_is_not_cached(tmp_path):
    (tmp_path / ".numba_config.yaml").write_text("boundscheck: 1\n")
    script = f"{DEFINITION}\nsys.frozen = True\n{CALL}"
    assert output(script, tmp_path / "cache", tmp_path) == "2.0 True\n"
    assert not (tmp_path / "cache").exists()


@pytest.mark.parametrize("part", ["_start_process", "_ask", "threading.Thread.start"])
def test_a_failed_compile_thread_leaves_no_wait(part, monkeypatch):
    def fail(*arguments):
        raise RuntimeError

    monkeypatch.setattr(pool, "_IDLE_SECONDS", 0.0)
    monkeypatch.setattr(f"symkoop.runtime.pool.{part}", fail)
    workers = pool._Pool()
    assert [workers.submit(name, (), True).answer.result(30) for name in "aba"] == [None] * 3


@pytest.mark.skipif(sys.platform != "linux", reason="uses prctl")
def test_a_ban_on_executable_memory_is_explained(tmp_path):
    script = f"""{DEFINITION}
import ctypes, symkoop
PR_SET_MDWE, REFUSE_EXEC_GAIN = 65, 1
if ctypes.CDLL(None).prctl(PR_SET_MDWE, *map(ctypes.c_ulong, (REFUSE_EXEC_GAIN, 0, 0, 0))):
    sys.exit(print("unsupported"))
try:
    {CALL}
except symkoop.SymkoopError as error:
    print(error)
"""
    printed = output(script, tmp_path)
    if printed == "unsupported\n":
        pytest.skip("PR_SET_MDWE came with Linux 6.3")
    assert "MemoryDenyWriteExecute" in printed


@posix_only
def test_a_child_that_is_forked_while_another_thread_compiles_can_compile(tmp_path):
    script = """
import itertools, os, signal, threading, time
from symkoop import System
from symkoop.codegen.flow_source import flow_source
from symkoop.runtime.modules import load_module

def compile_one(n):
    terms = " + ".join(f"sin({n + k}*x)" for k in range(60))
    load_module("flow", flow_source(System.from_text(f"x' = {terms}"))).field.load()

def compile_many():
    for n in itertools.takewhile(lambda _: not done, itertools.count(100)):
        compile_one(n)

compile_one(1)
done, statuses = False, []
threading.Thread(target=compile_many).start()
for n in range(2, 14):
    time.sleep(0.003 * n)
    if not (child := os.fork()):
        signal.alarm(20)
        compile_one(n)
        os._exit(0)
    statuses.append(os.waitpid(child, 0)[1])
done = True
print(set(statuses))
"""
    assert output(script, tmp_path) == "{0}\n"


@posix_only
def test_workers_end_with_a_killed_parent_even_within_a_job(tmp_path):
    # Unpickling this job never ends. The forked child outlives its parent, and shares its pipes.
    script = f"""
import os, time
from symkoop.runtime import pool
class Endless:
    def __reduce__(self):
        return exec, ("open({str(tmp_path / "begun")!r}, 'w'); __import__('time').sleep(100)",)
pool.submit("endless", (Endless(),), True)
while not os.path.exists({str(tmp_path / "begun")!r}):
    time.sleep(0.01)
if os.fork():
    print(*(each.pid for each in pool._pool.processes), flush=True)
input()
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
        wait_until(lambda: not is_alive(worker), 30)
