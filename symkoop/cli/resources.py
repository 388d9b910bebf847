"""A full disk, or memory that runs out, ends a command with one line."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import click

_OF_OUTPUT = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.EBADF)
# What Python says when a thread's stack, or a library, finds no room.
_OF_MEMORY = ("can't start new thread", "failed to map segment", "Cannot allocate memory")


@contextmanager
def shortages_explained() -> Iterator[None]:
    sys.stdout = sys.stdout or open(os.devnull, "w")  # noqa: SIM115  (it was closed, as by >&-)
    try:
        try:
            yield
        finally:
            with suppress(BrokenPipeError):
                sys.stdout.flush()  # or else it would fail as Python exits, with a traceback
    except (MemoryError, OSError, RuntimeError, ImportError) as error:
        if isinstance(error, OSError) and error.errno in _OF_OUTPUT:
            _discard_output()
            cause = os.strerror(error.errno).lower()
            _fail(f"the output cannot be written: {cause}. Send it somewhere else.", 2)
        if isinstance(error, MemoryError) or any(each in str(error) for each in _OF_MEMORY):
            _fail("memory ran out. Ask for fewer points, samples or basis functions.", 1)
        raise


def _fail(message: str, status: int) -> None:
    with suppress(OSError):
        click.echo(f"error: {message}", err=True)
    raise SystemExit(status)


def _discard_output() -> None:
    """What is still buffered would fail again."""
    with suppress(OSError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), sys.stdout.fileno())
