"""The modes at users' points, as CSV."""

from typing import Any, BinaryIO

from symkoop.errors import AnalysisError
from symkoop.results.result import Result

_ROWS = 4096


def write_mode_values(result: Result, points: Any, file: BinaryIO) -> None:
    """A row for each point: mode1_re, mode1_im, mode2_re, …, each to the last bit."""
    if not len(result.modes):
        cause = "is an equilibrium" if result.equilibrium else "holds no coherent oscillation"
        raise AnalysisError(f"this result {cause}, so there are no modes to evaluate.")
    values = result.modes(points).view(float)
    names = (f"mode{k + 1}_{part}" for k in range(len(result.modes)) for part in ("re", "im"))
    file.write(f"{','.join(names)}\n".encode())
    row = ",".join(["%r"] * values.shape[1]) + "\n"
    for first in range(0, len(values), _ROWS):
        block = values[first : first + _ROWS]
        file.write((row * len(block) % tuple(block.ravel().tolist())).encode())
    file.flush()
