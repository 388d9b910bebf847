"""The values that each swept parameter takes."""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import cache
from itertools import islice
from typing import Any

from symkoop.equations.system import System
from symkoop.errors import InputError

MAX_CASES = 100_000
_FORMS = "START:STOP:COUNT, such as 0:1:11; add :log for equal ratios, or list values: 1,2,5"

Sweeps = dict[str, tuple[float, ...]]


def read_sweeps(given: Mapping[Any, Any] | None) -> Sweeps:
    """From names or symbols, each with its values or with text in the command line's form."""
    if not isinstance(given, Mapping | None):
        raise InputError(
            f"sweeps must map names to values, such as {{'c': [4, 5]}}, not {given!r}."
        )
    sweeps = {}
    for key, values in (given or {}).items():
        try:
            sweeps[str(key)] = tuple(dict.fromkeys(_values(values)))
        except InputError as error:
            raise InputError(f"in the sweep of {key}: {error.message}") from None
    return sweeps


def check_case_count(systems: int, sweeps: Sweeps) -> None:
    count = systems * math.prod(map(len, sweeps.values()))
    if count > MAX_CASES:
        raise InputError(
            f"that makes {count:,} cases, and the limit is {MAX_CASES:,}. Sweep fewer values."
        )


def _values(given: Any) -> list[float]:
    if isinstance(given, str) and ":" in given:
        return _spaced(given)
    if isinstance(given, str) and "," in given:
        return [_number(part) for part in given.split(",")]
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise InputError(f"{given!r} is not a range of values. Write {_FORMS}.")
    values = list(islice(given, MAX_CASES + 1))
    if not 0 < len(values) <= MAX_CASES:
        raise InputError(f"give from 1 to {MAX_CASES:,} values.")
    return [_number(value) for value in values]


def _spaced(text: str) -> list[float]:
    """Both ends are included. The steps are exact, so 0:1:11 has 0.3 and not a near neighbour."""
    parts = [part.strip() for part in text.split(":")]
    if len(parts) < 3 or parts[3:] not in ([], ["log"]):
        raise InputError(f"'{text}' is not a range of values. Write {_FORMS}.")
    if not (parts[2].isdecimal() and len(parts[2]) < 10 and 0 < int(parts[2]) <= MAX_CASES):
        raise InputError(
            f"COUNT is how many values there are, a whole number from 1 to {MAX_CASES:,}, "
            f"not '{parts[2]}'."
        )
    start, stop, count = _number(parts[0]), _number(parts[1]), int(parts[2])
    shares = [Fraction(step, max(count - 1, 1)) for step in range(count)]
    if not parts[3:]:
        first, last = Fraction(repr(start)), Fraction(repr(stop))
        return [float(first + share * (last - first)) for share in shares]
    if not (min(start, stop) > 0 or max(start, stop) < 0):
        raise InputError("with :log, START and STOP must have the same sign, and neither be 0.")
    sizes = (abs(start) ** float(1 - share) * abs(stop) ** float(share) for share in shares)
    return [math.copysign(float(f"{size:.14g}"), start) for size in sizes]


def _number(value: Any) -> float:
    """Whatever --param takes: a number, or text such as "8/3" or "2pi"."""
    if isinstance(value, float) and math.isfinite(value):
        return float(value) + 0.0  # no −0
    try:
        return _calculator().with_parameters({"value": value}).parameters["value"] + 0.0
    except InputError:
        raise InputError(f"{value!r} is not a finite real number.") from None


@cache
def _calculator() -> System:
    return System.from_text("x' = value; value = 0")
