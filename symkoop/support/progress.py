"""Where a solve has got to, and how long each stage took."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from symkoop.errors import InputError

# Told the stage's name and the share of it that is done, or None if that is unknown.
Listener = Callable[[str, float | None], None]

# Each thread's `progress` is the one whose stage it is in.
_thread = threading.local()


def check_listener(listener: object) -> None:
    if listener is not None and not callable(listener):
        raise InputError(f"progress must be a function, to be told of progress, not {listener!r}.")


class Progress:
    """Times stages. A stage inside another counts as part of the outer one."""

    def __init__(self, listener: Listener | None = None) -> None:
        check_listener(listener)
        self.seconds: dict[str, float] = {}
        self._listener = listener
        self._stage: str | None = None
        self._since = 0.0

    def stage(self, name: str) -> AbstractContextManager[None]:
        return self.interlude(name) if self._stage is None else nullcontext()

    @contextmanager
    def interlude(self, name: str) -> Iterator[None]:
        """A stage whose time is its own, even inside another."""
        outer, before = self._stage, getattr(_thread, "progress", None)
        try:
            _thread.progress = self
            self._enter(name)
            self.report(None)
            yield
        finally:
            _thread.progress = before
            self._enter(outer)
        self.report(None)

    def report(self, share: float | None) -> None:
        if self._listener is not None and self._stage is not None:
            self._listener(self._stage, share)

    def _enter(self, stage: str | None) -> None:
        now = time.perf_counter()
        if self._stage is not None:
            self.seconds[self._stage] = self.seconds.get(self._stage, 0.0) + now - self._since
        self._stage, self._since = stage, now


def booked_to(name: str) -> AbstractContextManager[None]:
    """Count a block's time as the stage `name`, if this thread is in any stage of a solve."""
    progress: Progress | None = getattr(_thread, "progress", None)
    return nullcontext() if progress is None else progress.interlude(name)
