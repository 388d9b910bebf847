"""How many threads BLAS may use while symkoop works.

In some builds, such as OpenBLAS from PyPI, the limit holds for the whole process. There, solves
that overlap get the least that any asks for, and the last to end puts back the caller's limit. In
others, such as those on OpenMP, each thread has its own limit, which a new thread does not inherit.
Either way, BLAS never gets more threads than the caller allows it.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any


class _Limits:
    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.asked: dict[int, int] = {}  # by each thread that is within `blas_threads`
        self.callers: dict[Any, int] = {}  # the caller's limit on each process-wide library
        self.left: dict[Any, int] = {}  # and how we last left it

    def update(self, shared: list[Any]) -> None:
        """Set the process-wide limits. One that is not as we left it is the caller's new wish."""
        for library in shared:
            if library.num_threads != self.left.get(library):
                self.callers[library] = library.num_threads
        _set(shared, [min([self.callers[each] or 1, *self.asked.values()]) for each in shared])
        self.left = {library: library.num_threads for library in shared if self.asked}

    def forget_other_threads(self) -> None:
        """After a fork, in which they did not come along."""
        self.lock = threading.RLock()
        self.asked = {key: n for key, n in self.asked.items() if key == threading.get_ident()}


_limits = _Limits()
_thread = threading.local()  # `callers`: its own limits from before its outermost block
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_limits.forget_other_threads)


@contextmanager
def blas_threads(count: int | None) -> Iterator[None]:
    """Hold BLAS to at most `count` threads within a `with` block. None changes nothing."""
    if count is None:
        yield
        return
    thread, outer = threading.get_ident(), blas_limit()

    def ask(limit: int | None, counts: list[int]) -> None:
        with _limits.lock:
            _limits.asked.pop(thread, None)
            _limits.asked |= {} if limit is None else {thread: limit}
            _limits.update(shared)
            _set(separate, counts)

    with _limits.lock:
        shared, separate = _libraries()
    own = _counts(separate)
    if outer is None:
        _thread.callers = own
    try:
        ask(count, [min(count, most or 1) for most in _thread.callers])
        yield
    finally:
        ask(outer, own)


def blas_limit() -> int | None:
    """The `count` of the innermost `blas_threads` that this thread is in, if any."""
    return _limits.asked.get(threading.get_ident())


def _counts(libraries: list[Any]) -> list[int]:
    return [library.num_threads for library in libraries]


def _set(libraries: list[Any], counts: list[int]) -> None:
    for library, count in zip(libraries, counts, strict=True):
        if count and library.num_threads != count:
            library.set_num_threads(count)
            # threadpoolctl lets no other thread change the limit until this one leaves a block.
            with _controller().limit(limits=None):
                pass


@cache
def _libraries() -> tuple[list[Any], list[Any]]:
    """Those with one limit for the process, and those with one for each thread, found by trying."""
    libraries = _controller().lib_controllers
    before, seen = _counts(libraries), []
    _set(libraries, [1] * len(libraries))
    here = _counts(libraries)  # unchanged if another thread is in charge of a process-wide limit
    try:
        other = threading.Thread(target=lambda: seen.extend(_counts(libraries)))
        other.start()
        other.join()
    finally:
        _set(libraries, before)
    separate = [
        library
        for library, own, count in zip(libraries, here, seen, strict=True)
        if count != own or getattr(library, "threading_layer", "") == "openmp"
    ]
    return [library for library in libraries if library not in separate], separate


@cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401  (only libraries that are loaded can be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
