"""Lists of `name=value`, where XPPAUT reads a value only as far as it is a number."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from symkoop.equations.readers.xppaut.text import Text

_ITEM = re.compile(r"(?P<name>[^\s,=]++)(?:\s*=(?:\s++(?![^\s,=]++\s*=))?(?P<value>[^\s,]*))?|=")
_UNSIGNED = r"(?>(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)"
_LEADING = re.compile(rf"[+-]?{_UNSIGNED}", re.IGNORECASE | re.ASCII)
_START = re.compile(rf"-{_UNSIGNED}|\s*{_UNSIGNED}(?=\s*(?:$|[-+*/^,)|&<>=]))", re.I | re.ASCII)


class Item(NamedTuple):
    name: Text
    value: Text | None
    in_remark: bool  # it follows a # or a %, which does not start a comment in a list


def items(body: Text) -> Iterator[Item]:
    in_remark = False
    for match in _ITEM.finditer(body.string):
        in_remark |= match[0].startswith(("#", "%"))
        if match["name"] is not None:
            value = None if match["value"] is None else body.group(match, "value")
            yield Item(body.group(match, "name"), value, in_remark)
        elif not in_remark:
            raise body.place(match.start()).error("a name is missing before this '='.")
        in_remark |= "#" in match[0]


def option_values(body: Text) -> list[tuple[str, Text]]:
    """The options of an `@` line, with their names in lower case."""
    found = (m for m in _ITEM.finditer(body.string) if m["value"])
    return [(match["name"].lower(), body.group(match, "value")) for match in found]


def listed_number(name: str, value: Text | None) -> str:
    """The number that a value starts with, or else 0."""
    if value is None:
        return "0"
    leading = _LEADING.match(value.string)
    number = leading[0] if leading else "0"
    if value.string.partition("#")[0].rstrip(";") != number:
        value.warn(
            f"XPPAUT reads {name}={value.string[:40]} as {number}, since a value in a list is read "
            "only as far as it is a number. If that was not meant, write the number out."
        )
    return number


def start_number(name: str, value: Text) -> str:
    """The value of `x(0)=…`, where XPPAUT keeps a formula only as the history of a delay."""
    leading = _START.match(value.string)
    number = leading[0].strip() if leading else "0"
    if value.string.strip() != number:
        value.warn(
            f"XPPAUT reads {name}(0)={value.string[:40]} as {number}. A formula serves only as the "
            "history of a delay. For a start, write just a number, straight after the '='."
        )
    return number
