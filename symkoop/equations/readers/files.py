"""Which reader a file goes to."""

import io
import os
from dataclasses import dataclass
from typing import IO

from symkoop.equations.model.limits import MAX_FILE_BYTES
from symkoop.equations.model.syntax import Model
from symkoop.equations.readers.decoding import TOO_LONG, decode
from symkoop.equations.readers.sbml.containers import MAX_BYTES, may_hold_sbml
from symkoop.equations.readers.suffixes import SBML_SUFFIXES, stem_and_suffix
from symkoop.errors import InputError
from symkoop.support.late import imported_late

with imported_late():
    from symkoop.equations.readers.sbml.read import read_sbml
    from symkoop.equations.readers.text.reader import read_model
    from symkoop.equations.readers.xppaut import read_ode


@dataclass(frozen=True)
class ModelText:
    """A file's text, with all else that its model depends on."""

    text: str
    file: str
    warnings: list[str]

    def model(self) -> Model:
        name, suffix = stem_and_suffix(self.file)
        model = (read_ode if suffix == ".ode" else read_model)(self.text, name, self.file)
        model.warnings[:0] = self.warnings
        return model


def read_file(path: str | os.PathLike[str]) -> Model | ModelText:
    """What a file holds. SBML is known by its content, and XPPAUT's format by its suffix."""
    file = os.fspath(path)
    if "\0" in file:
        raise InputError("cannot read this file: its name has a zero byte in it.", file)
    try:
        with open(file, "rb") as opened:
            is_pipe = not opened.seekable()
            return _read(io.BytesIO(opened.read(MAX_BYTES + 1)) if is_pipe else opened, file)
    except OSError as error:
        raise InputError(f"cannot read this file: {error.strerror or error}.", file) from None


def _read(stream: IO[bytes], file: str) -> Model | ModelText:
    """SBML may draw on other files, so it is read at once."""
    name, suffix = stem_and_suffix(file)
    data = stream.read(MAX_FILE_BYTES + 1)
    if suffix in SBML_SUFFIXES or may_hold_sbml(data):
        return read_sbml(stream, name, file)
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"the file is {TOO_LONG}", file)
    text, warnings = decode(data, file)
    return ModelText(text, file, warnings)
