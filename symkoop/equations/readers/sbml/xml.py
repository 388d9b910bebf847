"""An SBML file as XML, checked before libSBML sees it: libSBML has no limits of its own."""

import re
from contextlib import suppress
from xml.parsers import expat

from symkoop.equations.readers.decoding import decode
from symkoop.errors import InputError

# libSBML recurses once for each level of nesting, and for each term of a sum or a product.
MAX_DEPTH = 2_000
_DECLARATION = re.compile(r"\s*<\?xml\s[^>]*\?>")
_ENCODING = re.compile(rb"""\s*<\?xml\s[^>]*encoding\s*=\s*["']((?!utf)[\w.-]+)""", re.IGNORECASE)
_PACKAGE = re.compile(r"sbml/level3/version\d+/(\w+)/")
# libSBML reads a <cn> up to its first odd character, and drops the rest without a word.
_WHOLE, _DECIMAL = r"[+-]?[0-9]+", r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)"
_REAL = rf"{_DECIMAL}(?:[eE]{_WHOLE})?"
_WITHOUT_EFFECT = ("annotation", "annotation-xml", "notes")
_NUMBER_FORMS = {  # by its type: the form, with | for <sep/>, and an example
    "real": (_REAL, "0.0015 or 1.5e-3"),
    "integer": (rf"{_WHOLE}(?:\.0*)?", "1000"),
    "e-notation": (rf"{_REAL}\s*\|\s*{_WHOLE}(?:\.0*)?", "1.5<sep/>-3"),
    "rational": (rf"{_WHOLE}(?:\.0*)?\s*\|\s*{_WHOLE}(?:\.0*)?", "1<sep/>3"),
}


def checked_text(data: bytes, file: str) -> str:
    """The bytes as well-formed SBML within the limits, declared as UTF-8, with the lines kept."""
    text = _decoded(data, file)
    if declaration := _DECLARATION.match(text):
        text = "\n" * declaration[0].count("\n") + text[declaration.end() :]
    _Checker(file).check(text)
    return '<?xml version="1.0" encoding="UTF-8"?>' + text


def _decoded(data: bytes, file: str) -> str:
    if declared := _ENCODING.match(data):
        with suppress(LookupError, ValueError):
            return data.decode(declared[1].decode())
    return decode(data, file)[0]  # ids are ASCII, so a guessed code page changes no meaning


class _Checker:
    def __init__(self, file: str) -> None:
        self.file = file
        self.depths: list[int] = []  # of the open elements
        self.is_sum: list[bool] = []
        self.number: list[str] | None = None  # the text of the open <cn>
        self.number_attributes: dict[str, str] = {}
        self.annotations = 0  # how many are open
        self.parser = expat.ParserCreate(namespace_separator=" ")
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._text
        self.parser.EntityDeclHandler = self.parser.SkippedEntityHandler = self._entity

    def check(self, text: str) -> None:
        try:
            self.parser.Parse(text, True)
        except expat.ExpatError as error:
            raise InputError(
                f"this is not well-formed XML: {expat.ErrorString(error.code)}. "
                "Mend it here, or export the model again.",
                self.file,
                error.lineno,
            ) from None

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(" ")[2]
        if not self.depths:
            self._root(tag, attributes)
        elif self.is_sum[-1]:
            self.depths[-1] += 1
        elif tag in ("plus", "times"):
            self.is_sum[-1] = True
        self.annotations += tag in _WITHOUT_EFFECT
        if tag == "cn" and not self.annotations:
            self.number, self.number_attributes = [], attributes
        elif tag == "sep":
            self._text("|")
        self.depths.append(self.depths[-1] + 1 if self.depths else 1)
        self.is_sum.append(False)
        operators = sum(map(attributes.get("formula", "").count, "+-*/^("))  # of Level 1
        if self.depths[-1] + operators > MAX_DEPTH:
            raise self._error(
                f"the nesting here, with the terms of its sums, is past the limit of "
                f"{MAX_DEPTH:,}. Split the formula with assignment rules."
            )

    def _end(self, tag: str) -> None:
        del self.depths[-1], self.is_sum[-1]
        tag = tag.rpartition(" ")[2]
        self.annotations -= tag in _WITHOUT_EFFECT
        if tag == "cn" and self.number is not None:
            self._check_number("".join(self.number).strip(), self.number_attributes)
            self.number = None

    def _text(self, text: str) -> None:
        if self.number is not None:
            self.number.append(text)

    def _check_number(self, text: str, attributes: dict[str, str]) -> None:
        kind = attributes.get("type", "real").strip()
        form, example = _NUMBER_FORMS.get(kind, _NUMBER_FORMS["real"])
        shown = " ".join(text[:60].replace("|", "<sep/>").split())
        if attributes.get("base", "10").strip() != "10":
            raise self._error(f"the number '{shown}' is not in base 10, as SBML requires.")
        if not re.fullmatch(form, text) and text.upper().lstrip("+-") not in ("INF", "NAN"):
            raise self._error(
                f"'{shown}' is not a number of the type {kind[:20]}. Write one as in {example}."
            )

    def _root(self, tag: str, attributes: dict[str, str]) -> None:
        if tag != "sbml":
            raise self._error(
                f"this is XML, but not SBML: its outermost element is <{tag[:60]}>, not <sbml>."
            )
        for key, value in attributes.items():
            space, _, attribute = key.rpartition(" ")
            package = found[1] if (found := _PACKAGE.search(space)) else space[:100]
            if attribute == "required" and value.strip() in ("true", "1") and package != "comp":
                raise self._error(
                    f"the model requires the SBML package '{package}', which symkoop does not "
                    "read. It reads SBML's core, and 'comp'."
                )

    def _entity(self, name: str, *details: object) -> None:
        raise self._error(
            f"the XML entity '{name[:60]}' is refused, since entities can expand without bound "
            "or read other files. Write its text in its place."
        )

    def _error(self, message: str) -> InputError:
        return InputError(message, self.file, self.parser.CurrentLineNumber)
