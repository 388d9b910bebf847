"""The rate of change of a syntax tree, by the chain rule."""

from collections.abc import Callable

from symkoop.equations.model.syntax import Node, number, operation, walk

ZERO, ONE = number(0), number(1)


def _op(key: str, *arguments: Node) -> Node:
    return operation(key, arguments)


# f′(x), from x and f(x).
_SLOPES: dict[str, Callable[[Node, Node], Node]] = {
    "exp": lambda x, f: f,
    "log": lambda x, f: _op("/", ONE, x),
    "sqrt": lambda x, f: _op("/", number(0.5), f),
    "cbrt": lambda x, f: _op("/", f, _op("*", number(3), x)),
    "sin": lambda x, f: _op("cos", x),
    "cos": lambda x, f: _op("-", _op("sin", x)),
    "tanh": lambda x, f: _op("-", ONE, _op("square", f)),
}


def rate_of_change(formula: Node, rate_of_name: Callable[[str], Node | None]) -> Node | None:
    """d/dt of a formula, given that of each name. None if it may jump, or has a rare function."""
    rates: dict[Node, Node] = {}
    for node in walk([formula]):
        inner = [rates[each] for each in node.arguments]
        if node.kind == "name":
            rate = rate_of_name(node.text)
        else:
            rate = ZERO if all(each is ZERO for each in inner) else _chain_rule(node, inner)
        if rate is None:
            return None
        rates[node] = rate
    return rates[formula]


def _chain_rule(node: Node, inner: list[Node]) -> Node | None:
    key, parts = node.text, node.arguments
    if key in ("+", "-"):
        return _op(key, *inner)
    if key == "*":
        return _op("+", *(_op("*", *parts[:at], x, *parts[at + 1 :]) for at, x in enumerate(inner)))
    if key == "/":
        return _op("/", _op("-", inner[0], _op("*", node, inner[1])), parts[1])
    if key == "^":
        base, power = parts
        by_base = _op("*", power, _op("^", base, _op("-", power, ONE)), inner[0])
        by_power = ZERO if inner[1] is ZERO else _op("*", node, _op("log", base), inner[1])
        return _op("+", by_base, by_power)
    if key in _SLOPES and len(parts) == 1:
        return _op("*", _SLOPES[key](parts[0], node), inner[0])
    return None
