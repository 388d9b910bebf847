"""Threads for compiled code, which runs without the GIL.

Plain threads in place of Numba's own layer: they survive a fork, compile faster, leave the main
thread free to take Ctrl-C, and change no global setting.
"""

import math
import os
import sys
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Generic, TypeVar

from symkoop.support.blas import blas_limit, blas_threads

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
Other = TypeVar("Other")

_INTERRUPT = -1  # ranks before every item's error


def _unlock_cached_properties() -> None:
    """Before Python 3.12 each has a lock, which a thread that did not come along may have held."""
    ours = [each for name, each in sys.modules.copy().items() if name.startswith("symkoop.")]
    for kind in (x for module in ours for x in vars(module).values() if isinstance(x, type)):
        for member in vars(kind).values():
            if isinstance(member, cached_property):
                vars(member)["lock"] = threading.RLock()


if sys.version_info < (3, 12) and hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_unlock_cached_properties)


def available_cores() -> int:
    """The cores that this process may run on, and that its container's CPU quota pays for."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(cores or 1, _cpu_quota()))


@cache
def _cpu_quota(root: Path = Path("/")) -> float:
    """The least quota, in cores, of this process's control groups, of version 1 or 2."""
    groups, quotas = {Path()}, [math.inf]  # a container may see its own group as the top one
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                group = Path(name.lstrip("/"))
                groups |= {group, *group.parents}
    top = root / "sys/fs/cgroup"
    for group in groups:
        version_1 = [top / "cpu" / group / f"cpu.cfs_{x}_us" for x in ("quota", "period")]
        for files in ([top / group / "cpu.max"], version_1):
            with suppress(OSError, ValueError, ZeroDivisionError):  # no limit is "max", or −1
                quota, period = " ".join(file.read_text() for file in files).split()
                quotas.append(int(quota) / int(period))
    return min(quota for quota in quotas if quota > 0)


def parallel_map(
    work: Callable[[Item], Outcome], items: Iterable[Item], threads: int
) -> list[Outcome]:
    """`work` of each item, in order. Keep items short: an interrupt waits for those under way."""
    listed = list(items)
    outcomes: list[Outcome] = []
    parallel_fold(lambda index: work(listed[index]), outcomes.append, len(listed), threads)
    return outcomes


def side_by_side(
    first: Callable[[], Outcome], second: Callable[[], Other], threads: int
) -> tuple[Outcome, Other]:
    """The outcomes of two unlike tasks, which run at once if there is a second thread."""
    tasks: list[Callable[[], Any]] = [first, second]
    one, other = parallel_map(lambda task: task(), tasks, threads)
    return one, other


def parallel_fold(
    work: Callable[[int], Outcome],
    fold: Callable[[Outcome], object],
    count: int,
    threads: int,
    window: int | None = None,
) -> None:
    """Pass work(0), …, work(count − 1) to `fold`, one at a time and in order.

    work(i) starts only after the outcome of i − window has been folded. The caller is one of the
    threads, and whichever finishes the next outcome folds it, so no thread has to wake another.
    The others keep to the caller's limit on BLAS's threads.
    """
    shared = _Fold(work, fold, count, window or count)
    limit = blas_limit()

    def run_as_helper() -> None:
        with blas_threads(limit):
            shared.run()

    helpers = [threading.Thread(target=run_as_helper) for _ in range(min(threads, count) - 1)]
    try:
        for helper in helpers:
            helper.start()
        shared.run()
        for helper in helpers:
            helper.join()
    except BaseException as error:
        shared.stop(_INTERRUPT, error)
        raise
    if shared.errors:
        raise shared.errors[min(shared.errors)]


class _Fold(Generic[Outcome]):
    def __init__(
        self,
        work: Callable[[int], Outcome],
        fold: Callable[[Outcome], object],
        count: int,
        window: int,
    ) -> None:
        self.work, self.fold, self.count, self.window = work, fold, count, window
        self.started = self.folded = 0
        self.finished: dict[int, Outcome] = {}
        self.errors: dict[int, BaseException] = {}
        self.changed = threading.Condition()

    def run(self) -> None:
        index = _INTERRUPT
        try:
            for index in iter(self._claim, None):
                self._hand_in(index, self.work(index))
        except Exception as error:
            self.stop(index, error)
        except BaseException as error:
            self.stop(_INTERRUPT, error)

    def stop(self, index: int, error: BaseException) -> None:
        """The earliest item's error is the one raised, as it would be on one thread."""
        with self.changed:
            self.errors[index] = error
            self.changed.notify_all()

    def _claim(self) -> int | None:
        with self.changed:
            while not self.errors and self.started < self.count:
                if self.started < self.folded + self.window:
                    self.started += 1
                    return self.started - 1
                self.changed.wait()
        return None

    def _hand_in(self, index: int, outcome: Outcome) -> None:
        with self.changed:
            if index != self.folded:
                self.finished[index] = outcome
                return
        while True:
            self.fold(outcome)
            with self.changed:
                self.folded += 1
                self.changed.notify_all()
                if self.errors or self.folded not in self.finished:
                    return
                outcome = self.finished.pop(self.folded)
