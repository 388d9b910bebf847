"""Tasks on a Dask cluster, whose faults become symkoop's own errors."""

import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError, Future, wait
from contextlib import contextmanager, suppress
from functools import partial
from queue import Empty, SimpleQueue
from threading import Thread
from typing import Any

from symkoop.errors import AnalysisError, InputError, SymkoopError
from symkoop.version import __version__

# How long to wait for a worker to return, when all have gone.
ABSENCE_SECONDS = 60.0
# An adaptive cluster asks for workers once it has tasks, and may have to queue for them.
ADAPTIVE_SECONDS = 900.0
_POLL_SECONDS = 1.0


class TaskFailed(AnalysisError):
    """One task went wrong, on a cluster that may still do others."""


class Cluster:
    """Runs graphs of tasks, and hands back their outputs as they finish."""

    def __init__(self, client: Any) -> None:
        self.client = client
        self.address = client.scheduler.address
        self.slots = 0  # how many tasks the workers can run at once
        self._finished: SimpleQueue[Any] = SimpleQueue()
        self._pending: dict[Any, Any] = {}

    @property
    def pending(self) -> int:
        return len(self._pending)

    def submit(self, graph: Mapping[Any, Any], outputs: Sequence[Any]) -> None:
        for key, future in zip(outputs, self._send(graph, outputs), strict=True):
            self._pending[key] = future
            future.add_done_callback(partial(_announce, self._finished, key))

    def hold(self, key: Any, content: bytes) -> Any:
        """A future for bytes that many tasks need, so that they are sent once."""
        return self._send({key: (partial(bytes, content),)}, [key])[0]

    def _send(self, graph: Mapping[Any, Any], outputs: Sequence[Any]) -> list[Any]:
        with warnings.catch_warnings(), self.faults_explained():
            # Data go in the graph on purpose: what is scattered is lost with its worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            return self.client.get(graph, list(outputs), sync=False)

    def next_finished(self) -> tuple[Any, Any]:
        """The key and the future of an output."""
        attempts = self._while_workers_remain()
        while True:
            with suppress(Empty):
                key = self._finished.get(timeout=_POLL_SECONDS)
                return key, self._pending.pop(key)
            next(attempts)

    def result(self, future: Any) -> Any:
        """A finished task's value. If its worker has gone since, Dask must compute it again."""
        fetched, attempts = in_background(future.result), self._while_workers_remain()
        while not wait([fetched], _POLL_SECONDS).done:
            next(attempts)
        error, status = fetched.exception(), future.status
        future.release()  # an error's traceback would keep it on the cluster
        if error is None:
            return fetched.result()
        if status == "error":
            raise _explained(error) from None
        with self.faults_explained():
            if status != "cancelled" or "connection" in getattr(error, "reason", ""):
                raise error
        self.count_slots()  # a lost scheduler cancels every task too
        raise TaskFailed(
            f"a task was cancelled on the Dask cluster at {self.address}, by another client or by "
            "a restart. Run it again."
        )

    def _while_workers_remain(self) -> Iterator[None]:
        """Lets a wait go on, but not for ever on a cluster that has no workers."""
        last_seen = time.monotonic()
        while True:
            if self.count_slots():
                last_seen = time.monotonic()
            absence = time.monotonic() - last_seen
            if absence > ABSENCE_SECONDS and not self.is_adaptive():
                raise AnalysisError(
                    f"every worker has left the Dask scheduler at {self.address}, and none came "
                    f"back in {ABSENCE_SECONDS:g} s. See the workers' logs, and start them again."
                )
            if absence > ADAPTIVE_SECONDS:
                raise AnalysisError(
                    f"the adaptive Dask cluster at {self.address} has started no worker in "
                    f"{ADAPTIVE_SECONDS:g} s. See its log, or start a worker first with `scale`."
                )
            yield

    def is_adaptive(self) -> bool:
        """Whether workers are started on demand. Dask has no public way to ask, so it may err."""

        def was_asked_for_a_size(dask_scheduler: Any) -> bool:  # local, to travel as code
            return any("adaptive_target" in x for x in dask_scheduler.counters["op"].components)

        if getattr(self.client.cluster, "_adaptive", None) is not None:
            return True
        with suppress(Exception):
            return bool(self.client.run_on_scheduler(was_asked_for_a_size))
        return False

    def count_slots(self) -> int:
        with self.faults_explained():
            self.slots = sum(self.client.nthreads().values())
        return self.slots

    def cancel(self) -> None:
        futures, self._pending = list(self._pending.values()), {}
        for future in futures:
            future.release()

    @contextmanager
    def faults_explained(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if self.client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise AnalysisError(
                f"lost the Dask scheduler at {self.address}. See its log, and start it again."
            ) from None


def in_background(call: Callable[[], Any]) -> Future[Any]:
    """The outcome of a call that may never return. Its thread does not keep the process alive."""
    outcome: Future[Any] = Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    Thread(target=run, daemon=True).start()
    return outcome


def remote(module: str, name: str) -> Callable[..., Any]:
    """A task's function. It goes by name, so that the scheduler has no need of symkoop.

    The version is checked at each call, as workers may join at any time.
    """
    version = __version__

    def call(*arguments: Any) -> Any:
        from importlib import import_module

        try:
            package = import_module("symkoop")
        except ImportError:
            raise ImportError(f"it lacks symkoop. Install {version} there.") from None
        if package.__version__ != version:
            raise package.InputError(
                f"a Dask worker has symkoop {package.__version__}. Install {version} there."
            )
        return getattr(import_module(module), name)(*arguments)

    return call


def abandonment() -> Callable[[], bool]:
    """Within a task: a test of whether it is no longer wanted, as when its client was killed.

    Dask has no public way to ask. If its private one changes, tasks simply run to their end.
    """
    from distributed import get_worker

    try:
        worker = get_worker()
        key, tasks = worker.get_current_task(), worker.state.tasks
        if isinstance(tasks[key].state, str):
            return lambda: getattr(tasks.get(key), "state", "cancelled") == "cancelled"
    except (AttributeError, KeyError, TypeError):
        pass
    return lambda: False


def _explained(error: BaseException) -> SymkoopError:
    from distributed import KilledWorker

    if isinstance(error, SymkoopError):
        return error
    if isinstance(error, ImportError):
        return InputError(f"a Dask worker is not set up: {error}")
    if isinstance(error, KilledWorker | MemoryError):
        return TaskFailed(
            "each Dask worker that tried this task died or ran out of memory. "
            "Raise their --memory-limit, or lower landmarks."
        )
    first = str(error).partition("\n")[0]
    return TaskFailed(f"a task failed ({type(error).__name__}: {first}). See the workers' logs.")


def _announce(finished: SimpleQueue[Any], key: Any, future: Any) -> None:
    finished.put(key)
