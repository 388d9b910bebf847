"""The statements of a system file become a Model."""

from collections.abc import Collection, Iterable

from symkoop.equations.lowering.builder import constant_value
from symkoop.equations.model import syntax
from symkoop.equations.model.limits import MAX_FILE_BYTES, MAX_STATES, TOO_MANY_STATES
from symkoop.equations.model.syntax import Declaration, Model, Node
from symkoop.equations.readers.decoding import TOO_LONG, plain_lines
from symkoop.equations.readers.text.grammar import parse_expression
from symkoop.equations.readers.text.heads import TextStatement, read_statement
from symkoop.equations.readers.text.noises import noise_in_title, read_noises
from symkoop.equations.readers.text.resets import read_reset
from symkoop.equations.readers.text.roles import Scope, with_roles
from symkoop.equations.readers.text.statements import (
    KEYWORDS,
    is_keyword_statement,
    is_reset,
    listed_after_keyword,
    split_at_commas,
    statements,
    take_title,
)
from symkoop.equations.readers.text.tokens import Word
from symkoop.errors import InputError, suggestion
from symkoop.support.options import checked_option


def read_model(text: str, name: str, file: str | None = None) -> Model:
    lines = _lines(text, file)
    title, title_line = take_title(lines)
    untitled = ["" if index == title_line else line for index, line in enumerate(lines)]
    model = Model(name=name, title=title, file=file)
    declared, keyworded = _sort_statements(statements(untitled, file), model)
    if title_line is not None and (first := noise_in_title(lines, title_line, file, declared)):
        keyworded[:0] = _sort_statements(first, model)[1]
        model.title, title_line = take_title(lines[:title_line])
    for tokens in keyworded:
        model.noises += read_noises(tokens) if tokens[0].lower() == "noise" else []
    _find_kind(declared, model)
    scope = _scope(declared, {each.name for each in model.noises}, model.time_name)
    for statement in declared:
        _declare(statement, scope, model)
    for tokens in keyworded:
        if is_reset(tokens):
            model.resets.append(read_reset(tokens, lambda part: _expression(part, scope)))
        elif tokens[0].lower() != "noise":
            (_angles if tokens[0].lower() == "angle" else _embedding)(tokens, scope, model)
    model.warnings += dict.fromkeys(scope.warnings)
    if title_line is not None:
        model.warnings += _mistaken_title(title, syntax.Place(file, title_line + 1), scope)
    return model


def read_expression(text: str, scope: Scope) -> Node:
    """One expression on its own: an observable, say."""
    found = list(statements(_lines(text, None), None))
    if len(found) != 1:
        raise InputError(f"one expression is needed, not {text[:60]!r}.")
    return _expression(found[0], scope)


def _lines(text: str, file: str | None) -> list[str]:
    if len(text) > MAX_FILE_BYTES:
        raise InputError(f"the text is {TOO_LONG}", file)
    return plain_lines(text).split("\n")


def _expression(tokens: list[Word], scope: Scope, arguments: Collection[str] = ()) -> Node:
    return parse_expression(with_roles(tokens, scope, arguments))


def _sort_statements(
    found: Iterable[list[Word]], model: Model
) -> tuple[list[TextStatement], list[list[Word]]]:
    """Those with `=`, and those with a keyword. The options go straight into the model."""
    declared, keyworded = [], []
    in_options, states = False, 0
    for tokens in found:
        if [token.lower() for token in tokens[:3]] == ["[", "solve", "]"]:
            in_options, tokens = True, tokens[3:]
        if in_options:
            for part in split_at_commas(tokens):
                _option(part, model)
        elif is_keyword_statement(tokens) or is_reset(tokens):
            keyworded.append(tokens)
        else:
            for statement in map(read_statement, split_at_commas(tokens)):
                declared.append(statement)
                states += statement.name.count("'") if statement.kind == "equation" else 0
                states += statement.kind == "map"
                if states > MAX_STATES:
                    raise statement.place.error(f"there are {TOO_MANY_STATES}")
    return declared, keyworded


def _find_kind(declared: list[TextStatement], model: Model) -> None:
    """A file with x(n+1) on a left side is a map, whose time is n."""
    first = next((each for each in declared if each.kind == "map"), None)
    if first is not None:
        model.discrete, model.time_name = True, first.step
    for each in declared:
        if first is None and each.earlier:
            raise each.place.error(
                f"only the start can be given, at time 0: {each.name}(0) = ... "
                "Before then a state holds its start."
            )
        if first and (each.kind == "equation" or any(x.endswith("'") for x in each.right)):
            raise each.place.error(
                f"this has a rate, but line {first.place.line} is a map, and a file cannot mix "
                "maps and rates. Write every equation in one form."
            )
        if first and each.step not in ("", first.step):
            raise each.place.error(
                f"line {first.place.line} counts the steps with {first.step}. Use it here too."
            )


def _scope(declared: list[TextStatement], noises: set[str], t: str) -> Scope:
    states = {
        each.name[:end]
        for each in declared
        if each.kind == "equation"
        for end in range(len(each.name.rstrip("'")), len(each.name))
    } | {each.name for each in declared if each.kind == "map"}
    assigned = {each.name for each in declared if each.kind == "assignment"} | noises
    users: dict[str, list[str]] = {}
    for each in declared:
        if each.kind in ("assignment", "function"):
            for token in each.right:
                if token.type == "NAME" and token not in each.arguments:
                    users.setdefault(token.rstrip("'"), []).append(each.name)
    time = set() if t in assigned else {t}
    varying = _reached(states | time | noises, users)
    # Time shifted or scaled, unlike a function of it, may be what a delay is written with.
    shifted = [each for each in declared if each.kind == "assignment" and t in each.right]
    times = {t, *(each.name for each in shifted if time and "(" not in each.right)}
    functions = {each.name for each in declared if each.kind == "function"}
    return Scope(states, assigned, functions, varying & assigned, times, time=t)


def _reached(sources: set[str], users: dict[str, list[str]]) -> set[str]:
    reached, waiting = set(sources), list(sources)
    while waiting:
        fresh = set(users.get(waiting.pop(), ())) - reached
        reached |= fresh
        waiting += fresh
    return reached


def _declare(statement: TextStatement, scope: Scope, model: Model) -> None:
    kind, name, place, right, arguments, _, earlier = statement
    name = syntax.earlier_name(name, model.time_name, earlier) if earlier else name
    value = _expression(right, scope, arguments)
    if kind == "equation":
        state = name.rstrip("'")
        model.equations += syntax.first_order_equations(state, name.count("'"), value, place)
    else:
        lists = {"assignment": model.assignments, "function": model.functions}
        lists["map"] = model.equations
        lists.get(kind, model.starts).append(Declaration(name, value, place, arguments))


def _angles(tokens: list[Word], scope: Scope, model: Model) -> None:
    """A period belongs to all the names since the last period."""
    waiting: list[Word] = []
    for part in listed_after_keyword(tokens, "angle x, y"):
        words = [token.lower() for token in part]
        cut = words.index("period", 1) if "period" in words[1:] else len(part)
        for token in part[:cut]:
            if token.type != "NAME":
                raise token.place.error("a state is needed here, as in: angle x period 1.")
        waiting += part[:cut]
        if cut == len(part) - 1:
            raise part[cut].place.error("the period is missing, as in: angle x period 1.")
        if cut < len(part):
            period = _expression(part[cut + 1 :], scope)
            model.angles += [Declaration(str(each), period, each.place) for each in waiting]
            waiting = []
    model.angles += [Declaration(str(each), syntax.full_turn(), each.place) for each in waiting]


def _embedding(tokens: list[Word], scope: Scope, model: Model) -> None:
    model.embedding += [
        _expression(part, scope) for part in listed_after_keyword(tokens, "embed log(x), y")
    ]


def _option(tokens: list[Word], model: Model) -> None:
    name, place = tokens[0].lower(), tokens[0].place
    if len(tokens) < 3 or tokens[1].type != "EQUALS" or name.endswith("'"):
        raise place.error(
            "only options, such as samples = 80000, may follow [solve]. Move this above it."
        )
    if name in model.options:
        raise place.error(f"the option '{name}' is given twice. Remove one.")
    try:
        model.options[name] = checked_option(name, _option_value(tokens[2:]))
    except InputError as error:
        raise error if error.line else place.error(error.message) from None


def _option_value(tokens: list[Word]) -> str | float:
    if len(tokens) == 1 and tokens[0].lower() != "pi":
        return tokens[0].lower()
    return constant_value(_expression(tokens, Scope((), (), ())))


def _mistaken_title(title: str, place: syntax.Place, scope: Scope) -> list[str]:
    first, *rest = title.replace(",", " ").split()
    if first == "noise" and len(rest) in (1, 2) and rest[0] in (*scope.assigned, "e", "t", "pi"):
        cause = f"'{rest[0]}' has a value. To declare a noise, give it another name"
        return [place.warning(f"this line is read as a title, since {cause}.")]
    hint = suggestion(first, KEYWORDS) if first.lower() != "noise" else ""
    if hint and rest and rest[0] in scope.states:
        return [place.warning(f"this line is read as a title.{hint}")]
    return []
