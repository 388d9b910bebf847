"""Tokens are cut into statements, and the title is set apart."""

import re
from collections.abc import Iterator

from symkoop.equations.model.limits import MAX_NESTING
from symkoop.equations.readers.text.tokens import Word, plain, tokens

KEYWORDS = ("angle", "embed", "noise")
RESET_FORM = "A reset is written: when v >= 30: v = c, u = u + d."
_NEVER_TITLES = ("angle", "embed")
_PARTNERS = {"(": ")", "[": "]", "{": "}"}
_UNFINISHED = {"SIGN", "TIMES", "POWER", "COMPARE", "EQUALS", "AND", "OR", "NOT", "ROOT", "COLON"}
_DERIVATIVE = re.compile(r"\w+'+(?!\w)|d\s*\w+\s*/\s*d\s*t\b")


def take_title(lines: list[str]) -> tuple[str, int | None]:
    """The title, and the index of its line unless it is only the first comment."""
    comment = ""
    for index, line in enumerate(lines):
        code, _, remark = (part.strip() for part in plain(line).partition("#"))
        if code:
            return (line.partition("#")[0].strip(), index) if _is_title(code) else (comment, None)
        if not comment and re.search(r"\w", remark):
            comment = line.partition("#")[2].strip("#=-* \t")
    return comment, None


def _is_title(code: str) -> bool:
    first = re.match(r"""["'(<“«]?(\w+)""", code)
    if first is None or first[1].lower() in _NEVER_TITLES or _DERIVATIVE.match(code):
        return False
    return not re.search(r"[=*^]", code)


def statements(lines: list[str], file: str | None) -> Iterator[list[Word]]:
    """Each run of tokens up to a `;`, or to a line end outside brackets and after an operand."""
    current: list[Word] = []
    brackets: list[Word] = []
    for number, line in enumerate(lines, 1):
        goes_on = False
        for token in tokens(line, number, file):
            _match_brackets(token, brackets)
            if token.type == "COLON":
                _check_colon(token, current, brackets)
            if token.type == "CONTINUATION":
                goes_on = True
            elif token.type != "SEMICOLON":
                current.append(token)
            elif current:
                yield current
                current = []
        if current and not (goes_on or brackets or _is_unfinished(current)):
            yield current
            current = []
    if brackets:
        raise _unclosed(brackets[-1])
    if current:
        yield current


def is_keyword_statement(statement: list[Word]) -> bool:
    """`angle = 3` is an assignment, since every name is the user's."""
    return statement[0].lower() in KEYWORDS and all(token.type != "EQUALS" for token in statement)


def is_reset(statement: list[Word]) -> bool:
    """`when = 3` is an assignment, since only a reset has a colon."""
    return any(token.type == "COLON" for token in statement)


def _check_colon(colon: Word, before: list[Word], brackets: list[Word]) -> None:
    if brackets or not before or before[0].lower() != "when" or is_reset(before):
        raise colon.place.error(f"unexpected ':'. Remove or replace it. {RESET_FORM}")


def split_at_commas(statement: list[Word]) -> list[list[Word]]:
    """The parts between commas outside brackets. A comma at the end is allowed."""
    parts: list[list[Word]] = [[]]
    depth = 0
    for index, token in enumerate(statement):
        depth += (token.type == "OPEN") - (token.type == "CLOSE")
        if depth or token.type != "COMMA":
            parts[-1].append(token)
        elif parts[-1] and not is_decimal_comma(statement, index):
            parts.append([])
        else:
            raise token.place.error(comma_fault(statement, index))
    return parts if parts[-1] else parts[:-1]


def listed_after_keyword(statement: list[Word], example: str) -> list[list[Word]]:
    """The parts between commas of a statement such as `angle x, y`."""
    first, *rest = split_at_commas(statement)
    if len(first) == 1:
        raise first[0].place.error(f"a list is needed after '{first[0]}', as in: {example}.")
    return [first[1:], *rest]


def is_decimal_comma(statement: list[Word], index: int) -> bool:
    around = statement[max(index - 1, 0) : index + 2]
    if [token.type for token in around] != ["NUMBER", "COMMA", "NUMBER"]:
        return False
    # In `embed x^2,2*y` the comma parts two coordinates.
    return statement[0].lower() != "embed" or statement[index - 2].type != "POWER"


def comma_fault(statement: list[Word], index: int) -> str:
    if not is_decimal_comma(statement, index):
        return "unexpected comma. Remove it."
    return "a number has no comma in it: write 2.5 and not 2,5, and 80000 and not 80,000."


def _is_unfinished(current: list[Word]) -> bool:
    last = current[-1]
    if last.type == "COMMA":  # between assignments it ends the statement, as the line end does
        return is_keyword_statement(current) or is_reset(current)
    return last.type in _UNFINISHED


def _match_brackets(token: Word, brackets: list[Word]) -> None:
    if token.type == "OPEN":
        brackets.append(token)
        if len(brackets) > MAX_NESTING:
            raise token.place.error(
                f"brackets are nested past the limit of {MAX_NESTING}. Give an inner part a name."
            )
    elif token.type == "CLOSE":
        if not brackets:
            raise token.place.error(f"this '{token}' closes no bracket. Remove it, or open one.")
        opening = brackets.pop()
        if _PARTNERS[opening] != token:
            raise token.place.error(f"this '{token}' does not match the '{opening}' before it.")
    elif brackets and token.type in ("EQUALS", "SEMICOLON"):
        if token.type == "EQUALS" and token.place.line == brackets[-1].place.line:
            raise token.place.error("'=' inside brackets. Close them, or write a test with ==.")
        raise _unclosed(brackets[-1])


def _unclosed(bracket: Word) -> Exception:
    return bracket.place.error(f"this '{bracket}' is never closed. Add a '{_PARTNERS[bracket]}'.")
