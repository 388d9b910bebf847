"""The output folder. Each saved result carries its own key and row, so there is no other state."""

import errno
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from symkoop.batch.cases import Case
from symkoop.batch.findings import findings, row_fields
from symkoop.batch.jobs import Outcome, describe
from symkoop.batch.output.checksum import checksum_matches, with_checksum
from symkoop.batch.rows import Row
from symkoop.errors import InputError
from symkoop.results.saved.archive import open_archive
from symkoop.support.atomic import DRAFT_PATTERN, atomic_write, check_writable

_STALE_SECONDS = 60.0


@contextmanager
def locked_folder(folder: Path, on_wait: Callable[[], None]) -> Iterator[None]:
    """Make the folder, and wait for any other batch in it to end.

    The lock is the kernel's, so it ends with its process. Where there are no such locks, batches
    may repeat each other's work, but every file is still written whole.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError) as error:
        is_file = isinstance(error, FileExistsError)
        cause = "it is a file" if is_file else str(getattr(error, "strerror", error)).lower()
        raise InputError(
            f"this cannot be the output folder: {cause}. Choose another.", str(folder)
        ) from None
    with _lock(folder, on_wait) as alone:
        _remove_drafts(folder, 0.0 if alone else _STALE_SECONDS)
        check_writable(folder / "summary.csv")
        check_writable(folder / "index.html")
        yield


def earlier_row(folder: Path, case: Case, key: str) -> Row | None:
    """The row of a case whose file is whole, and has this key of either kind."""
    with suppress(InputError, OSError, LookupError, TypeError):
        extra = _extra(folder / case.file)
        is_current = key and key in (extra["key"], extra.get("file_key"))
        if is_current and checksum_matches((folder / case.file).read_bytes()):
            return _done(case, _completed(extra["findings"], folder / case.file), reused=True)
    return None


def store(folder: Path, case: Case, outcome: Outcome) -> Row:
    if outcome.failure is not None:
        return failed_row(case, outcome.failure)
    try:
        with atomic_write(folder / case.file) as file:
            file.write(with_checksum(outcome.content))
    except InputError as error:
        return failed_row(case, describe(error))
    return _done(case, outcome.findings, reused=False)


def stored_thumbnail(folder: Path, row: Row) -> str:
    """A PNG in base 64, or nothing."""
    with suppress(InputError, LookupError, TypeError):
        return str(_extra(folder / row.file)["thumbnail"])
    return ""


def _extra(path: Path) -> Any:
    with open_archive(path) as archive:
        return archive.header["extra"]


def failed_row(case: Case, cause: str) -> Row:
    return Row(case.input.label, case.swept, case.input.path, "failed", cause)


def _done(case: Case, found: dict[str, Any], reused: bool) -> Row:
    label, source, fields = case.input.label, case.input.path, row_fields(found)
    return Row(label, case.swept, source, "ok", file=case.file, reused=reused, **fields)


def _completed(found: dict[str, Any], path: Path) -> dict[str, Any]:
    """An older file kept fewer findings, and the rest come from the result itself."""
    if "ranges" in found:
        return found
    from symkoop.results.saved.storage import load

    return findings(load(path)) | found


@contextmanager
def _lock(folder: Path, on_wait: Callable[[], None]) -> Iterator[bool]:
    if sys.platform == "win32" or not os.access(folder, os.R_OK):
        yield False
        return
    handle = os.open(folder, os.O_RDONLY)
    try:
        if (alone := _try_lock(handle)) is None:
            on_wait()
        while alone is None:
            time.sleep(0.2)
            alone = _try_lock(handle)
        yield alone
    finally:
        os.close(handle)


def _try_lock(handle: int) -> bool | None:
    """None if another process has the lock, and False if this kind of disk has no locks."""
    import fcntl

    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return None if error.errno == errno.EWOULDBLOCK else False
    return True


def _remove_drafts(folder: Path, least_age: float) -> None:
    for draft in folder.glob(DRAFT_PATTERN):
        with suppress(OSError):
            if time.time() - draft.stat().st_mtime >= least_age:
                draft.unlink()
