"""What `delay` sees before time 0.

symkoop holds each state at its start then. SBML asks for two things more: an initial assignment
holds at every earlier time too, so it matters if it uses the time, and nothing has a rate yet.
"""

from dataclasses import replace

from symkoop.equations.model.dependence import Substitution, dependents
from symkoop.equations.model.syntax import Node, name, number, operation, walk
from symkoop.equations.readers.sbml.components import Components


def add_histories(components: Components) -> None:
    """Rewrite the first argument of each delay, in place, so that it holds before time 0 too."""
    quantities, events = components.quantities, components.events
    trees = [tree for x in quantities.values() for tree in (x.initial, x.formula, x.rate) if tree]
    trees += [tree for event in events for tree in event.trees()]
    if not any(map(is_delay, walk(trees))):
        return
    at_any_time, done = _at_any_time(components), dict[Node, Node]()
    for node in walk(trees):
        arguments = [done[each] for each in node.arguments]
        if is_delay(node):
            arguments[0] = at_any_time(arguments[0])
        is_same = tuple(arguments) == node.arguments
        done[node] = node if is_same else replace(node, arguments=tuple(arguments))

    def rewritten(tree: Node | None) -> Node | None:
        return tree and done[tree]

    for x in quantities.values():
        x.initial, x.formula, x.rate = map(rewritten, (x.initial, x.formula, x.rate))
    components.events = [
        replace(
            event,
            trigger=done[event.trigger],
            delay=rewritten(event.delay),
            priority=rewritten(event.priority),
            changes=tuple(replace(each, value=done[each.value]) for each in event.changes),
        )
        for event in events
    ]


def is_delay(node: Node) -> bool:
    return node.kind == "operation" and node.text == "delay"


def _at_any_time(components: Components) -> Substitution:
    quantities, time = components.quantities, components.time
    formulas = {key: x.formula for key, x in quantities.items() if x.formula}
    initials = {key: x.initial for key, x in quantities.items() if x.initial and not x.formula}
    rates = {f"{key}'": x.rate for key, x in quantities.items() if x.rate}
    earlier = formulas | initials | dict.fromkeys(rates, number(0))
    timed = dependents(earlier, [time]) - {time}
    before_start = Substitution({}, lambda use: earlier[use.text] if use.text in timed else None)
    is_early = operation("<", [name(time), number(0)])
    known = {
        key: operation("where", [is_early, before_start(name(key)), name(key)])
        for key in timed & initials.keys()
    }
    formulas |= {key: operation("where", [is_early, number(0), x]) for key, x in rates.items()}
    open_up = dependents(formulas, {*known, *rates}) - known.keys()

    def formula(use: Node) -> Node | None:
        if use.text in rates and any(map(is_delay, walk([rates[use.text]]))):
            raise use.place.error(
                f"a delay of the rate of '{use.text[:-1]}', which has a delay itself, may make a "
                "neutral equation. Only states can be delayed."
            )
        return formulas[use.text] if use.text in open_up else None

    return Substitution(known, formula)
