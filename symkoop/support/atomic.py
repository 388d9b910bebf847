"""Writing a file so that a kill or a full disk leaves the old one whole."""

import errno
import io
import os
import secrets
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

from symkoop.errors import InputError

FilePath: TypeAlias = str | os.PathLike[str]

# A draft is named `.symkoop-RANDOM.tmp`. Only a kill leaves one behind.
DRAFT_PATTERN = ".symkoop-*.tmp"
_MOST_LINKS = 40  # as in Linux

_REMEDIES = {
    errno.ENOENT: "Create its folder first.",
    errno.ENOSPC: "Free some space, or choose another disk.",
    errno.EDQUOT: "Free some space, or choose another disk.",
    errno.EISDIR: "Name a file in it.",
}


@contextmanager
def atomic_write(path: FilePath) -> Iterator[BinaryIO]:
    """A binary file that takes the place of `path` only if the block ends without an error."""
    with _explained(path):
        if _is_stream(path):
            with _opened_stream(path) as stream:
                yield stream
            return
        target = _target(path)
        draft = _draft(target)
        try:
            with open(draft, "xb") as file:
                with suppress(OSError):
                    os.chmod(draft, stat.S_IMODE(target.stat().st_mode))
                yield file
                file.flush()
                os.fsync(file.fileno())
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)


def write_text(path: FilePath, text: str) -> None:
    """Write UTF-8, atomically."""
    with atomic_write(path) as file:
        file.write(text.encode(errors="replace"))


def check_writable(path: FilePath) -> None:
    """Raise now the error that writing `path` would raise later. Leaves nothing behind."""
    with _explained(path):
        if not _is_stream(path):
            draft = _draft(_target(path))
            draft.touch(exist_ok=False)
            draft.unlink()


def check_apart(outputs: dict[str, FilePath | None], inputs: list[FilePath | None]) -> None:
    """Refuse outputs, keyed by their options, that would overwrite an input or each other."""
    taken = [(path, "which is being read") for path in inputs if path is not None]
    for option, path in outputs.items():
        if path is None or _is_stream(path):
            continue
        for other, role in taken:
            if _same_file(path, other):
                raise InputError(f"{option} would overwrite '{other}', {role}. Give another name.")
        taken.append((path, f"which {option} writes"))


def _same_file(first: FilePath, second: FilePath) -> bool:
    try:
        return os.path.samefile(first, second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


def _is_stream(path: FilePath) -> bool:
    """A device or a pipe, such as /dev/null, must be written to and never replaced."""
    is_device = os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))
    return is_device or _own_descriptor(path) is not None


def _own_descriptor(path: FilePath) -> int | None:
    """The open file that a name such as /dev/stdout or /dev/fd/3 stands for."""
    path = os.path.abspath(path)
    for _ in range(_MOST_LINKS):
        folder, name = os.path.split(path)
        if name.isdecimal() and os.path.realpath(folder) == os.path.realpath("/dev/fd"):
            return int(name)
        if not os.path.islink(path):
            break
        path = os.path.join(folder, os.readlink(path))
    return None


class _Forward(io.FileIO):
    """A writer that went back to mend a header would append it instead, in a file opened by >>."""

    def seekable(self) -> bool:
        return False


def _opened_stream(path: FilePath) -> BinaryIO:
    """A descriptor is written where it stands. To open it anew would empty the file behind it."""
    if (descriptor := _own_descriptor(path)) is None:
        return open(path, "wb")
    if sys.stdout is not None:
        sys.stdout.flush()
    return io.BufferedWriter(_Forward(descriptor, "wb", closefd=False))


def _target(path: FilePath) -> Path:
    """The file to replace. A link stays a link."""
    target = Path(os.path.realpath(path))
    if target.is_dir() or os.fspath(path).endswith(("/", os.sep)):
        raise OSError(errno.EISDIR, "This is a folder")
    with suppress(FileNotFoundError):
        target.stat()  # fails on a name that is too long
        if not os.access(target, os.W_OK):
            raise OSError(errno.EACCES, "The file is read-only")
    return target


def _draft(target: Path) -> Path:
    return target.with_name(DRAFT_PATTERN.replace("*", secrets.token_hex(8)))


@contextmanager
def _explained(path: FilePath) -> Iterator[None]:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in os.fsdecode(path):
        raise InputError(f"expected the path of a file to write, not {path!r}.")
    try:
        yield
    except OSError as error:
        cause = (error.strerror or str(error)).lower()
        remedy = _REMEDIES.get(error.errno or 0, "Choose another path.")
        raise InputError(f"cannot be written: {cause}. {remedy}", os.fspath(path)) from error
