"""Compiling in other processes, side by side with each other and with the solve.

Numba compiles one function at a time in a process, and holds the GIL while it does. A process of
its own also keeps our compiler settings apart from those of a user who works with Numba.
"""

import atexit
import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from symkoop.support.cache import write_entry
from symkoop.support.threads import available_cores

# Each takes most of a second to start, and a solve has only a few large functions to compile.
_MOST_WORKERS = 4
# How long a worker waits for another job before it ends.
_IDLE_SECONDS = 3.0
# The worker finds the same packages as we do, and never runs the user's script.
_START = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer);"
    "from symkoop.runtime.worker import serve; serve()"
)


@dataclass(eq=False)
class CompileJob:
    """Arguments for `compile_closure`. `answer` is the cache entry `name`, or None on failure."""

    name: str
    arguments: tuple[Any, ...]
    answer: Future[bytes | None] = field(default_factory=Future)


class _Pool:
    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.changed = threading.Condition()
        self.waiting: deque[CompileJob] = deque()
        self.jobs: dict[str, CompileJob] = {}
        self.processes: set[subprocess.Popen[bytes]] = set()
        self.workers = self.idle = 0

    def submit(self, name: str, arguments: tuple[Any, ...], urgent: bool) -> CompileJob:
        with self.changed:
            if name not in self.jobs:
                self.jobs[name] = CompileJob(name, arguments)
                self.waiting.append(self.jobs[name])
            job = self.jobs[name]
            if urgent and job in self.waiting:
                self.waiting.remove(job)
                self.waiting.appendleft(job)
            limit = min(available_cores(), _MOST_WORKERS)
            if len(self.waiting) > self.idle and self.workers < limit:
                with suppress(RuntimeError):  # the process may start no more threads
                    threading.Thread(target=self._work, daemon=True).start()
                    self.workers += 1
            if not self.workers:
                self._finish(self.waiting.pop(), None)
            self.changed.notify()
            return job

    def stop(self) -> None:
        """At exit, nobody is waiting for what is still being compiled."""
        with self.changed:
            while self.waiting:
                self._finish(self.waiting.pop(), None)
            for process in self.processes:
                process.kill()
                process.wait()

    def forget_in_child(self) -> None:
        """After a fork. The parent's workers must see their input close when the parent ends."""
        with suppress(OSError, ValueError), open(os.devnull, "wb") as nowhere:
            for process in self.processes:
                assert process.stdin is not None
                os.dup2(nowhere.fileno(), process.stdin.fileno(), inheritable=False)
        self.reset()

    def _work(self) -> None:
        """Whatever fails, each job gets an answer, since somebody may be waiting for it."""
        process = None
        with suppress(Exception):
            process = _start_process()
            with self.changed:
                self.processes.add(process)
        while job := self._next_job():
            answer = None
            with suppress(Exception):
                answer = None if process is None else _ask(process, job)
                if answer is not None:
                    write_entry(job.name, answer)
            self._finish(job, answer)
        if process is not None:
            process.kill()
            with suppress(OSError), process, self.changed:
                self.processes.discard(process)

    def _finish(self, job: CompileJob, answer: bytes | None) -> None:
        with self.changed:
            del self.jobs[job.name]
        job.answer.set_result(answer)

    def _next_job(self) -> CompileJob | None:
        with self.changed:
            self.idle += 1
            self.changed.wait_for(lambda: self.waiting, _IDLE_SECONDS)
            self.idle -= 1
            self.workers -= not self.waiting
            return self.waiting.popleft() if self.waiting else None


def _start_process() -> subprocess.Popen[bytes]:
    if not sys.executable or getattr(sys, "frozen", False):
        raise OSError("the executable is an application, and not Python")
    folders = [os.path.abspath(folder) for folder in sys.path if isinstance(folder, str)]
    environment = {name: value for name, value in os.environ.items() if name[:6] != "NUMBA_"}
    # Numba would optimise each helper again in every caller. We optimise once, at the end.
    environment |= {"NUMBA_OPT": "0", "NUMBA_DISABLE_JIT": "0", "OPENBLAS_NUM_THREADS": "1"}
    process = subprocess.Popen(
        [sys.executable, "-P", "-c", _START],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=environment,
    )
    _send(process, folders)
    return process


def _send(process: subprocess.Popen[bytes], message: object) -> None:
    assert process.stdin is not None
    process.stdin.write(pickle.dumps(message))
    process.stdin.flush()


def _ask(process: subprocess.Popen[bytes], job: CompileJob) -> bytes | None:
    assert process.stdout is not None
    try:
        _send(process, pickle.dumps(job.arguments))
        return pickle.load(process.stdout)
    except Exception:  # it has died, or was never Python
        process.kill()
        return None


_pool = _Pool()
atexit.register(_pool.stop)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.forget_in_child)

submit: Callable[[str, tuple[Any, ...], bool], CompileJob] = _pool.submit
stop_compiling: Callable[[], None] = _pool.stop
