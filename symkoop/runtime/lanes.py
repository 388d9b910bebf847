"""How shared compiled code meets a system's generated code: C functions on blocks of lanes.

A block has shape (rows, LANES): one trajectory a lane, so that one SIMD vector advances several.
Its rows are the states and then the time.
"""

import ctypes
import math

import numpy as np

from symkoop.runtime.closure import Intrinsic
from symkoop.support.arrays import Real

LANES = 8

# f(lanes in use, block of states and time, parameters, block to fill). The two blocks must not
# overlap. Both are read and written whole, and the lanes that are not in use come out meaningless.
BLOCK_FUNCTION = "void(intp, CPointer(float64), CPointer(float64), CPointer(float64))"

# call(address, lanes, block, parameters, out) calls a block function on three contiguous arrays.
call = Intrinsic("call")


def zero_block(*rows: int) -> Real:
    """Zeros of shape (*rows, LANES), placed so that no row straddles two cache lines."""
    count = math.prod(rows) * LANES
    memory = np.zeros(count + LANES)
    first = -ctypes.addressof(ctypes.c_char.from_buffer(memory.data)) // memory.itemsize % LANES
    return memory[first : first + count].reshape(*rows, LANES)
