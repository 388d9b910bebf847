"""The rows as summary.csv, and as JSON."""

import csv
import io
from collections.abc import Sequence
from typing import Any

from symkoop.batch.rows import Batch, Row
from symkoop.support.spreadsheet import text_cell

FORMAT = 1
_FIRST = ["status", "regime", "omega", "period", "residual", "weight", "lyapunov", "ringing"]
_FIRST += ["seconds", "message", "file", "source"]
# These give way to a swept parameter of the same name, whose column scripts already rely on.
_FURTHER = ["least_period", "basic_frequencies", "label", "error", "decay", "explained"]
_FURTHER += ["exponent", "stability", "conserved", "left_out", "title", "locking", "stimulus_end"]
_FURTHER += ["decay_error", "lyapunov_error", "warning_kinds"]
COLUMNS = [*_FIRST, *_FURTHER]
_LISTS = ["frequencies", "residuals", "weights", "labels", "errors", "decays", "exponents"]
_OF_RANGES = ("least", "greatest", "mean")


def summary_csv(rows: Sequence[Row], swept: Sequence[str]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    further = [f"{name} (result)" if name in swept else name for name in _FURTHER]
    ranges, values = _range_columns(rows)
    writer.writerow(map(_cell, ["system", *parameter_columns(swept), *_FIRST, *further, *ranges]))
    for row, own in zip(rows, values, strict=True):
        cells = (row.ratio if name == "locking" else getattr(row, name) for name in COLUMNS)
        writer.writerow(map(_cell, [row.system, *row.parameters.values(), *cells, *own]))
    return text.getvalue()


def _range_columns(rows: Sequence[Row]) -> tuple[list[str], list[list[object]]]:
    """Three columns for each state if all the systems have the same, and otherwise three lists."""
    states = {tuple(row.ranges) for row in rows if row.ranges}
    if len(states) == 1:
        pairs = [(name, part) for name in states.pop() for part in _OF_RANGES]
        cells = ([row.ranges.get(name, {}).get(part) for name, part in pairs] for row in rows)
        return [f"{name} {part}" for name, part in pairs], [list(each) for each in cells]
    return ["states", *_OF_RANGES], [
        [tuple(row.ranges), *(tuple(x[part] for x in row.ranges.values()) for part in _OF_RANGES)]
        for row in rows
    ]


def parameter_columns(swept: Sequence[str]) -> list[str]:
    """A parameter may be called `omega` too, and the column of that name is the first mode's."""
    return [f"{name} (parameter)" if name in ("system", *_FIRST) else name for name in swept]


def summary_json(batch: Batch) -> dict[str, Any]:
    names = ("system", "parameters", *COLUMNS, *_LISTS, "decay_errors", "ranges", "reused")
    cases = [{name: getattr(row, name) for name in names} for row in batch]
    return {"format": FORMAT, "folder": str(batch.folder), "cases": cases}


def _cell(value: object) -> object:
    if isinstance(value, tuple):
        if len(value) == 1:
            return _cell(value[0])
        return _cell((" | " if value and isinstance(value[0], str) else " ").join(map(str, value)))
    return text_cell(value) if isinstance(value, str) else value
