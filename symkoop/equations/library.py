"""The bundled systems, and how a path or a name given by a user becomes a `System`."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from symkoop.equations.readers.suffixes import SYSTEM_SUFFIXES, stem_and_suffix
from symkoop.errors import InputError, suggestion

if TYPE_CHECKING:
    from symkoop.equations.system import System


def bundled_systems() -> dict[str, Path]:
    """The file of each bundled system, by name, in alphabetical order."""
    package = Path(__file__).resolve().parents[1]
    in_wheel, in_checkout = package / "systems", package.parent / "systems"
    folder = in_wheel if in_wheel.is_dir() else in_checkout
    return {path.stem: path for path in sorted(folder.glob("*.txt"), key=lambda path: path.stem)}


def bundled_path(name: str) -> Path:
    """The file of one bundled system."""
    bundled = bundled_systems()
    if name.casefold() not in bundled:
        raise InputError(
            f"no bundled system is named '{name}'.{suggestion(name, bundled)} "
            "`symkoop systems` lists them."
        )
    return bundled[name.casefold()]


def description(path: Path) -> str:
    """The first comment of a bundled file: what the system models, and whose it is."""
    return path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ").rstrip()


def find_system(path_or_name: str | os.PathLike[str]) -> "System":
    """The system in a file, or else the bundled system of that name."""
    path = system_path(path_or_name)
    from symkoop.equations.system import System  # after the search, so that a slip fails at once

    return System.from_file(path)


def as_system(given: "System | str | os.PathLike[str]") -> "System":
    """What a caller passed for a system, which may be a path or a bundled name."""
    from symkoop.equations.system import System

    if isinstance(given, str | os.PathLike):
        return find_system(given)
    if not isinstance(given, System):
        raise InputError(f"expected a symkoop.System, not a {type(given).__name__}.")
    return given


def system_path(path_or_name: str | os.PathLike[str]) -> Path:
    """The file that a path or a name stands for. A user's own file comes before a bundled one."""
    given = os.fspath(path_or_name)
    if os.path.exists(given) and not os.path.isdir(given):
        return Path(given)
    bundled = bundled_systems()
    # `lorenz.txt` is not looked up: a user who mislaid a file must not get ours in its place.
    if given.casefold() in bundled:
        return bundled[given.casefold()]
    if os.path.isdir(given):
        raise InputError(
            "this is a folder, not a system file. Name a file in it, or run them all with "
            "`symkoop batch`.",
            file=given,
        )
    raise InputError(_not_found(given, bundled))


def _not_found(given: str, bundled: dict[str, Path]) -> str:
    folder, name = os.path.split(given)
    stem, suffix = os.path.splitext(name)
    if "=" in given and "'" in given.replace("/dt", "'"):
        return (
            "a system is given by the path of a file, not by its equations. Save them in a file, "
            "or in Python use System.from_text."
        )
    near = suggestion(given, (os.path.join(folder, file) for file in _system_files(folder, stem)))
    if not folder and not suffix:
        return (
            f"there is no file or bundled system named '{given}'."
            f"{near or suggestion(name, bundled)} `symkoop systems` lists the bundled ones."
        )
    if not near and stem.casefold() in bundled:
        near = f" For the bundled system, give just its name, '{stem.casefold()}'."
    return f"there is no file '{given}'.{near or ' Check the path.'}"


def _system_files(folder: str, stem: str) -> list[str]:
    """The system files in a folder whose names, without the suffix, are near `stem`."""
    try:
        names = os.listdir(folder or ".")
    except (OSError, ValueError):
        return []
    parts = {name: stem_and_suffix(name) for name in names}
    return [
        name
        for name, (base, suffix) in parts.items()
        if suffix in SYSTEM_SUFFIXES and suggestion(stem, [base])
    ]
