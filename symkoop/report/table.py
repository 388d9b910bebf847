"""Named columns of numbers as CSV."""

import csv
import io
from collections.abc import Iterable
from typing import BinaryIO

import numpy as np

from symkoop.support.arrays import Array
from symkoop.support.spreadsheet import text_cell

_ROWS = 4096

Columns = list[tuple[str, Array]]


def write_columns(columns: Iterable[tuple[str, Array]], file: BinaryIO) -> None:
    """Each number to the last bit. A complex column becomes two, NAME_re and NAME_im."""
    real = Columns()
    for name, values in columns:
        if np.iscomplexobj(values):
            imaginary = np.where(np.isnan(values), np.nan, values.imag)
            real += [(f"{name}_re", values.real), (f"{name}_im", imaginary)]
        else:
            real.append((name, values))
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(text_cell(name) for name, _ in real)
    file.write(header.getvalue().encode(errors="replace"))
    row = ",".join(["%r"] * len(real)) + "\n"
    for first in range(0, len(real[0][1]), _ROWS):
        block = np.column_stack([values[first : first + _ROWS] for _, values in real])
        file.write((row * len(block) % tuple(block.ravel().tolist())).encode())
    file.flush()
