"""Saving a result. docs/saved-format.md describes the file."""

import platform
from functools import cache
from importlib.metadata import version
from typing import Any, BinaryIO, cast

from symkoop.results.record import Record
from symkoop.results.saved.archive import write_archive
from symkoop.results.saved.attractor import attractor_fields
from symkoop.results.saved.solution import solution_parts
from symkoop.results.summary import plain
from symkoop.support.atomic import FilePath, atomic_write
from symkoop.version import __version__


def save(result: Record, target: FilePath | BinaryIO, extra: Any = None) -> None:
    """Write to a path, atomically, or to an open binary file. `extra` is JSON to keep with it."""
    if not hasattr(target, "write"):
        with atomic_write(target) as file:
            return save(result, file, extra)
    numbers, arrays = solution_parts(result.mode_table, result.kernel_basis)
    header = {
        "versions": result.provenance.versions or library_versions(),
        "file": result.provenance.file,
        "options": result.provenance.options,
        "settings": result.settings,
        "warnings": result.warnings,
        "warning_kinds": result.warning_kinds,
        "seconds": result.seconds,
        "system": result.system.to_dict(),
        "survey": attractor_fields(result.attractor),
        "solution": numbers,
        "extra": extra,
    }
    write_archive(cast(BinaryIO, target), plain(header), arrays)


@cache
def library_versions() -> dict[str, str]:
    libraries = ("numpy", "scipy", "sympy", "numba")
    found = {name: version(name) for name in libraries}
    return {"symkoop": __version__, "python": platform.python_version(), **found}
