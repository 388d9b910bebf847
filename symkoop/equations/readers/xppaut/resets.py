"""`global 1 x-0.8 {x=x/2}`: changes that are made as a formula passes through zero."""

import re
from typing import NamedTuple

from symkoop.equations.model.syntax import Declaration, Node, Place
from symkoop.equations.readers.xppaut.grammar import parse_formula
from symkoop.equations.readers.xppaut.text import Text

_FORM = re.compile(r"\s*(?P<sign>[+-]?\d)\s+(?P<level>\{[^{}]*\}|[^{}]+)\s*\{(?P<changes>[^{}]*)\}")
_CHANGE = re.compile(r"\s*(?P<name>[^\s=;]+)\s*=(?P<value>[^;]*)")
_USAGE = "this is not of the form: global 1 x-0.8 {x=x/2;y=0}, with the sign 1, -1 or 0."
_FOR_OUTPUT = ("out_put", "no_interp")  # these set no variable, and leave the motion alone


class Global(NamedTuple):
    sign: int  # 1 as the level rises through zero, -1 as it falls, 0 when it is exactly zero
    level: Node
    changes: list[Declaration]
    place: Place


def read_global(body: Text) -> Global:
    match = _FORM.match(body.string)
    if match is None or abs(int(match["sign"])) > 1:
        raise body.place().error(_USAGE)
    level, listed = body.group(match, "level"), body.group(match, "changes")
    changes = []
    for part in re.finditer(r"[^;]*[^;\s][^;]*", listed.string):
        text = listed.group(part)
        change = _CHANGE.fullmatch(text.string)
        if change is None:
            raise text.place().error(_USAGE)
        if change["name"].lower() == "arret":
            raise text.place().error(
                "this 'global' stops the run ('arret'), so there is no lasting motion. Remove it."
            )
        if change["name"].lower() not in _FOR_OUTPUT:
            value = parse_formula(text.group(change, "value"))
            changes.append(Declaration(change["name"], value, text.group(change, "name").place()))
    formula = parse_formula(level[1:-1] if level.string.startswith("{") else level)
    return Global(int(match["sign"]), formula, changes, body.place())
