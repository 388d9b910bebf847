"""A generated block function as LLVM IR, in which each operation works on all the lanes at once.

LLVM's time grows faster than the length of a function, so the operations are cut into parts of a
fixed length. A value that a later part needs is passed through a block of memory.
"""

from symkoop.runtime.compiler.elementary import VECTOR, Writer, constant, definitions, instruction
from symkoop.runtime.compiler.operations import TESTS, Arithmetic, NotStraightLine, operations_of
from symkoop.runtime.lanes import LANES
from symkoop.runtime.machine import MachineCode, machine_code

_PART_LENGTH = 300
# The values that pass between parts go on the heap if they are more: a thread's stack can be small.
_MOST_ON_STACK = 1024
_LEAVES = ("number", "parameter", "block")
_ARGUMENTS = "i64 %lanes, ptr %block, ptr %parameters, ptr %out"


def compile_straight_line(source: str) -> MachineCode | None:
    """The machine code of a block function, or None if it holds more than arithmetic."""
    try:
        return compile_operations(operations_of(source))
    except (NotStraightLine, RecursionError):
        return None


def compile_operations(operations: list[Arithmetic], width: int = LANES) -> MachineCode:
    """A block function. With `width` 1 it reads only lane 0, and writes its results to them all."""
    return machine_code(_Module(operations, width).text(), "entry", optimise=False)


class _Module(Writer):
    def __init__(self, operations: list[Arithmetic], width: int) -> None:
        super().__init__()
        self.operations, self.width, self.vector = operations, width, f"<{width} x double>"
        steps = [place for place, each in enumerate(operations) if each.kind not in _LEAVES]
        self.parts = [steps[i : i + _PART_LENGTH] for i in range(0, len(steps), _PART_LENGTH)]
        # Whether a value differs between lanes. One made of parameters alone does not.
        self.varies: list[bool] = []
        for each in operations:
            self.varies.append(each.kind == "block" or any(self.varies[i] for i in each.operands))
        self.last_part = {
            operand: number
            for number, part in enumerate(self.parts)
            for place in part
            for operand in operations[place].operands
        }
        self.slots: dict[int, int] = {}
        self.free: list[int] = []
        self.size = 0
        self.declarations: dict[str, None] = {}
        self.called: set[str] = set()
        self.names: dict[int, str] = {}

    def text(self) -> str:
        parts = [self.part(number) for number in range(len(self.parts))]
        calls = [f"call void @part{i}({_ARGUMENTS}, ptr %kept)" for i in range(len(parts))]
        body = [f"%kept = alloca [{self.size} x {self.vector}], align 64", *calls, "ret void"]
        if self.size * self.width > _MOST_ON_STACK * LANES:
            self.declarations["declare ptr @malloc(i64)\ndeclare void @free(ptr)"] = None
            body[0] = f"%kept = call ptr @malloc(i64 {8 * self.width * self.size})"
            body.insert(-1, "call void @free(ptr %kept)")
        entry = f"define void @entry({_ARGUMENTS}) nounwind {{"
        return "\n".join([*self.declarations, *parts, entry, *body, "}"])

    def part(self, number: int) -> str:
        self.lines, self.names = [], {}
        for place in self.parts[number]:
            self.names[place] = self.compute(place)
            if self.last_part.get(place, number) > number:
                self.keep(place)
        for place in self.names:
            if place in self.slots and self.last_part[place] == number:
                self.free.append(self.slots.pop(place))
        head = f"define void @part{number}({_ARGUMENTS}, ptr %kept) noinline nounwind {{"
        return "\n".join([head, *self.lines, "ret void", "}"])

    def declare(self, function: str, count: int) -> None:
        if function not in self.called:
            self.called.add(function)
            self.declarations |= dict.fromkeys(definitions(function, count))

    def row(self, array: str, index: int, kind: str = VECTOR) -> str:
        return f"ptr {self.emit(f'getelementptr {kind}, ptr %{array}, i64 {index}')}, align 8"

    def type_of(self, place: int) -> str:
        return f"<{self.width} x i1>" if self.operations[place].kind in TESTS else self.vector

    def keep(self, place: int) -> None:
        self.slots[place] = self.free.pop() if self.free else self.size
        self.size = max(self.size, self.slots[place] + 1)
        slot = self.row("kept", self.slots[place], self.vector)
        self.lines.append(f"store {self.type_of(place)} {self.names[place]}, {slot}")

    def operand(self, place: int) -> str:
        """The name of a value in this part, loaded here if it has not been yet."""
        if place not in self.names:
            kind, _, detail = self.operations[place]
            if kind == "number":
                name = constant(float.fromhex(detail), self.width)
            elif kind == "parameter":
                name = self.spread(
                    self.emit(f"load double, {self.row('parameters', detail, 'double')}")
                )
            elif kind == "block":
                name = self.emit(f"load {self.vector}, {self.row('block', detail)}")
            else:
                slot = self.row("kept", self.slots[place], self.vector)
                name = self.emit(f"load {self.type_of(place)}, {slot}")
            self.names[place] = name
        return self.names[place]

    def spread(self, number: str) -> str:
        first = self.emit(f"insertelement <1 x double> poison, double {number}, i64 0")
        return self.resized(first, 1, self.width)

    def resized(self, name: str, old: int, new: int) -> str:
        """A vector of `new` lanes. If it had another number, each is now its first."""
        if old == new:
            return name
        kind, zeros = f"<{old} x double>", f"<{new} x i32> zeroinitializer"
        return self.emit(f"shufflevector {kind} {name}, {kind} poison, {zeros}")

    def whole(self, names: list[str]) -> str:
        """These values as arguments of a block's full width."""
        return ", ".join(f"{VECTOR} {self.resized(name, self.width, LANES)}" for name in names)

    def compute(self, place: int) -> str:
        kind, operands, detail = self.operations[place]
        names = [self.operand(operand) for operand in operands]
        typed = ", ".join(f"{self.type_of(i)} {x}" for i, x in zip(operands, names, strict=True))
        if kind == "out":
            self.lines.append(f"store {self.whole(names)}, {self.row('out', detail)}")
            return ""
        if kind == "select":
            return self.emit(f"select {typed}")
        if kind == "instruction":
            self.declarations[instruction(detail, len(operands), self.width)] = None
            return self.emit(f"call {self.vector} @llvm.{detail}.v{self.width}f64({typed})")
        if kind == "call":
            self.declare(detail, len(operands))
            if self.varies[place]:
                values = self.emit(f"call {VECTOR} @all.{detail}(i64 %lanes, {self.whole(names)})")
                return self.resized(values, LANES, self.width)
            firsts = [self.emit(f"extractelement {self.vector} {name}, i64 0") for name in names]
            numbers = ", ".join(f"double {first}" for first in firsts)
            return self.spread(self.emit(f"call double @{detail}({numbers})"))
        verb = f"fcmp {detail}" if kind == "fcmp" else kind
        return self.emit(f"{verb} {self.type_of(operands[0])} {', '.join(names)}")
