"""What kind of statement a line is."""

import re
from dataclasses import dataclass
from typing import Literal

from symkoop.equations.readers.xppaut.text import Text

Kind = Literal[
    "equation",
    "start",
    "function",
    "fixed",
    "derived",
    "aux",
    "parameters",
    "starts",
    "noises",
    "options",
    "done",
    "map",
    "global",
    "algebraic",
    "command",  # any other word and its arguments
    "comment",
    "unreadable",
]


@dataclass(frozen=True, slots=True)
class OdeStatement:
    kind: Kind
    name: Text  # what is defined, or the command's word
    body: Text
    arguments: str = ""


_NAME = r"(?P<name>(?:[^\s=/'(\[]|\[[^\[\]=]*+\])++)"
_IGNORED = r"(?:\((?!\s*0\s*\))[^()=]*+\)\s*)?"  # the arguments in c'(c,y)=…
_FORMS: dict[str, Kind] = {
    r"(?P<name>[#%\"]|```|$)": "comment",
    r"(?P<name>@)": "options",
    r"(?P<name>0)\s*=": "algebraic",
    rf"!\s*{_NAME}\s*=": "derived",
    rf"{_NAME}\s*=": "fixed",
    rf"{_NAME}\s*'\s*{_IGNORED}=": "equation",
    rf"d{_NAME}\s*/\s*d\w*\s*{_IGNORED}=": "equation",
    rf"{_NAME}\(\s*0\s*\)\s*=": "start",
    rf"{_NAME}\s*\(\s*t\s*\+\s*1\s*\)\s*=": "map",
    rf"{_NAME}\s*\((?!\s*0\s*\))(?P<arguments>[^()=]*+)\)\s*=": "function",
    r"au[^\s=/'(]*+\s++(?P<name>[^=]*+)=": "aux",
    rf"{_NAME}\s+\(\s*0\s*\)\s*=": "unreadable",
    r"(?P<name>g(?!r)[^\s=/'(]*+)\s++(?=\S)": "global",
    rf"{_NAME}(?:\s+|$)": "command",
}
_PATTERNS = [(re.compile(form, re.IGNORECASE), kind) for form, kind in _FORMS.items()]
# XPPAUT knows a command by its first letter: `p`, `par` and `params` are the same.
_COMMANDS: dict[str, Kind] = {
    "p": "parameters",
    "n": "parameters",
    "i": "starts",
    "w": "noises",
    "d": "done",
}


def statement(line: Text) -> OdeStatement:
    line = line.stripped()
    for pattern, kind in _PATTERNS:
        if match := pattern.match(line.string):
            name = line.group(match, "name").stripped()
            if kind == "command":
                kind = _COMMANDS.get(name.string[0].lower(), kind)
            arguments = match.groupdict().get("arguments", "")
            return OdeStatement(kind, name, line[match.end() :], arguments)
    return OdeStatement("unreadable", line, line)
