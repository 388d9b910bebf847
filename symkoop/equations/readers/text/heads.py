"""What the left side of a statement declares."""

import re
from itertools import pairwise, takewhile
from typing import Literal, NamedTuple

from symkoop.equations.model.syntax import Place
from symkoop.equations.readers.text.grammar import parse_head
from symkoop.equations.readers.text.statements import KEYWORDS, RESET_FORM
from symkoop.equations.readers.text.tokens import Word, word
from symkoop.errors import suggestion

_ORDER = r"(?:\^|\*\*)?([0-9]{0,2})"
_STATE = r"([^\W\d][\w\u0300-\u036f]*'*)(?:\(t\))?"
_LEIBNIZ = re.compile(rf"d{_ORDER}(?:{_STATE}|\({_STATE}\))/dt{_ORDER}")
_OPERATOR = re.compile(rf"d{_ORDER}/dt{_ORDER}(?:{_STATE}|\({_STATE}\))")
_SHIFTED = re.compile(r"(\w+) [(\[] (?:([^\W\d]\w*) )?([-+] [0-9]{1,9}) [)\]]")
_XPPAUT = {"par", "param", "params", "init", "aux", "number", "done"}


class TextStatement(NamedTuple):
    kind: Literal["equation", "map", "assignment", "function", "start"]
    name: str  # of an equation, with its primes
    place: Place
    right: list[Word]
    arguments: tuple[str, ...] = ()
    step: str = ""  # of a map: the n of x(n+1)
    earlier: int = 0  # of a start: the 1 of x(-1)


def read_statement(tokens: list[Word]) -> TextStatement:
    """A statement of the form `left = right`, with its right side still in tokens."""
    equals = next((at for at, token in enumerate(tokens) if token.type == "EQUALS"), None)
    place = tokens[0].place
    if equals is None:
        raise place.error(_not_a_statement(tokens))
    left, right = tokens[:equals], tokens[equals + 1 :]
    if not right:
        raise tokens[equals].place.error("nothing follows this '='. Add a value.")
    for token in right:
        if token.type == "EQUALS":
            raise token.place.error(_second_equals(token, tokens))
    if (shifted := _SHIFTED.fullmatch(" ".join(left))) and left[0].type == "NAME":
        name, step, shift = shifted[1], shifted[2], int(shifted[3].replace(" ", ""))
        if step and shift == 1:
            return TextStatement("map", name, place, right, step=step)
        if not step and shift < 0:
            return TextStatement("start", name, place, right, earlier=-shift)
        raise place.error(
            f"a map gives the next value, as in {name}(n+1) = {name}(n) + {name}(n-1). "
            "Shift the steps so that it does."
        )
    head = parse_head(_with_primes(left)) if left else None
    if head is None or "." in head.name:
        raise place.error(_wrong_left_side(left))
    name, inside = str(head.name), tuple(map(str, head.inside))
    if inside and head.inside[0].type == "NUMBER":
        if float(inside[0]) != 0:
            raise place.error(f"only the start can be given, at time 0: {name}(0) = ...")
        return TextStatement("start", name, place, right)
    if name.endswith("'"):
        if inside not in ((), ("t",)):
            raise place.error(f"a derivative is by time: write {name} = ...")
        return TextStatement("equation", name, place, right)
    return TextStatement("function" if inside else "assignment", name, place, right, inside)


def _with_primes(left: list[Word]) -> list[Word]:
    """dx/dt, d²x/dt² and d/dt x, as x' and x''."""
    if "/" not in left:
        return left
    for end in range(min(len(left), 16), 2, -1):
        text = "".join(left[:end])
        if match := _LEIBNIZ.fullmatch(text):
            above, bare, bracketed, below = match.groups()
        elif match := _OPERATOR.fullmatch(text):
            above, below, bare, bracketed = match.groups()
        else:
            continue
        is_two_names = any(
            a.type == b.type == "NAME" and a not in ("d", "dt") for a, b in pairwise(left[:end])
        )
        if above == below and int(above or 1) and not is_two_names:
            primes = "'" * int(above or 1)
            return [word("NAME", (bare or bracketed) + primes, left[0].place), *left[end:]]
    return left


def _second_equals(equals: Word, tokens: list[Word]) -> str:
    above = list(takewhile(lambda token: token.place.line != equals.place.line, tokens))
    if above:
        last = above[-1]
        return f"a second '=': line {last.place.line} ends with '{last}', so it goes on here."
    return "a second '='. Part statements by a line end or a comma, and write a test with ==."


def _not_a_statement(tokens: list[Word]) -> str:
    first = tokens[0]
    if first == "%":
        return "a comment starts with #."
    if first.type in ("SIGN", "TIMES", "POWER"):
        return f"a statement cannot start with '{first}'. To go on, end the line above with it."
    if first.lower() in _XPPAUT:
        return "this looks like XPPAUT's format, which is read from a file whose name ends in .ode."
    hint = suggestion(first, KEYWORDS) if first.type == "NAME" else ""
    if first == "[":
        hint = " The only section is [solve]."
    return f"this is not a statement: it has no '='.{hint or ' A comment starts with #.'}"


def _wrong_left_side(left: list[Word]) -> str:
    if not left:
        return "nothing stands before this '='. Add a name."
    if left[0].type in ("SIGN", "TIMES", "POWER") or left[0].lower() in _XPPAUT:
        return _not_a_statement(left)
    if left[0].lower() == "when":
        return f"a colon must follow the test, and a test for equality is ==. {RESET_FORM}"
    if left[0].lower() == "angle":
        return "an angle is declared without '=': angle x period 1."
    if left[0].lower() == "noise":
        return (
            "a noise is declared without '=': noise w. Its strength is a factor in the equations."
        )
    if re.fullmatch(r"d\w+/d\w+", "".join(left)):
        return "a derivative is by t: write dx/dt."
    return (
        "the left side must be one of dx/dt, x', x'', x(n+1), a, f(u) and x(0). "
        "Move everything else to the right side."
    )
