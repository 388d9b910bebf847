"""Against formulas and tables, also in bent coordinates and odd units."""

import numpy as np
import pytest

from symkoop import AnalysisError, SymkoopWarning

CIRCLE = """q = x^2 + y^2; x' = x*(1 - q) - y*(2 - q/2); y' = y*(1 - q) + x*(2 - q/2)
x(0) = 1.2, y(0) = 0"""
PARABOLA = "x' = mu*x; y' = l*(y - x^2); mu = -0.3, l = -1; x(0) = 1, y(0) = 1"
# The states (u, v, w) are the simple ones (x, y, z), bent, and then given the units a, b and 1.
BENT = """y = v/b + 0.2*w^2 + 0.1*w; x = u/a + 0.3*sin(y); z = w + 0.2*sin(x); q = x^2 + y^2
fw = k*z - 0.2*cos(x)*fx
u' = s*a*(fx - 0.3*cos(y)*fy); v' = s*b*(fy - (0.4*w + 0.1)*fw); w' = s*fw
a = 1, b = 1, s = 1, k = -0.7; u(0) = a, v(0) = 0.5*b, w(0) = 0.3
"""
BENT_CIRCLE = BENT + "fx = x*(1 - q) - y*(2 - q/2); fy = y*(1 - q) + x*(2 - q/2)"
BENT_PARABOLA = BENT + "fx = mu*x; fy = l*(y - x^2); mu = -0.3, l = -1"
UNITS = [(1, 1, 1), (1e-7, 1e5, 1e3)]
POINTS = np.random.default_rng(0).uniform(-1, 1, (24, 3)) * [1.5, 1.5, 0.6]


def unbent(points):
    u, v, w = points.T
    y = v + 0.2 * w**2 + 0.1 * w
    x = u + 0.3 * np.sin(y)
    return x, y, w + 0.2 * np.sin(x)


def assert_phase(basin, points, exact):
    phases, errors = basin.phase(points, error=True)
    misses = abs(np.angle(np.exp(1j * (phases - exact))))
    assert ((phases >= 0) & (phases < 2 * np.pi)).all()
    assert (misses <= errors).all() and errors.max() < 1e-6


def assert_isostable(basin, points, index, exact, within):
    values, errors = basin.isostable(points, index, error=True)
    assert values.dtype == complex and values.shape == (len(points),)
    assert (abs(values - exact) <= errors).all()
    assert errors.max() < within * np.ptp(exact)


def test_the_circle(basin_of):
    basin, points = basin_of(CIRCLE), POINTS[:, :2]
    radius, angle = np.hypot(*points.T), np.arctan2(points[:, 1], points[:, 0])
    np.testing.assert_allclose(basin.eigenvalues, [-2], rtol=1e-10)
    assert_phase(basin, points, angle - np.log(radius) / 2)
    assert_isostable(basin, points, 0, (1 - radius**-2) / 2, 1e-6)
    out = np.column_stack([np.cos(angle), np.sin(angle)])
    np.testing.assert_allclose(basin.orbit(angle), out, atol=1e-9)
    np.testing.assert_allclose(basin.isostable_response(angle), out, atol=1e-6)
    np.testing.assert_allclose(
        basin.phase_response(angle), out @ [[-0.5, 1], [-1, -0.5]], atol=1e-8
    )


@pytest.mark.parametrize(("mu", "rate"), [(-0.3, -1), (-1, -0.3), (-0.001, -1.0005)])
def test_the_parabola(basin_of, mu, rate):
    basin, (x, y, _) = basin_of(PARABOLA, f"mu={mu} l={rate}"), POINTS.T
    assert_isostable(basin, POINTS[:, :2], int(mu < rate), x, 1e-6)
    assert_isostable(basin, POINTS[:, :2], int(mu > rate), y - rate * x**2 / (rate - 2 * mu), 1e-6)


def unit_gradient(function, at, units):
    """The factor that gives `function` of the unbent states the basin's normalisation."""
    steps = 1e-30j * np.eye(3)
    gradient = function(*unbent(at + steps)).imag * 1e30 / units
    return np.sign(gradient[abs(gradient).argmax()]) / np.linalg.norm(gradient)


@pytest.mark.parametrize(("a", "b", "s", "k"), [(*UNITS[0], -0.7), (*UNITS[1], -3)])
def test_a_bent_circle_in_three_states(basin_of, a, b, s, k):
    basin, units = basin_of(BENT_CIRCLE, f"a={a} b={b} s={s} k={k}"), np.array([a, b, 1])
    (x, y, z), origin = unbent(POINTS), basin.orbit([0])[0] / units
    np.testing.assert_allclose(basin.eigenvalues / s, sorted([k, -2])[::-1], rtol=1e-9)
    x0, y0, _ = unbent(origin)
    exact = np.arctan2(y, x) - np.log(x**2 + y**2) / 4 - np.arctan2(y0, x0)
    assert_phase(basin, POINTS * units, exact)
    assert origin[0] >= (basin.orbit(np.linspace(-3, 3, 600))[:, 0] / a).max()
    functions = [lambda x, y, z: z, lambda x, y, z: 1 - 1 / (x**2 + y**2)][:: 1 if k > -2 else -1]
    for index, function in enumerate(functions):
        exact = function(x, y, z) * unit_gradient(function, origin, units)
        assert_isostable(basin, POINTS * units, index, exact, 1e-5)


@pytest.mark.parametrize(("a", "b", "s"), UNITS)
def test_a_bent_parabola_in_three_states(basin_of, a, b, s):
    basin, units = basin_of(BENT_PARABOLA, f"a={a} b={b} s={s} k=-2.35"), np.array([a, b, 1])
    functions = [lambda x, y, z: x, lambda x, y, z: y - 2.5 * x**2, lambda x, y, z: z]
    for index, function in enumerate(functions):
        exact = function(*unbent(POINTS)) * unit_gradient(function, np.zeros(3), units)
        assert_isostable(basin, POINTS * units, index, exact, 1e-5 if index else 1e-6)


@pytest.mark.parametrize(
    ("name", "values", "period", "z"),
    [
        ("vanderpol", "mu=1", 6.663286859, [-1.288903, -0.6608245, 1.288903, 0.6608245]),
        ("vanderpol", "mu=10", 19.07836957, [-4.993397, -3.420234, 4.993397, 3.420234]),
        ("hodgkin_huxley", "", 14.63832479, [7.765e-05, -0.00457546, -0.08236895, 0.2020616]),
    ],
)
def test_tabled_response_curves(basin_of, name, values, period, z):
    basin = basin_of(name, values)
    assert basin.period == pytest.approx(period, rel=1e-9)
    found = basin.phase_response(np.arange(4) * np.pi / 2)[:, 0]
    np.testing.assert_allclose(found, z, atol=2e-7 * np.ptp(z))


def test_a_resonance_is_refused_and_spares_the_slowest(basin_of):
    basin = basin_of(PARABOLA, "mu=-0.5")
    with pytest.raises(AnalysisError, match=r"resonance.*-1 equals 2 × \(-0.5\)"):
        basin.isostable([[1, 1]], 1)
    assert basin.isostable([[0.7, 1]])[0] == pytest.approx(0.7)


def test_a_resonance_of_slower_modes_spares_a_faster_one(basin_of):
    basin = basin_of(BENT_PARABOLA, "mu=-1 l=-2 k=-3.5")
    assert_isostable(basin, POINTS, 2, unbent(POINTS)[2] / np.linalg.norm([0.2, 0.06, 1.006]), 1e-6)


def test_a_resonance_without_coupling_leaves_a_choice(basin_of):
    x, y, _ = unbent(POINTS)
    with pytest.warns(SymkoopWarning, match="not unique"):
        values = basin_of(BENT_PARABOLA, "mu=-1 l=-3 k=-4.6").isostable(POINTS, 1)
    choices = np.column_stack([y - 3 * x**2, x**3])
    np.testing.assert_allclose(choices @ np.linalg.lstsq(choices, values)[0], values, atol=1e-7)


@pytest.mark.parametrize(("text", "values"), [(PARABOLA, "mu=-1"), (BENT_CIRCLE, "k=-2")])
def test_a_repeated_eigenvalue_is_refused(basin_of, text, values):
    basin = basin_of(text, values)
    with pytest.raises(AnalysisError, match="repeated"):
        basin.isostable(POINTS[:1, : basin.neighbourhood.dynamics.size])
