"""Which reader a file goes to."""

import io
import os
from typing import IO

from symkoop.equations.model.limits import MAX_FILE_BYTES
from symkoop.equations.model.syntax import Model
from symkoop.equations.readers.decoding import TOO_LONG, decode
from symkoop.equations.readers.sbml.containers import MAX_BYTES, may_hold_sbml
from symkoop.equations.readers.suffixes import SBML_SUFFIXES, stem_and_suffix
from symkoop.equations.readers.text.reader import read_model
from symkoop.errors import InputError


def read_file(path: str | os.PathLike[str]) -> Model:
    """The model in a file. SBML is known by its content, and XPPAUT's format by its suffix."""
    file = os.fspath(path)
    if "\0" in file:
        raise InputError("cannot read this file: its name has a zero byte in it.", file)
    try:
        with open(file, "rb") as opened:
            is_pipe = not opened.seekable()
            return _read(io.BytesIO(opened.read(MAX_BYTES + 1)) if is_pipe else opened, file)
    except OSError as error:
        raise InputError(f"cannot read this file: {error.strerror or error}.", file) from None


def _read(stream: IO[bytes], file: str) -> Model:
    """A reader is imported only if it is needed."""
    name, suffix = stem_and_suffix(file)
    data = stream.read(MAX_FILE_BYTES + 1)
    if suffix in SBML_SUFFIXES or may_hold_sbml(data):
        from symkoop.equations.readers.sbml.read import read_sbml

        return read_sbml(stream, name, file)
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"the file is {TOO_LONG}", file)
    text, warnings = decode(data, file)
    if suffix == ".ode":
        from symkoop.equations.readers.xppaut import read_ode

        model = read_ode(text, name, file)
    else:
        model = read_model(text, name, file)
    model.warnings[:0] = warnings
    return model
