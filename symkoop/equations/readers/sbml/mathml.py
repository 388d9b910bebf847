"""SBML's formulas, as libSBML parsed them, become syntax trees with their functions written out."""

import math
import re
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import libsbml

from symkoop.equations.model.recursion import Recursive, run
from symkoop.equations.model.syntax import NOWHERE, Node, Place, name, number, operation
from symkoop.equations.symbolic.operations import OPERATIONS, check_argument_count
from symkoop.errors import InputError, suggestion

MAX_PARTS = 200_000  # numbers, names and operations, once the functions are written out
AVOGADRO = 6.02214179e23  # the value that the specification fixes
_LEVEL_1_NAME = re.compile(r"(?<![\w.])[A-Za-z_]\w*\b(?!\s*\()")

_CIRCULAR = ("sin", "cos", "tan", "sec", "csc", "cot")
_TRIGONOMETRIC = (*_CIRCULAR, *(f"{each}h" for each in _CIRCULAR))
_SAME = (*_TRIGONOMETRIC, "abs", "ceiling", "floor", "exp", "factorial")
_KEYS = {
    getattr(libsbml, f"AST_{kind}"): key
    for kind, key in {
        **{f"FUNCTION_{each.upper()}": each for each in _SAME},
        **{f"FUNCTION_ARC{each.upper()}": f"a{each}" for each in _TRIGONOMETRIC},
        **{f"FUNCTION_{each.upper()}": each for each in ("min", "max", "root", "quotient")},
        **{f"LOGICAL_{each.upper()}": each for each in ("and", "or", "not", "xor", "implies")},
        **{"PLUS": "+", "MINUS": "-", "TIMES": "*", "DIVIDE": "/", "POWER": "^"},
        **{"FUNCTION_POWER": "^", "FUNCTION_LN": "log", "FUNCTION_LOG": "log to base"},
        **{"FUNCTION_REM": "fmod", "FUNCTION_PIECEWISE": "piecewise"},
        **{"RELATIONAL_EQ": "==", "RELATIONAL_NEQ": "!=", "RELATIONAL_LT": "<"},
        **{"RELATIONAL_LEQ": "<=", "RELATIONAL_GT": ">", "RELATIONAL_GEQ": ">="},
        **{"CONSTANT_E": "e", "CONSTANT_PI": "pi"},
    }.items()
}
_CONSTANTS = {
    libsbml.AST_CONSTANT_TRUE: 1,
    libsbml.AST_CONSTANT_FALSE: 0,
    libsbml.AST_NAME_AVOGADRO: AVOGADRO,
}
_OF_NOTHING = {"+": 0, "*": 1, "and": 1, "or": 0, "xor": 0}


class Formulas:
    """Reads the formulas of one model. `rateOf(x)` becomes the name x′, noted in `rates_used`."""

    def __init__(self, model: Any, ids: frozenset[str], time: str) -> None:
        self.ids, self.time = ids, time
        self.functions = {each.getId(): each for each in model.getListOfFunctionDefinitions()}
        self.rates_used: dict[str, Place] = {}
        self._open: set[str] = set()
        self._parts = 0

    def tree(self, holder: Any, place: Place, local: Mapping[str, Node] | None = None) -> Node:
        """The <math> of a rule, a kinetic law or the like. `local` names hide the model's own."""
        formula = _level_1_formula(holder) if holder.getLevel() == 1 else holder.getMath()
        if formula is None:
            raise place.error("the formula is missing, or cannot be read.")
        return run(self._convert(formula, local or {}, place))

    def _convert(self, formula: Any, local: Mapping[str, Node], place: Place) -> Recursive[Node]:
        self._parts += 1
        if self._parts > MAX_PARTS:
            raise place.error(
                f"with their functions written out, the formulas are past the limit of "
                f"{MAX_PARTS:,} parts. Use a smaller model, or nest fewer calls."
            )
        kind = formula.getType()
        if kind == libsbml.AST_NAME:
            key = formula.getName()
            if key not in local and key not in self.ids:
                raise place.error(f"'{key}' is not defined.{suggestion(key, self.ids)}")
            return local.get(key) or name(key, place)
        if kind == libsbml.AST_NAME_TIME:
            return name(self.time, place)
        if kind in _CONSTANTS:
            return number(_CONSTANTS[kind], place)
        if formula.isNumber():
            return _number(formula, place)
        arguments = []
        for at in range(formula.getNumChildren()):
            arguments.append((yield self._convert(formula.getChild(at), local, place)))
        if kind in _KEYS:
            return _operation(_KEYS[kind], arguments, place)
        if kind == libsbml.AST_FUNCTION:
            return (yield self._call(formula.getName(), arguments, place))
        if kind == libsbml.AST_FUNCTION_RATE_OF:
            return self._rate_of(arguments, place)
        if kind == libsbml.AST_FUNCTION_DELAY:
            _check_count("delay", arguments, 2, 2, place)
            return operation("delay", arguments, place)
        raise place.error(f"'{formula.getName()}' is not part of SBML's core mathematics.")

    def _call(self, function: str, arguments: list[Node], place: Place) -> Recursive[Node]:
        definition = self.functions.get(function)
        if definition is None or definition.getBody() is None:
            raise place.error(f"the function '{function}' is not defined.")
        if function in self._open:
            raise place.error(f"the function '{function}' calls itself, which SBML forbids.")
        # Before Level 3 Version 2, programs wrote these as functions with a stand-in for a body.
        meaning = re.search(r"sbml\.org/annotations/(\w+)", definition.getAnnotationString())
        if meaning and meaning[1] == "distribution":
            raise place.error(f"the function '{function}' draws random numbers, which is refused.")
        if meaning and "wiki/Derivative" in definition.getAnnotationString():
            return self._rate_of(arguments, place)
        count = definition.getNumArguments()
        _check_count(function, arguments, count, count, place)
        bound = {definition.getArgument(at).getName(): arguments[at] for at in range(count)}
        self._open.add(function)
        body = yield self._convert(definition.getBody(), bound, place)
        self._open.remove(function)
        return body

    def _rate_of(self, arguments: list[Node], place: Place) -> Node:
        if len(arguments) != 1 or arguments[0].kind != "name":
            raise place.error("rateOf takes one argument, which must be an id.")
        self.rates_used.setdefault(arguments[0].text, place)
        return name(f"{arguments[0].text}'", place)


def _level_1_formula(holder: Any) -> Any:
    """Level 1 has formulas as text, in which libSBML would take a species `Pi` for the number."""
    formula = libsbml.parseFormula(_LEVEL_1_NAME.sub(r"_\g<0>", holder.getFormula()))
    pending = [] if formula is None else [formula]
    while pending:
        part = pending.pop()
        pending += map(part.getChild, range(part.getNumChildren()))
        if part.getType() == libsbml.AST_NAME:
            part.setName(part.getName()[1:])
    return formula


def _number(formula: Any, place: Place) -> Node:
    if formula.isRational():
        parts = formula.getNumerator(), formula.getDenominator()
        return operation("/", [number(each, place) for each in parts], place)
    value = formula.getValue()
    if formula.getType() == libsbml.AST_REAL_E and math.isfinite(value):  # libSBML rounds twice
        digits, _, power = repr(formula.getMantissa()).partition("e")
        value = float(f"{digits}e{int(power or 0) + formula.getExponent()}")
    return any_number(value, place)


def any_number(value: float, place: Place = NOWHERE) -> Node:
    """A number, which SBML allows to be infinite or NaN."""
    if math.isinf(value):
        return operation("+" if value > 0 else "-", [operation("infinity", (), place)], place)
    return operation("undefined", (), place) if math.isnan(value) else number(value, place)


def _operation(key: str, arguments: list[Node], place: Place) -> Node:
    def make(key: str, *operands: Node | int) -> Node:
        nodes = (each if isinstance(each, Node) else number(each, place) for each in operands)
        return operation(key, nodes, place)

    if not arguments and key in _OF_NOTHING:
        return number(_OF_NOTHING[key], place)
    if key == "piecewise":
        value = arguments.pop() if len(arguments) % 2 else make("undefined")
        for taken, test in reversed(list(zip(arguments[::2], arguments[1::2], strict=True))):
            value = make("where", test, taken, value)
        return value
    if key == "xor":
        return make("mod", make("+", *(make("!=", each, 0) for each in arguments)), 2)
    if key in ("<", "<=", ">", ">=", "==") and len(arguments) > 2:
        return make("and", *(make(key, *pair) for pair in pairwise(arguments)))
    if key in ("and", "or", "min", "max") and len(arguments) == 1:
        return arguments[0] if key in ("min", "max") else make("!=", arguments[0], 0)
    if key in OPERATIONS:
        _check_count(key, arguments, OPERATIONS[key].least, OPERATIONS[key].most, place)
        return make(key, *arguments)
    _check_count(key, arguments, 2, 2, place)
    first, second = arguments
    if key == "implies":
        return make("or", make("not", first), second)
    if key == "quotient":
        return make("trunc", make("/", first, second))
    literal = float(first.text) if first.kind == "number" else None
    if key == "root":
        named = {2.0: "sqrt", 3.0: "cbrt"}.get(literal or 0.0)
        return make(named, second) if named else make("^", second, make("/", 1, first))
    return make("log10", second) if literal == 10 else make("log", second, first)


def _check_count(function: str, arguments: list[Node], least: int, most: int, place: Place) -> None:
    try:
        check_argument_count(function, len(arguments), least, most)
    except InputError as error:
        raise place.error(error.message) from None
