"""The operations that `Intrinsic` names, written in LLVM IR through Numba's extension API."""

import operator
import sys
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing import signature as signature_of
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from symkoop.runtime.lanes import LANES
from symkoop.runtime.signature import MOST_ARGUMENTS

_LLVM = ir.VectorType(ir.DoubleType(), LANES)


class _Vector(types.Type):
    def __init__(self) -> None:
        super().__init__(name="symkoop.Vector")


@register_model(_Vector)
class _VectorLayout(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _LLVM)


VECTOR = _Vector()

# J and Y come from the C library.
besselj, bessely = (
    types.ExternalFunction("_" * (sys.platform == "win32") + name, types.f8(types.intc, types.f8))
    for name in ("jn", "yn")
)


def array_reader(kind: Any) -> Any:
    """An intrinsic that views the NumPy array at an address as Numba's array type `kind`.

    After Python's header, NumPy's C interface lays an array out as data, ndim, shape, strides.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word = context.get_value_type(types.intp)

        def read(address: Any, offset: int) -> Any:
            place = builder.add(address, word(offset))
            return builder.load(builder.inttoptr(place, word.as_pointer()))

        size = word.width // 8
        data, shape, strides = (read(values[0], object.__basicsize__ + i * size) for i in (0, 2, 3))
        array = context.make_array(kind)(context, builder)
        context.populate_array(
            array,
            data=builder.inttoptr(data, array.data.type),
            shape=[read(shape, axis * size) for axis in range(kind.ndim)],
            strides=[read(strides, axis * size) for axis in range(kind.ndim)],
            itemsize=word(kind.dtype.bitwidth // 8 if kind.dtype != types.boolean else 1),
            meminfo=None,
        )
        return array._getvalue()

    return intrinsic(lambda _, address: (signature_of(kind, types.intp), generate))


@intrinsic
def call(_: Any, address: Any, lanes: Any, block: Any, parameters: Any, out: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointers = [
            context.make_array(kind)(context, builder, value).data
            for kind, value in zip(signature.args[2:], values[2:], strict=True)
        ]
        arguments = [values[1], *pointers]
        kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), arguments)

    return types.void(types.intp, types.intp, block, parameters, out), generate


@intrinsic
def call_bound(_: Any, words: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, values[0]).data
        word = context.get_value_type(types.intp)
        address, *arguments = (
            builder.load(builder.gep(data, [word(i)])) for i in range(2 + MOST_ARGUMENTS)
        )
        kind = ir.FunctionType(word, [word] * len(arguments))
        builder.call(builder.inttoptr(address, kind.as_pointer()), arguments)

    return types.void(words), generate


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.gep(builder.bitcast(data, _LLVM.as_pointer()), [values[1]])


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    return VECTOR(array, types.intp), lambda *call: call[1].load(_address(*call), align=8)


@intrinsic
def store(_: Any, array: Any, row: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=8)

    return types.void(array, types.intp, VECTOR), generate


@intrinsic
def filled(_: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        index = ir.IntType(32)
        first = builder.insert_element(ir.Constant(_LLVM, None), values[0], index(0))
        return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(index, LANES), None))

    return VECTOR(types.float64), generate


def _unary(name: str) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(_LLVM, [_LLVM])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
        return builder.call(function, values)

    return intrinsic(lambda _, vector: (VECTOR(VECTOR), generate))


def _choice(comparison: str) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered(comparison, *values), *values)

    return intrinsic(lambda _, left, right: (VECTOR(VECTOR, VECTOR), generate))


def _shuffle(source: Callable[[int], int]) -> Any:
    lanes = ir.Constant(ir.VectorType(ir.IntType(32), LANES), [*map(source, range(LANES))])

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.shuffle_vector(values[0], values[0], lanes)

    return intrinsic(lambda _, vector: (VECTOR(VECTOR), generate))


def _register(function: Callable[..., Any], instruction: str) -> None:
    type_callable(function)(
        lambda _: lambda left, right: VECTOR if left == right == VECTOR else None
    )

    @lower_builtin(function, _Vector, _Vector)
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*values, flags=("contract",))


root, size_of, greater, lesser = _unary("sqrt"), _unary("fabs"), _choice(">"), _choice("<")
swapped = _shuffle(lambda lane: lane ^ 1)
firsts, seconds = _shuffle(lambda lane: lane & ~1), _shuffle(lambda lane: lane | 1)
_register(operator.add, "fadd")
_register(operator.iadd, "fadd")
_register(operator.sub, "fsub")
_register(operator.mul, "fmul")
_register(operator.truediv, "fdiv")
