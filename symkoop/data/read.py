"""From a file or an array to weighted samples of a system's states."""

import os
from typing import TYPE_CHECKING, Any

import numpy as np

from symkoop.data.arrays import read_array, read_npy
from symkoop.data.columns import PointTable, Wanted
from symkoop.data.text import read_text
from symkoop.dynamics.samples import Samples
from symkoop.errors import InputError
from symkoop.support.arrays import Real
from symkoop.support.warn import Diagnostic

if TYPE_CHECKING:
    from symkoop.equations.system import System

_OTHER_FORMATS = {
    b"PK\x03\x04": "a zip archive, such as .xlsx or .npz",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x1f\x8b": "compressed with gzip",
    b"\x89HDF": "an HDF5 file",
    b"MATLAB 5": "a MATLAB file",
    b"MATLAB 7": "a MATLAB file",
    b"PAR1\x15": "a Parquet file",
    b"\x80\x04": "a pickle",
    b"\x80\x05": "a pickle",
}


def read_samples(
    source: Any, system: "System", *, timed: bool | None = None, weighted: bool = True
) -> tuple[Samples, list[str]]:
    """The points of a CSV or .npy file or of an array, in their order, and any warnings.

    A column of times is required if `timed`, which by default is whether the equations depend on
    time; otherwise the times are 0. A column of weights is ignored unless `weighted`.
    """
    timed = _depends_on_time(system) if timed is None else timed
    wanted = Wanted(tuple(system.state_names), timed, weighted)
    file = os.fsdecode(source) if isinstance(source, str | os.PathLike) else None
    try:
        table = read_array(source, wanted) if file is None else _read_file(file, wanted)
        weights = _weights(table)
    except InputError as error:
        raise InputError(error.message, file, error.line) from None
    times = np.zeros(len(weights)) if table.times is None else np.ascontiguousarray(table.times)
    samples = Samples(np.ascontiguousarray(table.states), times, weights)
    return samples, [Diagnostic("data-file", f"{file}: {warning}") for warning in table.warnings]


def _depends_on_time(system: "System") -> bool:
    timed = {system.time}
    for symbol, expression in system.definitions:
        if expression.free_symbols & timed:
            timed.add(symbol)
    return any(part.free_symbols & timed for part in (*system.field, *(system.embedding or ())))


def _read_file(path: str, wanted: Wanted) -> PointTable:
    try:
        with open(path, "rb") as stream:
            data = stream.read()
    except FileNotFoundError:
        raise InputError("there is no such file. Check the path.") from None
    except (OSError, ValueError) as error:
        cause = "it is a folder" if os.path.isdir(path) else getattr(error, "strerror", error)
        raise InputError(f"this cannot be read: {cause}. Give a CSV or .npy file.") from None
    if data.startswith(b"\x93NUMPY"):
        return read_npy(data, wanted)
    for magic, kind in _OTHER_FORMATS.items():
        if data.startswith(magic):
            raise InputError(f"this is {kind}. Save the points as plain CSV or .npy.")
    return read_text(data, wanted)


def _weights(table: PointTable) -> Real:
    if table.weights is None:
        return np.ones(len(table.states))
    if not table.weights.any():
        raise InputError("every weight is 0. Give positive weights, or remove the column.")
    relative = table.weights / table.weights.max()  # so that the sum cannot overflow
    return relative / relative.mean()
