import numpy as np
import pytest

from symkoop import System
from symkoop.equations.analysis.accumulation import clock_rates
from symkoop.equations.analysis.zeros import absent_states, populations


@pytest.mark.parametrize(
    ("rate", "is_population"),
    [
        ("x*(1 - y) - x^2/(1 + x)", True),
        ("eaten - sin(x); eaten = x*y/(1 + x)", True),
        ("where(y > 1, x, -2x)", True),
        ("k - x; k = 0", True),
        ("k - x; k = 1e-300", False),
        ("where(y > 1, 1 - x, -2x)", False),
        ("-sqrt(x)", False),
    ],
)
def test_populations(rate, is_population):
    assert (0 in populations(System.from_text(f"x' = {rate}; y' = 1 - y"))) == is_population


def test_a_state_is_absent_unless_something_can_make_it():
    system = System.from_text("a' = b - a; b' = c*d; c' = 1; d' = sqrt(a); e' = e*c")
    assert absent_states(system, np.zeros(5)) == (0, 1, 3, 4)
    assert absent_states(system, np.array([0, 0, 0, 1, 0])) == (4,)


def test_clocks_are_read_and_steady():
    system = System.from_text("x' = sin(s) + u - x; s' = 2k; u' = 1 + x; v' = 1; k = 3")
    assert clock_rates(system) == {1: 6}


def test_a_reset_can_bring_a_state_to_zero_or_away_from_it():
    system = System.from_text("a' = -a; b' = -b; c' = -c\nwhen t >= 1: a = a + 1, b = 2*b")
    assert absent_states(system, np.zeros(3)) == (1, 2)
    assert populations(system) == (2,)
