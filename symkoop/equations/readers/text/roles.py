"""Each token of an expression is given its role, which depends on what the file declares.

`f(x)` is a call or a product, `|` opens or closes, and a product may have no sign at all. Once
that is settled the grammar has one reading.
"""

from collections.abc import Collection
from dataclasses import dataclass, field

from symkoop.equations.model.syntax import Place
from symkoop.equations.readers.text.spellings import CAUTIONS, FUNCTIONS, TRUTHS, WORDS
from symkoop.equations.readers.text.statements import comma_fault
from symkoop.equations.readers.text.tokens import Word, word

_ENDS = {"NUMBER", "NAME", "CONSTANT", "CLOSE", "BAR_CLOSE", "SUPERSCRIPT"}
_CALLED = {"FUNCTION", "BUILTIN", "PIECEWISE", "DELAYED"}
_EQUALITIES = {("BUILTIN", "eq"), ("BUILTIN", "ne")}
_STARTS = {"NUMBER", "NAME", "CONSTANT", "OPEN", "BAR_OPEN", "ROOT", *_CALLED}


@dataclass
class Scope:
    """The names that a file declares."""

    states: Collection[str]
    assigned: Collection[str]
    functions: Collection[str]
    varying: Collection[str] = ()  # assigned names that depend on a state or on time
    times: Collection[str] = ("t",)  # time, and names such as s in s = t - 1
    spellings: dict[str, str] = field(default_factory=dict)  # by lower case, if case is ignored
    warnings: list[str] = field(default_factory=list)
    time: str = "t"  # in a map, the n of x(n+1)


@dataclass
class _Bracket:
    kind: str  # "PLAIN", "CASE", or the role of the name that it follows
    open_bars: int = 0


def with_roles(tokens: list[Word], scope: Scope, arguments: Collection[str] = ()) -> list[Word]:
    return _RoleAssigner(tokens, scope, arguments).run()


class _RoleAssigner:
    def __init__(self, tokens: list[Word], scope: Scope, arguments: Collection[str]) -> None:
        self.tokens, self.scope, self.arguments = tokens, scope, arguments
        self.index = 0
        self.assigned: list[Word] = []
        self.brackets = [_Bracket("PLAIN")]
        self.callee: str | None = None
        self.has_test = False

    def run(self) -> list[Word]:
        while self.index < len(self.tokens):
            token = self.tokens[self.index]
            if token.type == "NAME":
                token = self._name(token)
            elif token.type == "BAR":
                token = word(self._bar(), token, token.place)
            elif token.type in ("OPEN", "CLOSE", "COMMA"):
                self._punctuate(token)
            self._append(token)
            self.index += 1
        return self.assigned

    def _append(self, token: Word) -> None:
        follows_operand = self.assigned and self.assigned[-1].type in _ENDS
        if follows_operand and token.type in _STARTS and (not self.callee or token.type in _CALLED):
            if token.type == "NUMBER":
                raise token.place.error(f"an operator is missing before {token}.")
            self.assigned.append(word("TIMES", "", token.place))
        if token.type in _CALLED:
            self.callee = token.type
        elif token.type == "OPEN":
            self.callee = None
        self.has_test |= token.type == "COMPARE" or (token.type, token) in _EQUALITIES
        self.assigned.append(token)

    def _ahead(self, count: int) -> list[Word]:
        return self.tokens[self.index + 1 : self.index + 1 + count]

    def _is_declared(self, name: str) -> bool:
        return name in self.arguments or name in self.scope.states or name in self.scope.assigned

    def _name(self, token: Word) -> Word:
        name, place = str(token), token.place
        if not self._is_declared(name) and name not in self.scope.functions:
            name = self.scope.spellings.get(name.lower(), name)
        is_differential = name[0] == "d" and name[1:] in self.scope.states
        if is_differential and not self._is_declared(name) and self._ahead(2) == ["/", "dt"]:
            self.index += 2
            name = name[1:] + "'"
        if not self._is_declared(name) and name in self.scope.functions:
            return word("FUNCTION" if self._call_follows() else "NAME", name, place)
        if self._is_declared(name) or name == self.scope.time or name.endswith("'"):
            return self._value(name, place)
        return self._built_in(name, place)

    def _built_in(self, name: str, place: Place) -> Word:
        package, _, bare = name.rpartition(".")
        folded = bare.lower()
        if package in ("np", "numpy") and f"np.{bare}" in FUNCTIONS:
            folded = f"np.{bare}"
        after_operand = bool(self.assigned) and self.assigned[-1].type in _ENDS
        if folded in ("pi", "π") and bare != "Π":
            return word("CONSTANT", "pi", place)
        if bare == "e" or (package and bare == "E"):
            return word("CONSTANT", "e", place)
        if folded in TRUTHS:
            return word("NUMBER", TRUTHS[folded], place)
        if folded in WORDS and (after_operand or (folded == "not" and bare != "Not")):
            return word(WORDS[folded], name, place)
        if not self._call_follows():
            if folded in FUNCTIONS and folded not in CAUTIONS and self._ahead(1):
                self._refuse_bare_function(name, place)
            return word("NAME", name, place)
        if folded in CAUTIONS:
            self.scope.warnings.append(place.warning(CAUTIONS[folded]))
        if folded == "piecewise":
            return word("PIECEWISE", name, place)
        if folded in FUNCTIONS:
            return word("BUILTIN", folded, place)
        return word("FUNCTION" if self._ahead(1)[0].type == "OPEN" else "NAME", name, place)

    def _refuse_bare_function(self, name: str, place: Place) -> None:
        following = self._ahead(1)[0].type
        if following in ("NAME", "NUMBER", "BAR"):
            raise place.error(f"{name} needs brackets round its argument: {name}(x).")
        if following in ("POWER", "SUPERSCRIPT"):
            raise place.error(
                f"a power of {name} is written {name}(x)^2, and an inverse has its own name, "
                "such as asin."
            )

    def _call_follows(self) -> bool:
        """Whether a bracket comes next, or a whole power and a bracket, as in sin²(x)."""
        ahead = self._ahead(3)
        kinds = [token.type for token in ahead]
        if kinds[:2] == ["SUPERSCRIPT", "OPEN"]:
            return ahead[0].isdigit()
        return ahead[1].isdigit() if kinds == ["POWER", "NUMBER", "OPEN"] else kinds[:1] == ["OPEN"]

    def _value(self, name: str, place: Place) -> Word:
        """A value before a bracket is a factor, unless it is plainly meant as something else."""
        ahead = self._ahead(3)
        if not ahead or ahead[0].type != "OPEN":
            return word("NAME", name, place)
        inside = self._inside_bracket()
        lone = inside[0] if len(inside) == 1 else None
        is_state = name not in self.arguments and name.rstrip("'") in self.scope.states
        varies = is_state or (name not in self.arguments and name in self.scope.varying)
        if any(token.type == "COMMA" for token in inside) and name.lower() in FUNCTIONS:
            return word("BUILTIN", name.lower(), place)
        if varies and lone == self.scope.time and lone not in self.arguments:
            self.index += 3
        elif varies and any(self._is_time(token, lone) for token in inside):
            return word("DELAYED", name, place)
        elif lone is not None and ahead[0] == "[":
            raise place.error(f"there are no arrays, so this is ambiguous. Write {name}{lone}.")
        elif lone is not None and (
            lone == self.scope.time or (varies and (lone.type == "NUMBER" or not is_state))
        ):
            raise place.error(
                f"{name}({lone}) is ambiguous, since {name} is not a function. "
                f"Write {name} alone, or {name}*{lone} for the product."
            )
        return word("NAME", name, place)

    def _is_time(self, token: Word, lone: Word | None) -> bool:
        return token in self.scope.times or (token is lone and token in self.arguments)

    def _inside_bracket(self) -> list[Word]:
        """The tokens in the bracket that comes next, but for those in calls within it."""
        inside: list[Word] = []
        in_call = [False]
        for index in range(self.index + 2, len(self.tokens)):
            token, before = self.tokens[index], self.tokens[index - 1]
            if token.type == "OPEN":
                is_call = before.type == "NAME" and (
                    not self._is_declared(before)
                    or self.tokens[index + 1 : index + 3] == [self.scope.time, ")"]
                )
                in_call.append(in_call[-1] or is_call)
                inside.append(token)
            elif token.type == "CLOSE":
                in_call.pop()
                if not in_call:
                    break
            elif not in_call[-1]:
                inside.append(token)
        return inside

    def _bar(self) -> str:
        bracket = self.brackets[-1]
        before = self.assigned[-1].type if self.assigned else ""
        if before in _ENDS and bracket.open_bars:
            bracket.open_bars -= 1
            return "BAR_CLOSE"
        ahead = self._ahead(2)
        if before in _ENDS and self.has_test and ahead[:1] == ["|"]:  # C's a < 0 || b < 0
            self.index += 1
            return "OR"
        before_test = "(" in ahead or "~" in ahead
        if before == "CLOSE" and self.has_test and before_test:  # SymPy's (x < 0) | (y < 0)
            return "OR"
        bracket.open_bars += 1
        return "BAR_OPEN"

    def _punctuate(self, token: Word) -> None:
        if token.type == "OPEN":
            is_case = self.brackets[-1].kind == "PIECEWISE"
            self.brackets.append(_Bracket(self.callee or ("CASE" if is_case else "PLAIN")))
        elif token.type == "CLOSE":
            self.brackets.pop()
        elif self.brackets[-1].kind == "PLAIN":
            raise token.place.error(comma_fault(self.tokens, self.index))
