"""The features of XPPAUT that make a model something other than equations that can be read."""

import re
from collections.abc import Iterable, Iterator

from symkoop.equations.model.syntax import Place
from symkoop.equations.readers.xppaut.statements import OdeStatement

# Each is named, with what to do about it.
_NOISE = "For white noise, declare it with 'wiener'. Otherwise remove it."
_WRITE_OUT = "Write what it computes as formulas."
_MEMORY = "Replace the memory by further states, such as a chain of linear filters."
_VOLTERRA = ("a Volterra integral equation ('volt', 'int')", _MEMORY)
_ALGEBRAIC = ("an algebraic constraint ('0=', 'solve')", "Solve it for the unknown by hand.")

_COMMANDS = {
    "gr": ("a group ('group')", _WRITE_OUT),
    "ma": ("a Markov process ('markov')", _NOISE),
    "ta": ("a lookup table ('table')", _WRITE_OUT),
    "sp": ("a network operation ('special')", "Write it with sum and shift."),
    "ex": ("external compiled code ('export')", _WRITE_OUT),
    "so": _ALGEBRAIC,
    "v": _VOLTERRA,
    "mksol": ("a solution of the pH tools ('mksol')", _WRITE_OUT),
}
_CALLS = {
    "ran": ("random numbers ('ran')", _NOISE),
    "normal": ("random numbers ('normal')", _NOISE),
    "poisson": ("random numbers ('poisson')", _NOISE),
    "set": ("an assignment inside a formula ('set')", _WRITE_OUT),
    "ishift": ("an address of a variable ('ishift')", "Use shift."),
    "hom_bcs": ("a boundary condition in a formula ('hom_bcs')", "Remove it."),
}
_CALL = re.compile(
    rf"(?<![\w.\]])(?:({'|'.join(_CALLS)})\s*\(|int\s*(?:\[[^\]]{{,40}}\])?\{{)", re.I
)

Feature = tuple[Place, tuple[str, str]]


def refuse_other_than_equations(statements: Iterable[OdeStatement]) -> None:
    """Raise an error at the first such feature, which names every one that the file uses."""
    found = sorted(_features(list(statements)), key=lambda feature: feature[0].line or 0)
    if not found:
        return
    place, (_, remedy) = found[0]
    first, *others = dict.fromkeys(name for _, (name, _) in found)
    more = f" The file also uses {', '.join(others)}." if others else ""
    raise place.error(
        f"this is {first}, and only a system of plain equations can be analysed. {remedy}{more}"
    )


def _features(statements: list[OdeStatement]) -> Iterator[Feature]:
    own = {each.name.string.lower() for each in statements if each.kind == "function"}
    for each in statements:
        if each.kind == "algebraic":
            yield each.name.place(), _ALGEBRAIC
        elif each.kind == "command" and each.body.string:
            yield from _command_features(each)
        if each.kind in ("equation", "function", "fixed", "derived", "map", "global"):
            yield from _formula_features(each, own)


def _command_features(command: OdeStatement) -> Iterator[Feature]:
    word = command.name.string.lower()
    for start, feature in _COMMANDS.items():
        if word.startswith(start):
            yield command.name.place(), feature
            return


def _formula_features(formula: OdeStatement, own: set[str]) -> Iterator[Feature]:
    text = formula.body.string
    comment = text.find("#") % (len(text) + 1)
    for match in _CALL.finditer(text, 0, comment):
        function = (match[1] or "").lower()
        if function not in own:
            yield formula.body.place(match.start()), _CALLS.get(function, _VOLTERRA)
