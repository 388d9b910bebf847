"""LLVM IR for the C library's functions on a vector of lanes. `@all.NAME(lanes, x)` is each one.

The library takes one number at a time. So exp, sin, cos and tanh, on which most fields spend their
time, are computed here for all the lanes at once, to within a few units in the last place. Only a
lane whose argument is very large, or not finite, goes to the library.
"""

import math
import struct
from collections.abc import Sequence

from symkoop.runtime.lanes import LANES

VECTOR, MASK = f"<{LANES} x double>", f"<{LANES} x i1>"
_WORDS = f"<{LANES} x i64>"

# Adding this rounds a number to a whole one, which lands in the lowest bits.
_ROUNDER = 1.5 * 2.0**52
# log 2 and π/2 in pieces, whose products with the whole numbers below the limits are exact.
_LOG_2 = (0.6931471803691238, 1.9082149292705877e-10)
_HALF_PI = (1.5707963267341256, 6.077100506303966e-11, 2.0222662487959506e-21)
_LIMITS = {"exp": 700.0, "sin": 1e6, "cos": 1e6, "tanh": 350.0}

_BY_LIBRARY = """declare double @{name}({doubles})
define {vector} @{prefix}.{name}(i64 %lanes, {vectors}) noinline nounwind {{
start:
  %memory = alloca [2 x {vector}], align 64
  %second = getelementptr {vector}, ptr %memory, i64 1
  store {vector} %x0, ptr %memory
  store {vector} %x{last}, ptr %second
  br label %next
next:
  %lane = phi i64 [0, %start], [%after, %next]
  %place = getelementptr double, ptr %memory, i64 %lane
  %other = getelementptr double, ptr %second, i64 %lane
  %a0 = load double, ptr %place
  %a1 = load double, ptr %other
  %value = call double @{name}({numbers})
  store double %value, ptr %place
  %after = add i64 %lane, 1
  %more = icmp slt i64 %after, %lanes
  br i1 %more, label %next, label %done
done:
  %all = load {vector}, ptr %memory
  ret {vector} %all
}}"""

_BY_SERIES = """define {vector} @all.{name}(i64 %lanes, {vector} %x) noinline nounwind {{
  %size = call {vector} @llvm.fabs.v{width}f64({vector} %x)
  {series}
  %beyond = fcmp ugt {vector} %size, {limit}
  %bits = bitcast {mask} %beyond to i{width}
  %word = zext i{width} %bits to i64
  %unused = sub i64 64, %lanes
  %in_use = shl i64 %word, %unused
  %any = icmp ne i64 %in_use, 0
  br i1 %any, label %rare, label %usual
usual:
  ret {vector} {result}
rare:
  %exact = call {vector} @library.{name}(i64 %lanes, {vector} %x)
  %mixed = select {mask} %beyond, {vector} %exact, {vector} {result}
  ret {vector} %mixed
}}"""


def constant(value: float, width: int = LANES) -> str:
    """A vector that has `value` in every lane."""
    number = f"double 0x{struct.pack('>d', value).hex()}"
    return f"<{', '.join([number] * width)}>"


def instruction(name: str, count: int = 1, width: int = LANES) -> str:
    """The declaration of one of LLVM's own functions of `count` vectors."""
    vector = f"<{width} x double>"
    return f"declare {vector} @llvm.{name}.v{width}f64({', '.join([vector] * count)})"


def definitions(name: str, count: int) -> list[str]:
    """What a module needs if it is to call `@all.NAME` on `count` vectors."""
    by_library = _BY_LIBRARY.format(
        name=name,
        prefix="library" if name in _LIMITS else "all",
        vector=VECTOR,
        last=count - 1,
        doubles=", ".join(["double"] * count),
        vectors=", ".join(f"{VECTOR} %x{i}" for i in range(count)),
        numbers=", ".join(f"double %a{i}" for i in range(count)),
    )
    if name not in _LIMITS:
        return [by_library]
    series = _SeriesWriter()
    result = getattr(series, name)()
    by_series = _BY_SERIES.format(
        name=name,
        vector=VECTOR,
        mask=MASK,
        width=LANES,
        series="\n  ".join(series.lines),
        limit=constant(_LIMITS[name]),
        result=result,
    )
    needed = [instruction("fabs"), instruction("copysign", 2), instruction("fmuladd", 3)]
    return [*needed, by_library, by_series]


class Writer:
    """The instructions of one function. `emit` adds one, and returns the name of its value."""

    def __init__(self) -> None:
        self.lines: list[str] = []

    def emit(self, text: str) -> str:
        self.lines.append(f"%v{len(self.lines)} = {text}")
        return f"%v{len(self.lines) - 1}"


class _SeriesWriter(Writer):
    """Writes the instructions that take %x to a small remainder, and sum Taylor's series there."""

    def exp(self) -> str:
        scale, less_one = self.exponential("%x")
        return self.multiply(self.emit(f"fadd {VECTOR} {less_one}, {constant(1.0)}"), scale)

    def tanh(self) -> str:
        """± m/(m + 2), with m = e^{2|x|} − 1, so that it is odd to the last bit."""
        scale, less_one = self.exponential(self.multiply("%size", constant(2.0)))
        m = self.multiply_add(scale, less_one, self.emit(f"fsub {VECTOR} {scale}, {constant(1.0)}"))
        size = self.emit(f"fdiv {VECTOR} {m}, {self.emit(f'fadd {VECTOR} {m}, {constant(2.0)}')}")
        return self.emit(f"call {VECTOR} @llvm.copysign.v{LANES}f64({VECTOR} {size}, {VECTOR} %x)")

    def sin(self) -> str:
        return self.sine(0)

    def cos(self) -> str:
        return self.sine(1)

    def exponential(self, x: str) -> tuple[str, str]:
        """2^n and e^r − 1, with x = n log 2 + r."""
        n, r = self.reduced(x, _LOG_2)
        rest = self.polynomial(r, [1 / math.factorial(k) for k in range(2, 14)])
        less_one = self.multiply_add(self.multiply(r, r), rest, r)
        power = self.on_words("shl", self.on_words("add", n, 1023), 52)
        return self.emit(f"bitcast {_WORDS} {power} to {VECTOR}"), less_one

    def sine(self, quarter_turns: int) -> str:
        """sin(x + quarter_turns·π/2) is ± sin r or ± cos r, with x = nπ/2 + r."""
        n, r = self.reduced("%x", _HALF_PI)
        n, square = self.on_words("add", n, quarter_turns), self.multiply(r, r)
        terms = [(-1) ** (k // 2) / math.factorial(k) for k in range(18)]
        sine = self.multiply_add(self.multiply(r, square), self.polynomial(square, terms[3::2]), r)
        cosine = self.multiply_add(square, self.polynomial(square, terms[2::2]), constant(1.0))
        is_odd = self.emit(f"trunc {_WORDS} {n} to {MASK}")
        value = self.emit(f"select {MASK} {is_odd}, {VECTOR} {cosine}, {VECTOR} {sine}")
        sign = self.on_words("shl", self.on_words("and", n, 2), 62)
        bits = self.emit(f"bitcast {VECTOR} {value} to {_WORDS}")
        return self.emit(
            f"bitcast {_WORDS} {self.emit(f'xor {_WORDS} {bits}, {sign}')} to {VECTOR}"
        )

    def reduced(self, x: str, pieces: Sequence[float]) -> tuple[str, str]:
        """Words whose lowest bits are n, and the remainder r, of x = n·Σ pieces + r."""
        rounded = self.multiply_add(x, constant(1 / sum(pieces)), constant(_ROUNDER))
        n, r = self.emit(f"fsub {VECTOR} {rounded}, {constant(_ROUNDER)}"), x
        for piece in pieces:
            r = self.multiply_add(n, constant(-piece), r)
        return self.emit(f"bitcast {VECTOR} {rounded} to {_WORDS}"), r

    def polynomial(self, x: str, coefficients: Sequence[float]) -> str:
        """By Estrin's scheme, whose products do not wait for each other as Horner's do."""
        terms = [constant(each) for each in coefficients]
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            odd_one = terms[len(terms) // 2 * 2 :]
            terms = [*(self.multiply_add(high, x, low) for low, high in pairs), *odd_one]
            x = self.multiply(x, x)
        return terms[0]

    def multiply(self, a: str, b: str) -> str:
        return self.emit(f"fmul {VECTOR} {a}, {b}")

    def multiply_add(self, *values: str) -> str:
        arguments = ", ".join(f"{VECTOR} {value}" for value in values)
        return self.emit(f"call {VECTOR} @llvm.fmuladd.v{LANES}f64({arguments})")

    def on_words(self, operation: str, words: str, number: int) -> str:
        return self.emit(f"{operation} {_WORDS} {words}, <{', '.join([f'i64 {number}'] * LANES)}>")
