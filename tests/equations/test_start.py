import json
import pickle

import numpy as np
import pytest
import sympy as sp

from symkoop import InputError, System

SPRING = System.from_text("x'' = -k*x; k = 4; x(0) = k; x'(0) = 2*k; energy = x'^2 + k*x^2")


@pytest.mark.parametrize(
    ("given", "start"),
    [
        ({"x": 1}, [1, 8]),
        ({"x'": "1/4"}, [4, 0.25]),
        ({"x′(0)": 3}, [4, 3]),
        ({sp.Symbol("x"): sp.Rational(1, 2)}, [0.5, 8]),
        (np.array([5.0, 6.0]), [5, 6]),
        ({}, [4, 8]),
        (None, [4, 8]),
    ],
)
def test_a_start_is_given_by_name_or_whole(given, start):
    assert SPRING.with_start(given).start().tolist() == start
    assert SPRING.start().tolist() == [4, 8]


def test_a_start_that_was_given_stays_when_a_parameter_moves_the_others():
    assert SPRING.with_start({"x": 1}).with_parameters({"k": 9}).start().tolist() == [1, 18]
    assert SPRING.with_parameters({"k": 9, "x(0)": 1}).start().tolist() == [1, 18]


def test_a_start_is_stored_and_other_systems_are_stored_as_before():
    moved = SPRING.with_start({"x": 0.1 + 0.2})
    stored = json.loads(json.dumps(moved.to_dict()))
    for copy in (System.from_dict(stored), pickle.loads(pickle.dumps(moved))):
        assert dict(copy.start_overrides) == {"x": 0.1 + 0.2} and copy.start()[0] == 0.1 + 0.2
    assert "start" not in SPRING.to_dict()
    assert (SPRING.to_dict()["format"], stored["format"]) == (1, 3)


def test_the_earlier_values_of_a_map_follow_its_start():
    system = System.from_text("x(n+1) = x(n) + x(n-1); x(0) = 1")
    assert system.with_start({"x": 2}).start().tolist() == [2, 2]
    assert system.with_start({"x(n-1)": 3}).with_start({"x": 2}).start().tolist() == [2, 3]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"X": 1}, "unknown state 'X'. Did you mean 'x'"),
        ({"k": 1}, "'k' is a parameter"),
        ({"energy": 1}, "no start of its own"),
        ({"x": "k"}, "in the start of x"),
        ({"x": float("nan")}, "in the start of x"),
        ([1.0], "1 values for 2 states"),
        ("x=1", "the start"),
    ],
)
def test_a_wrong_start_is_refused_with_its_cause(given, cause):
    with pytest.raises(InputError, match=cause):
        SPRING.with_start(given)
