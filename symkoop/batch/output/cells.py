"""A row's numbers as people read them, in the terminal and on the page."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from symkoop.batch.rows import Row

_FEWEST_DIGITS, _MOST_DIGITS = 4, 8
_RANGES = 3  # states, of which summary.csv has all


@dataclass(frozen=True)
class NumberColumn:
    """`style` is a format; with none, the number has as many digits as the row's ω warrants."""

    heading: str
    value: Callable[[Row], float | None]
    style: str = ""
    in_terminal: bool = False

    def text(self, row: Row) -> str:
        value = self.value(row)
        if not value:
            return "" if value is None else "0"
        return format(value, self.style or f"#.{_digits(row)}g").rstrip(".")


def _longer_period(row: Row) -> float | None:
    """The orbit's period, where it is not the first mode's."""
    return None if row.label in ((), (1,)) else row.least_period


_COLUMNS = (
    NumberColumn("ω", lambda row: row.omega, in_terminal=True),
    NumberColumn("error", lambda row: row.error, ".1g"),
    NumberColumn("period", lambda row: row.period, in_terminal=True),
    NumberColumn("least period", _longer_period, in_terminal=True),
    NumberColumn("decay", lambda row: row.decay, "#.3g", in_terminal=True),
    NumberColumn("residual", lambda row: row.residual, "#.2g", in_terminal=True),
    NumberColumn("weight", lambda row: row.weight, ".3f"),
    NumberColumn("explained", lambda row: row.explained, ".3f"),
    NumberColumn("exponent", lambda row: row.exponent if row.stability else row.lyapunov, "#.3g"),
    NumberColumn("seconds", lambda row: row.seconds, ".1f"),
)


def number_columns(rows: Sequence[Row]) -> list[NumberColumn]:
    """Those that have something to show."""
    return [column for column in _COLUMNS if any(map(column.value, rows))]


def notes(row: Row) -> list[str]:
    """What a row knows that is not one number."""
    several = row.basic_frequencies if len(row.basic_frequencies) > 1 else ()
    lists = {
        "basic frequencies": [f"{omega:.8g}" for omega in several],
        "at rest only after the stimulus ends, at t": [f"{x:.6g}" for x in [row.stimulus_end] if x],
        **{name: [_range(**parts)] for name, parts in list(row.ranges.items())[:_RANGES]},
        "conserved": row.conserved,
        "left out": row.left_out,
    }
    found = [f"{name}: {'; '.join(items)}" for name, items in lists.items() if items]
    return found if row.stability in ("", "stable") else [row.stability, *found]


def regime(row: Row) -> str:
    """Such as "chaotic", "periodic 1:3" or "failed"."""
    return f"{row.regime or row.status} {row.ratio}".strip()


def _range(least: float | None, greatest: float | None, mean: float | None) -> str:
    if least == greatest:
        return "accumulating" if mean is None else f"{mean:.4g}"
    return f"{least:.4g} to {greatest:.4g}, mean {mean:.4g}"


def _digits(row: Row) -> int:
    error = row.residual if row.error is None else row.error
    if not row.omega or not error:
        return _MOST_DIGITS
    return min(max(int(math.log10(row.omega / error) + 1.5), _FEWEST_DIGITS), _MOST_DIGITS)
