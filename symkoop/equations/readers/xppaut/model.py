"""From a file's declarations to the model that the builder takes."""

import random
from collections.abc import Mapping
from dataclasses import replace

from symkoop.equations.model.syntax import Declaration, Event, Model, Node, number, operation, walk
from symkoop.equations.readers.xppaut import options, order
from symkoop.equations.readers.xppaut.arithmetic import BUILT_IN
from symkoop.equations.readers.xppaut.declarations import Declarations
from symkoop.equations.readers.xppaut.grammar import parse_formula
from symkoop.equations.readers.xppaut.meaning import Meaning, Term, constant
from symkoop.equations.readers.xppaut.names import INDEX, OdeNames, references
from symkoop.equations.readers.xppaut.resets import Global
from symkoop.equations.readers.xppaut.text import OdeFile
from symkoop.errors import InputError, suggestion


def resolved_model(
    found: Declarations, source: OdeFile, frozen: Mapping[str, float] | None = None
) -> Model:
    names = OdeNames(found)
    meaning = Meaning(names, options.start_time(found), frozen or {})
    # Plain numbers first, since a derived parameter may stand above those that it uses.
    by_need = sorted(found.constants, key=lambda each: each.value.kind != "number")
    constants = [meaning.constant_declaration(each) for each in by_need]
    constants.sort(key=lambda each: names.constant_positions[each.name])
    starts = _starts(found, meaning, source)
    meaning.histories = _histories(found, starts)
    fixed = [meaning.declaration(each) for each in found.fixed]
    functions = [meaning.declaration(f) for f in found.functions if f.name not in names.inlined]
    equations = [meaning.declaration(each) for each in found.equations]
    resets = [_reset(each, meaning) for each in found.resets if each.sign and each.changes]
    for each in found.resets:
        starts = starts if each.sign else _set_at_start(each, starts, meaning)
    if meaning.structural and frozen is None:
        return resolved_model(found, source, meaning.structural)
    _warn_of_conventions(found, meaning, source)

    states = [each.name for each in equations]
    time = [] if "t" in names.values else ["t"]
    noises = [each.name for each in found.noises]
    varying = order.dependants([*states, *time, *noises], [*constants, *fixed, *functions])
    noisy = order.dependants(noises, [*fixed, *functions])
    order.check_derived(constants, varying)
    order.warn_of_stale_values(fixed, functions, varying, source)
    parameters = [each for each in constants if each.name not in meaning.frozen]
    return Model(
        equations=equations,
        assignments=[*parameters, *fixed, *_outputs(found, meaning, varying, noisy)],
        functions=functions,
        starts=starts,
        angles=options.angles(found),
        noises=options.noises(found, source),
        ignore_case=True,
        resets=resets,
        discrete=options.is_discrete(found),
    )


def _reset(found: Global, meaning: Meaning) -> Event:
    level = meaning.term(found.level, {}).node
    test = operation(">=" if found.sign > 0 else "<=", [level, number(0)], found.place)
    changes = _changes(found, meaning, {})
    return Event(test, tuple(changes.values()), values_at_trigger=False, place=found.place)


def _changes(found: Global, meaning: Meaning, known: dict[str, Term]) -> dict[str, Declaration]:
    """Each formula sees the states that those before it set. Parameters change only at the end."""
    changes = {}
    meaning.changed = known
    for each in found.changes:
        target = meaning.names.values.get(each.name.lower())
        is_state = target is not None and target.name in meaning.names.states
        if target is None or not (is_state or target.name in meaning.names.constant_positions):
            raise each.place.error(
                f"'{each.name[:40]}' is no state or parameter, so a 'global' cannot set it."
            )
        if target.name in meaning.structural:
            raise each.place.error(f"'{each.name}' is a bound or a shift, so it cannot change.")
        term = meaning.term(each.value, {})
        changes[target.name] = Declaration(target.name, term.node, each.place)
        known |= {target.name: term} if is_state else {}
    meaning.changed = {}
    return changes


def _set_at_start(found: Global, starts: list[Declaration], meaning: Meaning) -> list[Declaration]:
    """`global 0 t {…}` gives starts by formulas. No other level is exactly zero but by chance."""
    is_start = found.level.text.lower() == "t" and not meaning.start_time
    changes = _changes(found, meaning, {each.name: Term(each.value) for each in starts})
    if not (is_start and changes.keys() <= meaning.names.states):
        raise found.place.error(
            "a 'global' with the sign 0 fires only if a step lands exactly on zero, so it is read "
            "only as global 0 t {…}, to start states. Use the sign 1 or -1."
        )
    return [changes.get(each.name, each) for each in starts]


def _histories(found: Declarations, starts: list[Declaration]) -> dict[str, Node]:
    """To XPPAUT a state's past is the formula in x(0)=…, or else 0, whatever `init` says."""
    histories = {}
    for start in starts:
        written = found.histories.get(start.name.lower())
        try:
            history = number(0) if written is None else parse_formula(written)
        except InputError:  # it is read as a number only, with a warning
            continue
        value = _plain_number(history)
        if value is None or value != _plain_number(start.value):
            histories[start.name] = history
    return histories


def _plain_number(node: Node) -> float | None:
    is_negative = node.kind == "operation" and node.text == "-" and len(node.arguments) == 1
    size = node.arguments[0] if is_negative else node
    return float(size.text) * (-1 if is_negative else 1) if size.kind == "number" else None


def _warn_of_conventions(found: Declarations, meaning: Meaning, source: OdeFile) -> None:
    options.warn_of_backward_time(found)
    start = options.last_option(found, "t0")
    if start is not None and meaning.start_time and meaning.uses_time:
        start.warn(f"time is counted from t0, so the file's t is t + {meaning.start_time:g} here.")
    if meaning.delayed and options.last_option(found, "delay") is None:
        source.warn(
            next(iter(meaning.delayed.values())),
            "XPPAUT ignores delays until '@ delay=' gives the longest. They are not ignored here.",
        )
    for each in found.constants:
        if each.name in meaning.frozen:
            source.warn(
                each.place,
                f"'{each.name}' sets the extent of a sum or a shift, so it is taken as a plain "
                "number, which cannot be overridden.",
            )


def _outputs(
    found: Declarations, meaning: Meaning, varying: set[str], noisy: set[str]
) -> list[Declaration]:
    """The `aux` quantities that can serve as observables under their own names."""
    taken = {*meaning.names.values, *meaning.names.functions, "t", "pi"}
    outputs = []
    known = {*taken, *BUILT_IN, INDEX} - {"delay", "del_shft"}
    for each in found.aux:
        if any(node.text.lower() not in known for node in references(each.value)):
            continue
        meaning.structural.clear()
        try:
            output = meaning.declaration(each)
        except InputError:
            continue
        used = {node.text for node in references(output.value)}
        varies = used & varying and not used & noisy
        if varies and each.name.lower() not in taken and not meaning.structural:
            taken.add(each.name.lower())
            outputs.append(output)
    return outputs


def _starts(found: Declarations, meaning: Meaning, source: OdeFile) -> list[Declaration]:
    """0 unless given. The last one counts, and an array's formula comes after all others."""
    starts = {e.name.lower(): replace(e, value=number(0, e.place)) for e in found.equations}
    meaning.random = random.Random(0)
    formulas = []
    for each, j in found.array_starts:
        if any(node.text.lower() in ("ran", "normal") for node in walk([each.value])):
            source.warn(each.place, "these random starts differ from those that XPPAUT draws.")
        term = meaning.term(each.value, {"t": constant(j, each.place)})  # XPPAUT sets t to j here
        formulas.append(replace(each, value=term.node))
    meaning.random = None
    for each in (*found.starts, *formulas):
        state = starts.get(each.name.lower())
        if state is None:
            near = suggestion(each.name, (equation.name for equation in found.equations))
            raise each.place.error(
                f"'{each.name}' has a start, but no equation.{near or ' Add one, or remove this.'}"
            )
        starts[each.name.lower()] = replace(each, name=state.name)
    return list(starts.values())
