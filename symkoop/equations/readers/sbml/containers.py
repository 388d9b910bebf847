"""Where SBML is kept: in a file of any name, compressed or not, or in a COMBINE archive (.omex).

A file is known by its content. Nothing here needs libSBML, and nothing is unpacked onto the disk.
"""

import bz2
import gzip
import lzma
import os
import re
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any
from urllib.parse import unquote

from symkoop.errors import InputError

MAX_BYTES = 20_000_000  # of a model, once unpacked
MAX_MEMBERS = 10_000
_COMPRESSIONS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh91AY": bz2, b"\xfd7zXZ\0": lzma}
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")  # the second begins an empty one
_DAMAGE = (EOFError, OSError, RuntimeError, ValueError, zlib.error, lzma.LZMAError, zipfile.error)
_HEAD_BYTES = 65_536
_FIRST_ELEMENT = re.compile(r"<!--.*?(?:-->|\Z)|<(?:[\w.-]+:)?([\w.-]+)", re.DOTALL)
_ENTRY = re.compile(r"<(?:\w+:)?content\s[^>]*>")
_ATTRIBUTE = re.compile(r"""(\w+)\s*=\s*["']([^"']*)["']""")


def may_hold_sbml(data: bytes) -> bool:
    """Whether a file that begins so is XML or packed. No system in text begins with <."""
    start = _readable(data[:_HEAD_BYTES]).lstrip("\xef\xbb\xbf\xfe\xff \t\r\n")
    return start.startswith("<") or data.startswith(_ZIP) or is_compressed(data)


def is_compressed(data: bytes) -> bool:
    return _compression(data) is not None


def is_other_xml(path: str | os.PathLike[str]) -> bool:
    """Whether a file named .xml or .xml.gz is plainly not SBML. A damaged model may be."""
    if ".xml" not in map(str.lower, Path(path).suffixes[-2:]):
        return False
    try:
        with open(path, "rb") as stream:
            data = _unpacked(stream).read(_HEAD_BYTES)
    except _DAMAGE:
        return False
    root = _root(data)
    return len(data) < _HEAD_BYTES if root is None else root != "sbml"


class Container:
    """A model's file, and the files beside it that its submodels may come from.

    `main` is the model's own path. In an archive the paths are those inside it, under the
    archive's name. `folder` holds all that may be read.
    """

    def __init__(self, file: str, stream: IO[bytes]) -> None:
        self.file, self.main, self._stream = file, os.path.realpath(file), stream
        self.folder = Path(self.main).parent
        self._archive: zipfile.ZipFile | None = None
        self._members: dict[str, zipfile.ZipInfo] = {}
        if _begins(stream).startswith(_ZIP):
            self._open_archive()

    def has(self, path: str) -> bool:
        return path in self._members if self._archive else os.path.isfile(path)

    def read(self, path: str, most: int | None = None) -> bytes:
        """A file's bytes, unpacked. The limit is on those, since they can be a million for one."""
        count = most or MAX_BYTES + 1
        shown = self.file if path == self.main else path
        try:
            if self._archive is None and path == self.main:
                data = _unpacked(self._stream).read(count)
            else:
                with self._open(path) as stream:
                    data = _unpacked(stream).read(count)
        except _DAMAGE as error:
            cause = getattr(error, "strerror", None) or f"it cannot be unpacked ({error})"
            raise InputError(f"cannot read this file: {cause}.", shown) from None
        if len(data) > MAX_BYTES and most is None:
            raise InputError(f"the file is past the limit of {MAX_BYTES:,} bytes for SBML.", shown)
        return data

    def model(self) -> bytes:
        data = self.read(self.main)
        if not (self._archive or may_hold_sbml(data)) and is_compressed(_begins(self._stream)):
            raise InputError("this file is compressed, but holds no SBML. Unpack it.", self.file)
        return data

    def _open(self, path: str) -> IO[bytes]:
        return self._archive.open(self._members[path]) if self._archive else open(path, "rb")

    def _open_archive(self) -> None:
        try:
            self._archive = zipfile.ZipFile(self._stream)
        except _DAMAGE as error:
            raise InputError(f"this archive cannot be unpacked ({error}).", self.file) from None
        self.folder = Path(self.main)
        self._members = {self._inside(each.filename): each for each in self._archive.infolist()}
        if len(self._members) > MAX_MEMBERS:
            raise InputError(f"the archive is past the limit of {MAX_MEMBERS:,} files.", self.file)
        heads = ((path, self.read(path, _HEAD_BYTES)) for path in self._members)
        models = [path for path, x in heads if may_hold_sbml(x) and _root(x) == "sbml"]
        chosen = sorted(self._masters().intersection(models)) or models
        if len(chosen) != 1:
            names = ", ".join(self._members[each].filename[:60] for each in chosen[:5])
            raise InputError(
                f"this archive has {len(chosen)} SBML models ({names}), and marks no single one "
                "as its master. Unpack it, and name one."
                if chosen
                else "this is a zip archive with no SBML model in it.",
                self.file,
            )
        self.main = chosen[0]

    def _masters(self) -> set[str]:
        """The files that the archive's manifest marks as the ones to open."""
        if (manifest := self._inside("manifest.xml")) not in self._members:
            return set()
        text = self.read(manifest).decode(errors="replace")
        entries = [dict(_ATTRIBUTE.findall(each)) for each in _ENTRY.findall(text)]
        masters = (each for each in entries if each.get("master") in ("true", "1"))
        return {self._inside(unquote(each.get("location", ""))) for each in masters}

    def _inside(self, name: str) -> str:
        return os.path.normpath(self.folder / name.replace("\\", "/").lstrip("/"))


def _begins(stream: IO[bytes]) -> bytes:
    stream.seek(0)
    head = stream.read(10)
    stream.seek(0)
    return head


def _compression(data: bytes) -> Any:
    head = re.sub(rb"^BZh[1-9]", b"BZh9", data[:10])  # the digit is the size of its blocks
    return next((module for mark, module in _COMPRESSIONS.items() if head.startswith(mark)), None)


def _unpacked(stream: IO[bytes]) -> IO[bytes]:
    module = _compression(_begins(stream))
    return stream if module is None else module.open(stream)


def _readable(data: bytes) -> str:
    return data.replace(b"\0", b"").decode("latin-1")  # which leaves the tags of UTF-16 readable


def _root(data: bytes) -> str | None:
    """The name of the outermost element."""
    return next((x[1] for x in _FIRST_ELEMENT.finditer(_readable(data)) if x[1]), None)
