"""From an address or a client to a cluster that is known to be fit for the work."""

import logging
import time
from collections.abc import Iterator
from concurrent.futures import wait
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from symkoop.cluster.tasks import Cluster, in_background
from symkoop.errors import InputError
from symkoop.version import __version__

# How long to wait for the scheduler, and then for its first worker or for their answers.
CONNECT_SECONDS = 3.0
WORKER_SECONDS = 4.0


@contextmanager
def connect(scheduler: Any) -> Iterator[Cluster]:
    """A user's own client is left open, with none of our tasks on it."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "a scheduler needs Dask, which is not installed. Run `pip install distributed`, or "
            "in a clone of symkoop install its extra `cluster`: pip install '.[cluster]'"
        ) from None
    with ExitStack() as cleanup:
        if isinstance(scheduler, distributed.Client):
            client = _usable(scheduler)
        else:
            cleanup.enter_context(_without_client_logs())
            client = _open(scheduler)
            cleanup.callback(_close, client)
        cluster = Cluster(client)
        cleanup.callback(cluster.cancel)
        _wait_for_a_worker(cluster)
        _check_versions(cluster)
        yield cluster


@contextmanager
def _without_client_logs() -> Iterator[None]:
    """Dask logs a lost connection with tracebacks. Our own error tells of it in a line."""

    def drop(record: logging.LogRecord) -> bool:
        return False

    with ExitStack() as cleanup:
        for name in ("distributed.client", "distributed.batched"):
            logging.getLogger(name).addFilter(drop)
            cleanup.callback(logging.getLogger(name).removeFilter, drop)
        yield


def _usable(client: Any) -> Any:
    if client.asynchronous:
        raise InputError("the Dask client is asynchronous. Give an ordinary one, or its address.")
    if client.status != "running":
        raise InputError(f"the Dask client is {client.status}. Give one that is connected.")
    return client


def _open(scheduler: Any) -> Any:
    is_address = isinstance(scheduler, str) and scheduler.strip()
    if not is_address and not hasattr(scheduler, "scheduler_address"):
        raise InputError(
            f"scheduler must be an address such as tcp://host:8786, or a Dask Client, "
            f"not {scheduler!r}."
        )
    try:
        return _client_in_time(scheduler)
    except Exception as error:  # a bad address, or a stranger's reply, can raise almost anything
        cause = "nothing answered" if isinstance(error, OSError) else str(error).partition("\n")[0]
        raise InputError(
            f"cannot reach a Dask scheduler at '{scheduler}': {cause.rstrip('.')}. Check that "
            "`dask scheduler` is running, and give the address that it prints, such as "
            "tcp://host:8786."
        ) from None


def _client_in_time(scheduler: Any) -> Any:
    """Dask's own timeout does not cover a server that accepts the call and then says nothing."""
    from distributed import Client

    class ClosingClient(Client):
        """One that fails and is left to the garbage collector can deadlock the next one's start."""

        def __init__(self, *arguments: Any, **options: Any) -> None:
            try:
                super().__init__(*arguments, **options)
            except Exception:
                with suppress(Exception):
                    self.close()
                raise

    attempt = in_background(
        lambda: ClosingClient(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    )
    try:
        return attempt.result(1.25 * CONNECT_SECONDS)
    except BaseException:
        attempt.add_done_callback(lambda late: None if late.exception() else _close(late.result()))
        raise


def _close(client: Any) -> None:
    with suppress(OSError):  # the scheduler may have gone already
        client.close(timeout=CONNECT_SECONDS)


def _wait_for_a_worker(cluster: Cluster) -> None:
    """An adaptive cluster has none until it is given tasks."""
    deadline = time.monotonic() + WORKER_SECONDS
    while not cluster.count_slots() and not cluster.is_adaptive():
        if time.monotonic() > deadline:
            raise InputError(
                f"the Dask scheduler at {cluster.address} has no workers. "
                f"Start some with `dask worker {cluster.address}`."
            )
        time.sleep(0.1)


def _check_versions(cluster: Cluster) -> None:
    def installed() -> str:  # local, so that it travels as code to a worker that lacks symkoop
        try:
            return f"symkoop {__import__('symkoop').__version__}"
        except (ImportError, AttributeError):
            return "no symkoop"

    asked = in_background(lambda: cluster.client.run(installed, on_error="ignore"))
    if not wait([asked], WORKER_SECONDS).done:
        return  # one is frozen or lost. Each task checks the version too
    with cluster.faults_explained():
        answers = asked.result()
    for worker, found in answers.items():
        if found != f"symkoop {__version__}":
            raise InputError(
                f"the Dask worker at {worker} has {found}, and this is symkoop {__version__}. "
                "Install the same version on every worker."
            )
