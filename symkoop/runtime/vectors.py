"""A row of lanes as one value in compiled code, with + − * / in SIMD instructions.

Numba vectorises only innermost loops of some length, and the loop over the lanes is neither.
"""

from symkoop.runtime.closure import Intrinsic

# load(array, row) and store(array, row, vector) take a contiguous array as (rows, LANES).
load, store = Intrinsic("load"), Intrinsic("store")
# filled(number) has that number in every lane.
filled = Intrinsic("filled")
# Lane by lane: √x, |x|, and the larger or smaller of two, which is the second if either is NaN.
root, size_of = Intrinsic("root"), Intrinsic("size_of")
greater, lesser = Intrinsic("greater"), Intrinsic("lesser")
# In each pair of lanes: the two exchanged, the first twice, and the second twice.
swapped, firsts, seconds = Intrinsic("swapped"), Intrinsic("firsts"), Intrinsic("seconds")
