"""The endings of the names of system files."""

import os
from pathlib import Path

_PACKED = ("", ".gz", ".bz2", ".xz", ".zip")
SBML_SUFFIXES = (".omex", *(plain + packed for plain in (".xml", ".sbml") for packed in _PACKED))
SYSTEM_SUFFIXES = (".txt", ".ode", *SBML_SUFFIXES)


def stem_and_suffix(path: str | os.PathLike[str]) -> tuple[str, str]:
    """A file's name in two, such as ("model", ".xml.gz"). The suffix is in lower case."""
    stem, suffix = Path(path).stem, Path(path).suffix.lower()
    double = Path(stem).suffix.lower() + suffix
    return (Path(stem).stem, double) if suffix and double in SBML_SUFFIXES else (stem, suffix)
