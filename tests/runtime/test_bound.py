import numpy as np
import pytest

from symkoop.runtime.bound import BoundCall, call_bound
from symkoop.runtime.jit import compiled


@compiled(f"void(f8[:, :]{', intp' * 22}, f8[::1])")
def add_up(target, *rest):
    target[1, 2] += rest[0] - 2 * rest[21] + rest[22][1]


@compiled("void(intp[::1], intp)")
def repeat(words, count):
    for _ in range(count):
        call_bound(words)


def test_compiled_code_passes_every_argument_on():
    target = np.zeros((3, 2))
    bound = BoundCall(add_up, target.T, *range(-5, 17), np.array([0.0, 0.5]))
    repeat(bound.words, 3)
    assert target.tolist() == [[0, 0], [0, 0], [0, 3 * (-5 - 32 + 0.5)]]


def test_an_array_of_the_wrong_type_never_reaches_compiled_code():
    with pytest.raises(TypeError, match="add_up takes only"):
        BoundCall(add_up, np.zeros(3), *range(22), np.zeros(2))
