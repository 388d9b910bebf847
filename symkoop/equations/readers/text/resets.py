"""The statement `when v >= 30: v = c, u = u + d`."""

from collections.abc import Callable

from symkoop.equations.model.syntax import Declaration, Event, Node
from symkoop.equations.readers.text.statements import RESET_FORM, split_at_commas
from symkoop.equations.readers.text.tokens import Word

_TESTS = {"<", "<=", ">", ">=", "==", "!=", "and", "or", "not", "where"}


def read_reset(tokens: list[Word], expression: Callable[[list[Word]], Node]) -> Event:
    colon = next(at for at, token in enumerate(tokens) if token.type == "COLON")
    if colon in (1, len(tokens) - 1):
        missing = "test" if colon == 1 else "change"
        raise tokens[colon].place.error(f"this reset has no {missing}. {RESET_FORM}")
    test = expression(tokens[1:colon])
    if test.kind == "number" or (test.kind == "operation" and test.text not in _TESTS):
        raise tokens[1].place.error(f"a test is needed here, with a comparison. {RESET_FORM}")
    changes = []
    for target, *rest in split_at_commas(tokens[colon + 1 :]):
        if target.type != "NAME" or len(rest) < 2 or rest[0].type != "EQUALS":
            raise target.place.error(f"a state and its new value are needed here. {RESET_FORM}")
        changes.append(Declaration(str(target), expression(rest[1:]), target.place))
    return Event(test, tuple(changes), values_at_trigger=False, place=tokens[0].place)
