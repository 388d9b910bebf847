"""The grammar of expressions and of what stands left of `=`, and the trees that it makes."""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

from lark import Lark, Transformer, UnexpectedToken, v_args
from lark.lexer import Lexer

from symkoop.equations.model.syntax import Node, call, name, number, operation
from symkoop.equations.readers.text.spellings import FUNCTIONS
from symkoop.equations.readers.text.tokens import Word
from symkoop.equations.symbolic.operations import OPERATIONS, check_argument_count
from symkoop.errors import InputError

_GRAMMAR = """
head: NAME
    | NAME OPEN NUMBER CLOSE
    | NAME OPEN NAME (COMMA NAME)* CLOSE

?expression: either | either IF either ELSE expression -> choice
?either: both | both (OR both)+ -> logic
?both: negation | negation (AND negation)+ -> logic
?negation: comparison | NOT negation -> denial
?comparison: sum (COMPARE sum)*
?sum: product (SIGN product)*
?product: signed (TIMES signed)*
?signed: power | SIGN signed -> sign | ROOT signed -> root
?power: raised | raised POWER signed
?raised: atom | atom SUPERSCRIPT
?atom: NUMBER -> number
    | NAME -> name
    | CONSTANT -> constant
    | OPEN expression CLOSE -> group
    | BAR_OPEN expression BAR_CLOSE -> magnitude
    | callee arguments -> call
    | DELAYED OPEN expression CLOSE -> delayed
    | callee SUPERSCRIPT arguments -> raised_call
    | callee POWER NUMBER arguments -> raised_call
    | PIECEWISE OPEN case (COMMA case)* CLOSE -> piecewise
?callee: FUNCTION | BUILTIN
arguments: OPEN (expression (COMMA expression)*)? CLOSE
case: OPEN expression COMMA expression CLOSE

%declare NUMBER NAME CONSTANT FUNCTION BUILTIN PIECEWISE OPEN CLOSE BAR_OPEN BAR_CLOSE COMMA
%declare SIGN TIMES POWER SUPERSCRIPT ROOT COMPARE AND OR NOT IF ELSE DELAYED
"""


class Head(NamedTuple):
    """The left side of a statement: a name, with whatever is in brackets after it."""

    name: Word
    inside: tuple[Word, ...]


def parse_head(tokens: list[Word]) -> Head | None:
    try:
        return _parser().parse(tokens, start="head")  # type: ignore[return-value]
    except UnexpectedToken:
        return None


def parse_expression(tokens: list[Word]) -> Node:
    """The tree of tokens that have been given their roles."""
    try:
        return _parser().parse(tokens, start="expression")  # type: ignore[return-value]
    except UnexpectedToken as error:
        token = error.token if isinstance(error.token, Word) else None
        raise (tokens[-1] if token is None else token).place.error(
            _fault(token, tokens[-1], set(error.expected))
        ) from None


def _fault(token: Word | None, last: Word, expected: set[str]) -> str:
    if token is None and "NUMBER" in expected:
        return f"the expression ends too soon. Add what follows '{last}'."
    if token is None:
        return "the expression is unfinished: a '|' is not closed, or an 'if' has no 'else'."
    if token.type == "EQUALS":
        return "unexpected '='. A test is written with ==."
    if "NUMBER" in expected:
        return f"a number, a name or a bracket is missing before '{token}'."
    return f"unexpected '{token or 'product'}'. Check the brackets and operators before it."


class _Given(Lexer):
    """The tokens are made beforehand, since their roles depend on the whole file."""

    def __init__(self, configuration: Any) -> None:
        pass

    def lex(self, tokens: Any) -> Iterator[Word]:  # type: ignore[override]
        return iter(tokens)


@cache
def _parser() -> Lark:
    starts = ["head", "expression"]
    return Lark(_GRAMMAR, parser="lalr", lexer=_Given, start=starts, transformer=_Trees())


def _closed(node: Node) -> Node:
    """The node, marked as complete in itself: (x^2) y is plain, though x^2 y is not."""
    return operation("+", [node], node.place) if _ends_in_exponent(node) else node


def _ends_in_exponent(node: Node) -> bool:
    while node.kind == "operation" and node.text == "-" and len(node.arguments) == 1:
        node = node.arguments[0]
    return node.kind == "operation" and node.text == "^"


@v_args(inline=True)
class _Trees(Transformer[Word, Any]):
    def head(self, first: Word, *rest: Word) -> Head:
        return Head(first, rest[1::2])

    def choice(self, taken: Node, word: Word, test: Node, _: Word, otherwise: Node) -> Node:
        return operation("where", [test, taken, otherwise], word.place)

    def logic(self, *parts: Any) -> Node:
        return operation(parts[1].type.lower(), parts[::2], parts[1].place)

    def denial(self, word: Word, test: Node) -> Node:
        return operation("not", [test], word.place)

    def comparison(self, *parts: Any) -> Node:
        tests = [
            operation(str(parts[at]), [parts[at - 1], parts[at + 1]], parts[at].place)
            for at in range(1, len(parts), 2)
        ]
        return tests[0] if len(tests) == 1 else operation("and", tests, parts[1].place)

    def sum(self, total: Node, *rest: Any) -> Node:
        for sign, term in zip(rest[::2], rest[1::2], strict=True):
            total = operation(str(sign), [total, term], sign.place)
        return total

    def product(self, total: Node, *rest: Any) -> Node:
        last_sign, last = "*", total
        for sign, factor in zip(rest[::2], rest[1::2], strict=True):
            if sign == "" and last_sign in ("/", "%"):
                raise sign.place.error(
                    "a product straight after a divisor is ambiguous. Write a/(b*c) or (a/b)*c."
                )
            if sign == "" and _ends_in_exponent(last):
                raise sign.place.error(
                    "a product straight after an exponent or a root is ambiguous. "
                    "Write a^(b*c) or a^b*c."
                )
            key = {"": "*", "%": "mod"}.get(sign, str(sign))
            total, last_sign, last = operation(key, [total, factor], sign.place), sign, factor
        return total

    def sign(self, sign: Word, operand: Node) -> Node:
        return operand if sign == "+" else operation("-", [operand], sign.place)

    def root(self, sign: Word, operand: Node) -> Node:
        return operation("^", [operand, number(0.5, sign.place)], sign.place)

    def power(self, base: Node, sign: Word, exponent: Node) -> Node:
        return operation("^", [base, exponent], sign.place)

    def raised(self, base: Node, exponent: Word) -> Node:
        return _closed(self.power(base, exponent, self.number(exponent)))

    def number(self, token: Word) -> Node:
        return number(token, token.place)

    def name(self, token: Word) -> Node:
        return name(str(token), token.place)

    def constant(self, token: Word) -> Node:
        return operation(str(token), (), token.place)

    def group(self, opening: Word, inside: Node, closing: Word) -> Node:
        return _closed(inside)

    def magnitude(self, opening: Word, inside: Node, closing: Word) -> Node:
        return operation("abs", [inside], opening.place)

    def arguments(self, *parts: Any) -> tuple[Node, ...]:
        return parts[1:-1:2]

    def case(self, *parts: Any) -> tuple[Node, ...]:
        return parts[1:-1:2]

    def call(self, callee: Word, arguments: tuple[Node, ...]) -> Node:
        if callee.type == "FUNCTION":
            return call(str(callee), arguments, callee.place)
        key = FUNCTIONS[callee]
        _, least, most = OPERATIONS[key]
        try:
            check_argument_count(callee, len(arguments), least, 1 if key == "+" else most)
        except InputError as error:
            raise callee.place.error(error.message) from None
        return _closed(operation(key, arguments, callee.place))

    def delayed(self, value: Word, opening: Word, time: Node, closing: Word) -> Node:
        return operation("at", [self.name(value), time], value.place)

    def raised_call(self, callee: Word, *rest: Any) -> Node:
        return self.raised(self.call(callee, rest[-1]), rest[-2])

    def piecewise(self, word: Word, *rest: Any) -> Node:
        node = operation("undefined", (), word.place)
        for value, test in reversed(rest[1::2]):
            node = operation("where", [test, value, node], word.place)
        return node
