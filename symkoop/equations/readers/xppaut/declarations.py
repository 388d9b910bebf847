"""Everything that a file declares, in the file's order, with its formulas parsed."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from symkoop.equations.model.limits import MAX_STATES, TOO_MANY_STATES
from symkoop.equations.model.syntax import Declaration, Node, number, walk
from symkoop.equations.readers.xppaut.grammar import parse_formula
from symkoop.equations.readers.xppaut.resets import Global, read_global
from symkoop.equations.readers.xppaut.statements import OdeStatement
from symkoop.equations.readers.xppaut.text import Text
from symkoop.equations.readers.xppaut.values import (
    Item,
    items,
    listed_number,
    option_values,
    start_number,
)
from symkoop.errors import InputError

_NAME = re.compile(r"(?![\d.]+(?:e\d+)?$)[\w.]+", re.IGNORECASE)


@dataclass
class Declarations:
    equations: list[Declaration] = field(default_factory=list)
    fixed: list[Declaration] = field(default_factory=list)
    constants: list[Declaration] = field(default_factory=list)  # par, number and !derived
    functions: list[Declaration] = field(default_factory=list)
    noises: list[Declaration] = field(default_factory=list)
    aux: list[Declaration] = field(default_factory=list)
    starts: list[Declaration] = field(default_factory=list)
    array_starts: list[tuple[Declaration, int]] = field(default_factory=list)  # formulas, with j
    options: list[tuple[str, Text]] = field(default_factory=list)
    resets: list[Global] = field(default_factory=list)
    maps: list[Declaration] = field(default_factory=list)  # the equations written x(t+1)=…
    histories: dict[str, Text] = field(default_factory=dict)  # x(0)=…, by the name in lower case


def declarations(statements: Iterable[tuple[OdeStatement, int | None]]) -> Declarations:
    found = Declarations()
    remarks: list[Item] = []
    odd: list[Text] = []  # names in lists of parameters, such as q(0), that we cannot give a value
    written: list[str] = []
    formulas = {"equation": found.equations, "fixed": found.fixed, "derived": found.constants}
    formulas["map"] = found.equations
    for each, j in statements:
        if each.kind in (*formulas, "function", "global"):
            written.append(each.body.string)
        if each.kind == "start":
            found.histories[each.name.string.lower()] = each.body
        if each.kind in formulas:
            formulas[each.kind].append(_formula(each))
            if len(found.equations) > MAX_STATES:
                raise each.name.place().error(TOO_MANY_STATES)
            found.maps += found.equations[-1:] if each.kind == "map" else []
        elif each.kind == "global":
            found.resets.append(read_global(each.body))
        elif each.kind == "function":
            found.functions.append(_formula(each, _arguments(each)))
        elif each.kind == "aux":
            found.aux += _output(each)
        elif each.kind == "start" and j is not None:
            found.array_starts.append((_formula(each), j))
        elif each.kind == "start":
            found.starts.append(_number(each.name, start_number(each.name.string, each.body)))
        elif each.kind == "starts":
            found.starts += _listed(each.body)
        elif each.kind == "parameters":
            found.constants += _listed(each.body, odd)
            remarks += [item for item in items(each.body) if item.in_remark and item.value]
        elif each.kind == "noises":
            found.noises += _listed(each.body)
        elif each.kind == "options":
            found.options += option_values(each.body)
        elif each.kind == "unreadable":
            _unreadable(each)
    _pass_over(odd, written)
    found.constants += _needed_remarks(remarks, found)
    return found


def _pass_over(names: list[Text], formulas: list[str]) -> None:
    """To XPPAUT any word can name a parameter. It does nothing unless a formula has it in it."""
    text = (
        " ".join("".join(each.partition("#")[0].lower().split()) for each in formulas)
        if names
        else ""
    )
    for name in names:
        if name.string.lower() in text:
            raise _not_a_name(name)
        state = name.string.removesuffix("(0)")
        name.warn(
            f"to XPPAUT {name.string[:40]!r} is a parameter that nothing uses, so it is ignored."
            + (f" For the start of {state}, write: init {state}=…" if state != name.string else "")
        )


def _not_a_name(name: Text) -> InputError:
    return name.place().error(
        f"{name.string[:40]!r} cannot be a name. Use letters, digits and underscores; if this "
        "line is a comment, start it with #."
    )


def _declaration(name: Text, value: Node, arguments: tuple[str, ...] = ()) -> Declaration:
    if not _NAME.fullmatch(name.string):
        raise _not_a_name(name)
    return Declaration(name.string, value, name.place(), arguments)


def _formula(statement: OdeStatement, arguments: tuple[str, ...] = ()) -> Declaration:
    return _declaration(statement.name, parse_formula(statement.body), arguments)


def _number(name: Text, value: str) -> Declaration:
    return _declaration(name, number(value, name.place()))


def _arguments(function: OdeStatement) -> tuple[str, ...]:
    names = tuple(name.strip() for name in function.arguments.split(","))
    if not all(map(_NAME.fullmatch, names)) or len(set(map(str.lower, names))) < len(names):
        raise function.name.place().error(
            "the arguments of a function must be different names, as in f(u,v)=…, and a start is "
            "written x(0)=…"
        )
    return names


def _output(aux: OdeStatement) -> list[Declaration]:
    """An `aux` has no effect on the flow, so one that cannot be read is left out."""
    try:
        return [_formula(aux)]
    except InputError:
        return []


def _listed(body: Text, odd: list[Text] | None = None) -> list[Declaration]:
    """The items of a list. Those whose names no formula could hold go to `odd`, if it is given."""
    listed = []
    for name, value, in_remark in items(body):
        if in_remark:
            continue
        if value is None and not _NAME.fullmatch(name.string):
            name.warn(
                f"{name.string[:40]!r} is not of the form name=value, and is ignored. A value in a "
                "list must be a plain number."
            )
        elif odd is not None and not _NAME.fullmatch(name.string):
            odd.append(name)
        else:
            listed.append(_number(name, listed_number(name.string, value)))
    return listed


def _needed_remarks(remarks: list[Item], found: Declarations) -> list[Declaration]:
    """To XPPAUT, `par a=1 # b=2` declares b, and a file may depend on that."""
    if not remarks:
        return []
    declared = [*found.equations, *found.fixed, *found.constants, *found.functions, *found.noises]
    trees = [d.value for d in (*declared, *(x for each in found.resets for x in each.changes))]
    trees += [each.level for each in found.resets]
    used = {node.text.lower() for node in walk(trees) if node.kind == "name"}
    missing = used - {each.name.lower() for each in declared} - {"t", "pi"}
    needed = {r.name.string.lower(): r for r in remarks if r.name.string.lower() in missing}
    for name, _, _ in needed.values():
        name.warn(f"'{name.string}' is declared here: to XPPAUT, a list has no comments in it.")
    return [_number(name, listed_number(name.string, value)) for name, value, _ in needed.values()]


def _unreadable(statement: OdeStatement) -> None:
    if statement.name.string != statement.body.string:
        statement.name.warn(
            "XPPAUT ignores a start with a space before its '(0)', so it is ignored here too. "
            "Remove the space."
        )
        return
    if re.match(r"[^\s=]*''", statement.body.string):
        raise statement.name.place().error(
            "an .ode file has only first derivatives. Write x'=v and v'=…, or use a text file."
        )
    raise statement.name.place().error(
        "this is no statement of XPPAUT's. An equation is x'=… or dx/dt=…, and a comment starts "
        "with #."
    )
