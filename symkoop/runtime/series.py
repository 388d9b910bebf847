"""Machine code for the Taylor coefficients of a flow's solution, made from its field's source."""

from functools import lru_cache

from symkoop.runtime import machine
from symkoop.runtime.jit import CFunction
from symkoop.runtime.modules import MODULES_KEPT, generated_source
from symkoop.support.cache import read_entry, write_entry
from symkoop.support.progress import booked_to

# The code grows as the order's square times the field's length. This much takes half a second.
_MOST_OPERATIONS = 6000


@lru_cache(maxsize=MODULES_KEPT)
def taylor_coefficients(field: CFunction, order: int, width: int) -> machine.LoadedCode | None:
    """A block function, as `taylor_operations` describes it, for a `width` of 1 or LANES.

    There is none if the field is long, if a function lacks a recurrence, or under Numba.
    """
    if not field.direct:
        return None
    name = field.name.replace("-direct", f"-taylor{order}-{width}-{_MOST_OPERATIONS}")
    content = read_entry(name)
    if content is None:
        with booked_to("compile"), machine.compiling:
            content = _compile(field, order, width)
        write_entry(name, content)
    if not content:
        return None
    machine.check_executable_memory()
    with machine.compiling:
        code = machine.MachineCode.from_bytes(content)
        return None if code.missing_symbols else machine.LoadedCode(code)


def _compile(field: CFunction, order: int, width: int) -> bytes:
    from symkoop.runtime.compiler.operations import NotStraightLine, operations_of
    from symkoop.runtime.compiler.straight_line import compile_operations
    from symkoop.runtime.compiler.taylor import taylor_operations

    try:
        own = operations_of(generated_source(field.function) or "")
        return compile_operations(taylor_operations(own, order, _MOST_OPERATIONS), width).to_bytes()
    except (NotStraightLine, RuntimeError):  # the last is LLVM's refusal, or too deep a recursion
        return b""
