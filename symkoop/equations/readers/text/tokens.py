"""Text becomes tokens. What is pasted from a paper is given its plain spelling here."""

import re
import unicodedata
from collections.abc import Iterator

from lark import Token

from symkoop.equations.model.limits import MAX_NAME_LENGTH
from symkoop.equations.model.syntax import Place

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_FRACTIONS = "¼-¾⅐-⅞"
_LETTER = rf"[^\W{_SUPERSCRIPTS}{_FRACTIONS}]"
_PATTERNS = {
    "SPACE": r"\s+",
    "COMMENT": r"\#.*|\.(?=\s*(?:\#|$))",  # a full stop may end a line, as it does in a paper
    "CONTINUATION": r"\\\s*(?:\#.*)?$",
    "NUMBER": rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|[{_FRACTIONS}]",
    "NAME": rf"(?:(?:np|numpy|math|sp|sympy)\.)?(?!\d){_LETTER}(?:{_LETTER}|[\u0300-\u036f])*"
    r"""(?:\s*['"″‴])*""",
    "SUPERSCRIPT": f"[⁺⁻]?[{_SUPERSCRIPTS}]+",
    "POWER": r"\^|\*\*",
    "COMPARE": "[<>=!]=|[<>≤≥≠]",
    "EQUALS": ":?=",
    "COLON": ":",
    "SIGN": "[+-]",
    "UNKNOWN_PAIR": r"//|/\*",
    "TIMES": "[*/%]",
    "OPEN": r"[(\[{]",
    "CLOSE": r"[)\]}]",
    "COMMA": ",",
    "SEMICOLON": ";",
    "AND": "&&?|∧",
    "OR": "∨",
    "NOT": "[~¬]",
    "BAR": r"\|",
    "ROOT": "√",
    "UNKNOWN": ".",
}
_TOKEN = re.compile("|".join(f"(?P<{kind}>{pattern})" for kind, pattern in _PATTERNS.items()))

# One character for one, so that columns are kept.
_PLAIN = {
    "-": "−–—‐‑‒﹣",
    "*": "×·⋅∙∗•✕⨯",
    "/": "÷∕⁄",
    "'": "′’‘´ʹʼ",
    '"': "”“",
    "^": "ˆ",
    "|": "∣",
    "d": "∂ⅆ",
    "e": "ℯⅇ",
    "h": "ℎ",
    "μ": "\N{MICRO SIGN}",
    "Δ": "\N{INCREMENT}",
    "≤": "⩽≦",
    "≥": "⩾≧",
    " ": "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\u2061\u2062",
}
_TRANSLATION = {ord(odd): plain for plain, odds in _PLAIN.items() for odd in odds}
_STYLED = re.compile("[\uff01-\uff5e\U0001d400-\U0001d7ff]")  # full-width, and italic 𝑥
_SPELLINGS = {"≤": "<=", "≥": ">=", "≠": "!="}
_PRIMES = {"'": 1, '"': 2, "″": 2, "‴": 3}
_DOTTED = re.compile("(.)([\u0307\u0308])([0-9₀-₉]*|_.*)")

_HINTS = {
    "\\": "LaTeX is not read: write \\frac{a}{b} as a/b, and \\alpha as alpha.",
    "//": "A comment starts with #, and whole division is floor(a/b).",
    "/*": "A comment starts with #.",
    "!": "A comment starts with #, and 'not equal' is !=.",
    "'": "Only the name of a state takes a prime.",
    "@": "If this is an XPPAUT file, its name must end in .ode.",
    "?": "A choice is written where(test, a, b).",
    "°": "Angles are in radians: write 30*pi/180.",
    ".": "Python is not run, and a product is written with *.",
}


class Word(Token):
    """A token that knows where it was written."""

    __slots__ = ("place",)
    place: Place


def word(kind: str, text: str, place: Place) -> Word:
    token = Word(kind, text)
    token.place = place
    return token


def tokens(line: str, number: int, file: str | None) -> Iterator[Word]:
    """The tokens of one line."""
    for match in _TOKEN.finditer(plain(line)):
        kind, text = str(match.lastgroup), match[0]
        if kind in ("SPACE", "COMMENT"):
            continue
        place = Place(file, number, match.start() + 1, line)
        if kind.startswith("UNKNOWN"):
            shown = f"'{text}'" if text.isprintable() else f"character U+{ord(text):04X}"
            raise place.error(f"unexpected {shown}. {_HINTS.get(text, 'Remove or replace it.')}")
        if kind == "NAME":
            if len(text) > MAX_NAME_LENGTH:
                raise place.error(f"this name is past the limit of {MAX_NAME_LENGTH} characters.")
            text = _name(text)
        elif kind == "SUPERSCRIPT":
            text = unicodedata.normalize("NFKC", text).replace("−", "-")
        elif kind == "NUMBER" and not text.isascii():
            text = repr(unicodedata.numeric(text))
        yield word(kind, _SPELLINGS.get(text, text), place)


def plain(text: str) -> str:
    if text.isascii():
        return text
    unstyled = _STYLED.sub(lambda match: unicodedata.normalize("NFKC", match[0]), text)
    return unstyled.translate(_TRANSLATION)


def _name(text: str) -> str:
    """The name, with a prime for each order of derivative: ẋ and x′ are both x'."""
    if text.isascii() and text.isidentifier():
        return text
    stem = re.split(r"""[\s'"″‴]""", text)[0]
    order = sum(_PRIMES.get(mark, 0) for mark in text[len(stem) :])
    # Only a single letter takes dots, so that Räuber stays a name.
    if dotted := _DOTTED.fullmatch(unicodedata.normalize("NFD", stem)):
        stem = dotted[1] + dotted[3]
        order += 1 if dotted[2] == "\u0307" else 2
    return unicodedata.normalize("NFC", stem) + "'" * order
