import mpmath
import numpy as np
import pytest

from symkoop import System
from symkoop.basin.taylor import FieldSeries, Monomials
from symkoop.dynamics.kinds import dynamics_of

RATES = {
    "exp(x*y)/(1 + y^2)^2": lambda x, y: mpmath.exp(x * y) / (1 + y**2) ** 2,
    "x^2.5*tanh(y) - log(x)*cos(y)^3": lambda x, y: (
        x**2.5 * mpmath.tanh(y) - mpmath.log(x) * mpmath.cos(y) ** 3
    ),
    "x^y + atan2(y, x)*sqrt(x)": lambda x, y: x**y + mpmath.atan2(y, x) * mpmath.sqrt(x),
    "max(x^3, y)*abs(y - 1) + heaviside(x)": lambda x, y: y * (1 - y) + 1,
}


@pytest.mark.parametrize("rate", RATES)
def test_coefficients_match_mpmath(rate):
    monomials = Monomials([(i, j) for i in range(5) for j in range(5 - i)])
    flow = dynamics_of(System.from_text(f"x' = {rate}; y' = x"))
    series = FieldSeries(flow, np.array([[0.6, 0.4, 0.0]]), monomials)
    series.states[1:3, 0] = np.eye(2)
    found = np.concatenate([series.field(degree)[:, 0, 0] for degree in range(1, 5)])
    exact = [
        mpmath.diff(RATES[rate], (0.6, 0.4), (i, j)) / mpmath.factorial(i) / mpmath.factorial(j)
        for i, j in monomials.powers[1:].tolist()
    ]
    np.testing.assert_allclose(found, np.array(exact, float), atol=1e-11)
