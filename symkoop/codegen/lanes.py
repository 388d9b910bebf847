"""How shared compiled code meets a system's generated code: C functions on blocks of lanes.

A block has shape (rows, LANES): one trajectory a lane, so that one SIMD vector advances several.
Its rows are the states and then the time.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 8

# f(lanes in use, block of states and time, parameters, block to fill)
BLOCK_FUNCTION = "void(intp, CPointer(float64), CPointer(float64), CPointer(float64))"


@intrinsic
def call(_: Any, address: Any, lanes: Any, block: Any, parameters: Any, out: Any) -> Any:
    """Call the block function at `address` on three contiguous arrays."""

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
def combine(
    _: Any, out: Any, base: Any, steps: Any, slopes: Any, tableau: Any, row: Any, count: Any
) -> Any:
    """out = base + steps · Σ_{j < count} tableau[row, j] slopes[j], with the lanes as one vector.

    out, base (R, LANES); steps (LANES,); slopes (≥ count, R, LANES). It is written in LLVM's own
    vectors because Numba vectorises only the innermost loop, which here is the sum.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        out, base, steps, slopes, tableau = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args[:5], values[:5], strict=True)
        )
        vector = ir.VectorType(ir.DoubleType(), LANES)

        def at(array: Any, index: Any) -> Any:
            return builder.gep(builder.bitcast(array.data, vector.as_pointer()), [index])

        def add_product(total: Any, left: Any, right: Any) -> Any:
            return builder.fadd(total, builder.fmul(left, right, flags=fuse), flags=fuse)

        fuse, zero = ("contract",), ir.Constant(ir.IntType(32), 0)
        rows = builder.extract_value(out.shape, 0)
        first = builder.mul(values[5], builder.extract_value(tableau.shape, 1))
        total = cgutils.alloca_once(builder, vector)
        with cgutils.for_range(builder, rows) as i:
            builder.store(ir.Constant(vector, None), total)
            with cgutils.for_range(builder, values[6]) as j:
                weight = builder.load(builder.gep(tableau.data, [builder.add(first, j.index)]))
                single = builder.insert_element(ir.Constant(vector, None), weight, zero)
                everywhere = ir.Constant(ir.VectorType(zero.type, LANES), None)
                weights = builder.shuffle_vector(single, single, everywhere)
                place = builder.add(builder.mul(j.index, rows), i.index)
                slope = builder.load(at(slopes, place), align=8)
                builder.store(add_product(builder.load(total), weights, slope), total)
            start = builder.load(at(base, i.index), align=8)
            step = builder.load(at(steps, zero), align=8)
            builder.store(add_product(start, step, builder.load(total)), at(out, i.index), align=8)

    return types.void(out, base, steps, slopes, tableau, types.intp, types.intp), generate
