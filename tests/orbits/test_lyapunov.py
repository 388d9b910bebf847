import numpy as np
import pytest

from symkoop.orbits.lyapunov import continued, tangent_growth


@pytest.mark.parametrize("integrator", ["explicit", "stiff"])
def test_the_exponents_of_lorenz(surveyed, integrator):
    """Sprott, Chaos and Time-Series Analysis (2003), gives 0.9056, 0 and −14.5723."""
    dynamics, found = surveyed("lorenz", integrator=integrator)
    dynamics, starts = dynamics.using(found.integration), found.sampler.anchors[::32]
    growth = tangent_growth(dynamics, starts, 30.0, found.period, count=3)
    assert (abs(growth.values - [0.9056, 0, -14.5723]) < 4 * growth.errors + 1e-3).all()
    assert growth.values.sum() == pytest.approx(-41 / 3, abs=0.05) and growth.is_exponential


def test_the_error_falls_as_the_orbits_go_on(surveyed):
    dynamics, found = surveyed("lorenz")
    dynamics, starts = dynamics.using(found.integration), found.sampler.anchors[::32]
    short = tangent_growth(dynamics, starts, 60.0, found.period)
    long = continued(dynamics, short, 1000.0)
    assert abs(long.exponent - 0.9056) < 4 * long.errors[0] < 2 * short.errors[0]


def test_shear_is_not_exponential(surveyed):
    dynamics, found = surveyed("q'' = -sin(q); q(0) = 2; q'(0) = 0")
    dynamics, start = dynamics.using(found.integration), found.integration.anchor[None]
    growth = tangent_growth(dynamics, start, 300 * found.period, found.period)
    assert growth.logs == pytest.approx([np.log(3)], abs=0.05) and not growth.is_ambiguous
