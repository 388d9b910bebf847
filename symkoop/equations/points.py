"""Points at which a system is evaluated, as arrays in the order of its states."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from symkoop.equations.model.columns import (
    REPEATED,
    TIME_NAMES,
    matching_columns,
    named_values,
    optional_column,
    state_columns,
)
from symkoop.errors import InputError
from symkoop.support.arrays import Real
from symkoop.support.late import imported_late

with imported_late():
    from symkoop.equations.readers.sympy.trees import column_name


def named_columns(points: Any, states: Sequence[str]) -> tuple[list[str], list[Any]] | None:
    """The names that points carry, and the values under each. None if they go by position."""
    named = named_values(points)
    if named is None:
        return None
    header = list(map(column_name, named))
    # A long series for a single state is a column, and its labels are those of its rows.
    is_column = len(states) == 1 and getattr(points, "name", None) == states[0]
    if is_column and not matching_columns(states, header)[states[0]]:
        return None
    values = list(named.values())
    repeated = [name for name, each in zip(header, values, strict=True) if each is REPEATED]
    return header + repeated, values + [REPEATED] * len(repeated)


def states_and_times(points: Any, times: Any, states: Sequence[str]) -> tuple[Real, Real]:
    """Arrays (..., S) and (...). If `times` is None they are the points' own, or else 0."""
    named = named_columns(points, states)
    try:
        if named is not None:
            header, columns = named
            positions, others = state_columns(states, header)
            time = optional_column(TIME_NAMES, others) if times is None else None
            times = times if time is None else columns[time]
            picked = (np.asarray(columns[position], dtype=float) for position in positions)
            points = np.stack(np.broadcast_arrays(*picked), axis=-1)
        array = np.asarray(points, dtype=float)
        if array.shape[-1:] == (len(states),):
            given = np.asarray(0.0 if times is None else times, dtype=float)
            return array, np.broadcast_to(given, array.shape[:-1])
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"the points must be real numbers of shape (n, {len(states)}), with one time or n of them."
    )
