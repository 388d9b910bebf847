"""A compiling process: it answers each job on its standard input with machine code."""

import ctypes
import gc
import os
import pickle
import sys
from queue import SimpleQueue
from threading import Thread


def serve() -> None:
    """Work until the input closes. A job that fails gets None, and its sender tries it itself."""
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # nothing that prints can garble an answer
    os.chdir(os.path.dirname(__file__))  # Numba reads any .numba_config.yaml of the working folder
    gc.disable()  # Numba makes many objects and little garbage, and this process is short-lived
    jobs: SimpleQueue[bytes] = SimpleQueue()
    Thread(target=_receive, args=(jobs,), daemon=True).start()
    _spare_numbas_machine_code()
    from symkoop.runtime.compiler.with_numba import compile_closure

    while True:
        try:
            answer = compile_closure(*pickle.loads(jobs.get())).to_bytes()
        except Exception:
            answer = None
        pickle.dump(answer, answers)
        answers.flush()


def _spare_numbas_machine_code() -> None:
    """Numba spends a fifth of its time on machine code for each helper. We want only its IR.

    Nothing here runs that code. If a later Numba did, this process would die, and its jobs would
    be compiled by their sender.
    """
    from llvmlite.binding import ExecutionEngine

    nowhere = ctypes.create_string_buffer(64)
    ExecutionEngine.finalize_object = lambda engine: None
    for name in ("get_function_address", "get_global_value_address"):
        setattr(ExecutionEngine, name, lambda engine, symbol: ctypes.addressof(nowhere))


def _receive(jobs: SimpleQueue[bytes]) -> None:
    """The input closes when the parent ends, however it ends. Then so do we, even within a job."""
    try:
        while True:
            jobs.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)
