"""Users' points are matched to the states by name, whatever holds them."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from numbers import Integral
from typing import Any

from symkoop.errors import InputError, suggestion
from symkoop.support.late import imported_late

with imported_late():
    import sympy as sp

TIME_NAMES = ("t", "time")
REPEATED = "the name of more than one column"  # stands for their values
_UNIT = re.compile(r"(\([^()]*\)|\[[^\[\]]*\])$")
_DERIVATIVE = re.compile(r"d(\w+)/dt|(\w+?)_?(?:dot|prime)")
_DOTS = {0x307: "'", 0x308: "''", ord("′"): "'", ord("’"): "'"}


def named_values(source: Any) -> dict[Any, Any] | None:
    """The values under each name, or None if they go by position.

    Names are the keys of a mapping, the columns of a data frame or a structured array, the labels
    of a series and the fields of a named tuple. A list of such points gives a list for each name.
    """
    if isinstance(source, Mapping):
        return dict(source)
    if isinstance(source, list | tuple) and not hasattr(source, "_fields"):
        if not source or isinstance(source[0], list | float | int):
            return None
        rows = [named_values(row) for row in source]
        named = [row for row in rows if row is not None]
        if named and (len(named) < len(rows) or any(x.keys() != named[0].keys() for x in named)):
            raise InputError("the points do not all have the same names. Give each of them all.")
        return {key: [row[key] for row in named] for key in named[0]} if named else None
    keys = _keys(source)
    if isinstance(source, tuple):
        return dict(zip(keys, source, strict=True))
    if len(set(keys)) < len(keys):  # a table gives all the columns of a repeated name at once
        return {key: source[key] if keys.count(key) == 1 else REPEATED for key in keys}
    return {key: source[key] for key in keys} or None


def _keys(source: Any) -> list[Any]:
    fields = getattr(getattr(source, "dtype", None), "names", None)
    if fields or isinstance(source, tuple):
        return list(fields or source._fields)
    if getattr(source, "ndim", 2) == 1 and hasattr(source, "keys"):  # a series
        labels = list(source.keys())
        return labels if any(isinstance(x, str | sp.Basic) for x in labels) else []
    labels = list(getattr(source, "columns", ()))
    is_numbered = all(isinstance(x, Integral) and x == at for at, x in enumerate(labels))
    return [] if is_numbered else labels


def state_columns(states: Sequence[str], header: Sequence[str]) -> tuple[list[int], list[str]]:
    """The position of each state's column, and the header with those columns blank."""
    found = matching_columns(states, header)
    taken = {i for positions in found.values() for i in positions}
    others = ["" if i in taken else cell for i, cell in enumerate(header)]
    for state in states:
        if not found[state]:
            raise InputError(
                f"no column is named '{state}'.{suggestion(state, filter(None, others))} The "
                f"columns are {quoted(header)}, and the system needs {quoted(states)}."
            )
    return [_only(state, found[state]) for state in states], others


def _spelling(name: str) -> str:
    """One form for `x'`, `x′`, `ẋ`, `xdot` and `dx/dt`, without spaces or quotes."""
    text = "".join(unicodedata.normalize("NFKD", name).translate(_DOTS).split()).strip('"$')
    if len(text) > 2 and text[0] == text[-1] == "'":
        text = text[1:-1]
    derivative = _DERIVATIVE.fullmatch(text) if len(text) < 100 else None
    return f"{derivative[1] or derivative[2]}'" if derivative else text


def _without_unit(name: str) -> str:
    return _spelling(_UNIT.sub("", name.strip()))


# From the strictest to the loosest.
_KEYS: tuple[Callable[[str], str], ...] = (
    str.strip,
    _spelling,
    _without_unit,
    lambda name: _without_unit(name).casefold(),
)


def matching_columns(names: Sequence[str], header: Sequence[str]) -> dict[str, list[int]]:
    """The columns of each name, by the strictest comparison that finds any."""
    found: dict[str, list[int]] = {name: [] for name in names}
    free = dict(enumerate(header))
    for key in _KEYS:
        claimants: dict[str, list[str]] = {}
        for name in names:
            if not found[name]:
                claimants.setdefault(key(name), []).append(name)
        for position, cell in list(free.items()) if claimants else ():
            owners = claimants.get(key(cell), ()) if cell else ()
            if len(owners) == 1:
                found[owners[0]].append(position)
                del free[position]
    return found


def optional_column(spellings: Sequence[str], header: Sequence[str]) -> int | None:
    """The column with the first of these names that the header has, if any."""
    found = matching_columns(spellings, header)
    return next((_only(name, found[name]) for name in spellings if found[name]), None)


def _only(name: str, positions: list[int]) -> int:
    if len(positions) > 1:
        raise InputError(
            f"columns {positions[0] + 1} and {positions[1] + 1} could both be '{name}'. Rename or "
            "remove one."
        )
    return positions[0]


def quoted(names: Sequence[str]) -> str:
    shown = [repr(name.strip()[:30]) for name in names if name.strip()]
    return ", ".join(shown[:12]) + (", …" if len(shown) > 12 else "")
