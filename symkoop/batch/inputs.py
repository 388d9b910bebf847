"""The systems of a batch: found in files and folders, read, and told apart by name."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from symkoop.equations.library import system_path
from symkoop.equations.readers.sbml.containers import is_other_xml, may_hold_sbml
from symkoop.equations.readers.suffixes import SYSTEM_SUFFIXES, stem_and_suffix
from symkoop.equations.system import System
from symkoop.errors import InputError

_SMALL_BYTES = 10_000


@dataclass(frozen=True)
class Input:
    """A file, or a `System` given in Python. No two of a batch have the same `label`."""

    label: str
    origin: Path | System

    @property
    def path(self) -> str:
        return str(self.origin) if isinstance(self.origin, Path) else ""

    @property
    def can_be_reopened(self) -> bool:
        """Whether another process could read it. A pipe or an open descriptor is ours alone."""
        return os.path.isfile(self.path) and not self.path.startswith(("/dev/", "/proc/"))

    @property
    def is_small_text(self) -> bool:
        """Whether it is quick to read, and by Python code alone, which cannot crash the reader."""
        with suppress(OSError), open(self.path, "rb") as stream:
            data = stream.read(_SMALL_BYTES + 1)
            return len(data) <= _SMALL_BYTES and not may_hold_sbml(data)
        return True  # it fails at once

    def read(self) -> System:
        return System.from_file(self.origin) if isinstance(self.origin, Path) else self.origin


def find_inputs(given: Any) -> list[Input]:
    """Each system once, in the order given; a folder's in alphabetical order, subfolders too."""
    is_one = isinstance(given, str | bytes | os.PathLike) or not isinstance(given, Iterable)
    found: dict[Any, Path | System] = {}
    for item in [given] if is_one else given:
        for origin in _expand(item):
            found.setdefault(_identity(origin), origin)
    if not found:
        raise InputError("no systems were given. Name at least one file or folder.")
    origins = list(found.values())
    return [Input(*pair) for pair in zip(_labels(origins), origins, strict=True)]


def _identity(origin: Path | System) -> Any:
    """A link with a name of its own counts as another system."""
    return (
        (os.path.realpath(origin.parent), origin.name) if isinstance(origin, Path) else id(origin)
    )


def _expand(item: Any) -> list[Path] | list[System]:
    if isinstance(item, System):
        return [item]
    if not isinstance(item, str | os.PathLike):
        raise InputError(f"expected a path or a symkoop.System, not a {type(item).__name__}.")
    if not os.path.isdir(item):
        return [system_path(item)]
    files = list(_system_files(Path(item), set()))
    if not files:
        raise InputError(
            "this folder has no .txt or .ode files in it, and no SBML.", os.fspath(item)
        )
    return files


def _system_files(folder: Path, seen: set[str]) -> Iterator[Path]:
    if os.path.realpath(folder) in seen:
        return
    seen.add(os.path.realpath(folder))
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise InputError(f"this folder cannot be read: {error.strerror}.", str(folder)) from None
    for path in paths:
        is_pipe = os.path.exists(path) and not os.path.isfile(path)
        if os.path.isdir(path):
            yield from _system_files(path, seen)
        elif stem_and_suffix(path)[1] in SYSTEM_SUFFIXES and not is_pipe and not is_other_xml(path):
            yield path


def _labels(origins: list[Path | System]) -> list[str]:
    """Each one's name, and where names clash, as much more of its path as tells it apart."""
    twins = Counter(_without_suffix(each) for each in origins if isinstance(each, Path))
    choices = [_names(each, number, twins) for number, each in enumerate(origins, start=1)]
    while True:
        counts = Counter(names[0] for names in choices)
        clashing = [names for names in choices if counts[names[0]] > 1 and len(names) > 1]
        if not clashing:
            return [names[0] for names in choices]
        for names in clashing:
            del names[0]


def _names(origin: Path | System, number: int, twins: Counter[Path]) -> list[str]:
    """Ever longer names."""
    if isinstance(origin, System):
        return [origin.name, f"{origin.name} ({number})"]
    bare = _without_suffix(origin)
    parts = [*bare.parts[1:-1], origin.name if twins[bare] > 1 else bare.name]
    tails = ["/".join(parts[-count:]) for count in range(1, len(parts) + 1)]
    return [*tails, f"{tails[-1]} ({number})"]


def _without_suffix(path: Path) -> Path:
    return Path(os.path.abspath(path)).with_name(stem_and_suffix(path)[0])
