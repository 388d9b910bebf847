"""The container of a saved result: an .npz of plain arrays, one of which is a JSON header."""

import json
import math
import os
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, BinaryIO

import numpy as np

from symkoop.errors import InputError, SymkoopError
from symkoop.support.arrays import Array
from symkoop.support.atomic import FilePath

FORMAT_VERSION = 3

_HEADER = "symkoop"
_ARRAY_HEADERS = {
    (1, 0): np.lib.format.read_array_header_1_0,
    (2, 0): np.lib.format.read_array_header_2_0,
}
_FOREIGN = "this is not a symkoop result. `symkoop solve SYSTEM -o FILE.npz` writes one."
_PIECE = 2**22


class Archive:
    """An open file. Each array is checked as it is read, since compiled code checks no bounds."""

    def __init__(self, members: zipfile.ZipFile) -> None:
        self._members = members
        self.sizes: dict[str, int] = {}
        self.header: dict[str, Any] = json.loads(self.array(_HEADER, np.uint8, "bytes").tobytes())

    def __contains__(self, name: str) -> bool:
        return f"{name}.npy" in self._members.namelist()

    def array(self, name: str, dtype: type, *axes: str, gaps: bool = False) -> Array:
        """A finite array. Axes of one name must have one length throughout the file.

        One that can have `gaps` may hold NaN, if the header lists it as `incomplete`.
        """
        entry = self._members.getinfo(f"{name}.npy")
        with self._members.open(entry) as member:
            shape, _, stored = _ARRAY_HEADERS[np.lib.format.read_magic(member)](member)
            if stored.newbyteorder("=") != np.dtype(dtype):
                raise ValueError(f"'{name}' holds {stored}, not {np.dtype(dtype)}")
            if len(shape) != len(axes) or any(
                self.sizes.setdefault(axis, length) != length
                for axis, length in zip(axes, shape, strict=True)
            ):
                raise ValueError(f"the shape {shape} of '{name}' does not fit the rest")
            if member.tell() + math.prod(shape) * stored.itemsize != entry.file_size:
                raise ValueError(f"'{name}' has the wrong length")
            member.seek(0)
            values = np.lib.format.read_array(member, allow_pickle=False)
        gaps = gaps and name in self.header.get("incomplete", ())
        if not (np.isfinite(values) | (gaps and np.isnan(values))).all():
            raise ValueError(f"'{name}' is not finite")
        return np.require(values, dtype, ["C", "A", "W"])

    def verify(self) -> None:
        """Read every member to its end, where its checksum is compared."""
        for entry in self._members.infolist():
            with self._members.open(entry) as member:
                while member.read(_PIECE):
                    pass


def write_archive(file: BinaryIO, header: Mapping[str, Any], arrays: Mapping[str, Array]) -> None:
    incomplete = [name for name, values in arrays.items() if np.isnan(values).any()]
    text = json.dumps(
        {"format": FORMAT_VERSION, "incomplete": incomplete, **header}, allow_nan=False
    )
    members: dict[str, Any] = {_HEADER: np.frombuffer(text.encode(), np.uint8), **arrays}
    with zipfile.ZipFile(file, "w") as archive:
        for name, values in members.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, values, allow_pickle=False)


@contextmanager
def open_archive(path: FilePath) -> Iterator[Archive]:
    """The archive at `path`. Whatever goes wrong within the block is blamed on the file."""
    _check_is_zip(path)
    file = os.fspath(path)
    try:
        with zipfile.ZipFile(file) as members:
            if f"{_HEADER}.npy" not in members.namelist():
                raise InputError(_FOREIGN, file)
            archive = Archive(members)
            _check_version(archive.header["format"], file)
            yield archive
    except MemoryError:
        raise InputError("this result does not fit in the memory that is free.", file) from None
    except Exception as error:  # zipfile, NumPy and json each have errors of many kinds
        if isinstance(error, InputError) and error.file == file:
            raise
        raise InputError(
            f"this saved result is cut short or damaged ({_cause(error)}). "
            "Copy it again, or solve the system again.",
            file,
        ) from error


def read_header(path: FilePath) -> dict[str, Any]:
    """The header of a file whose checksums all hold. Needs neither SymPy nor Numba."""
    with open_archive(path) as archive:
        archive.verify()
        return archive.header


def _check_is_zip(path: FilePath) -> None:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a saved result, not a {type(path).__name__}.")
    file = os.fspath(path)
    try:
        with open(file, "rb") as stream:
            start = stream.read(2)
    except FileNotFoundError:
        hint = f"Did you mean '{file}.npz'?" if os.path.isfile(f"{file}.npz") else "Check the path."
        raise InputError(f"there is no such file. {hint}", file) from None
    except (OSError, ValueError) as error:
        cause = "it is a folder" if os.path.isdir(file) else getattr(error, "strerror", error)
        raise InputError(f"this cannot be read: {cause}. Give a saved result.", file) from None
    if not start:
        raise InputError("this file is empty. Copy it again, or solve the system again.", file)
    if start != b"PK":
        raise InputError(_FOREIGN, file)


def _check_version(version: Any, file: str) -> None:
    if type(version) is not int or version < 1:
        raise ValueError("it has no format version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"this result was saved by a newer symkoop, in format version {version}; this one "
            f"reads up to version {FORMAT_VERSION}. Upgrade symkoop.",
            file,
        )


def _cause(error: Exception) -> str:
    if isinstance(error, zipfile.BadZipFile) and "not a zip" in str(error):
        return "its end is missing"
    text = error.message if isinstance(error, InputError) else str(error)
    if isinstance(error, KeyError) and "no item" not in text:
        text = f"{text} is missing"
    known = isinstance(error, SymkoopError | ValueError | KeyError | zipfile.BadZipFile)
    return "".join(filter(str.isprintable, text[:160])).strip('".') if known else "a field is wrong"
