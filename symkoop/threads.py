"""Threads for compiled code, which runs without the GIL.

Plain threads in place of Numba's own layer: they survive a fork, compile faster, leave the main
thread free to take Ctrl-C, and change no global setting.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def available_cores() -> int:
    """The cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def parallel_map(
    work: Callable[[Item], Outcome], items: Iterable[Item], threads: int
) -> list[Outcome]:
    """`work` of each item, in order. Keep items short: an interrupt waits for those under way."""
    items = list(items)
    return list(parallel_stream(work, items, min(threads, len(items)), ahead=len(items)))


def parallel_stream(
    work: Callable[[Item], Outcome], items: Iterable[Item], threads: int, ahead: int
) -> Iterator[Outcome]:
    """`work` of each item, in order, and at most `ahead` items a thread from the one last taken."""
    if threads <= 1:
        yield from map(work, items)
        return
    pool = ThreadPoolExecutor(threads)
    pending: deque[Future[Outcome]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) >= ahead * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
