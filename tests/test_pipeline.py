import numpy as np
import pytest
import sympy as sp
from scipy.integrate import odeint
from scipy.special import ellipk

import symkoop

VAN_DER_POL = "x'' = {}*(1 - x^2)*x' - x; x(0) = 2, x'(0) = 0"
SMALL = {"samples": 6000, "basis": 80}


def lorenz(state, time):
    x, y, z = state
    return 10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z


@pytest.fixture(scope="module")
def orbit():
    return odeint(lorenz, [1, 1, 1], 0.11 * np.arange(8200))[200:]


def along_flow(function, states, step=1e-6):
    rates = np.transpose(lorenz(states.T, 0))
    return (function(states + step * rates) - function(states - step * rates)) / (2 * step)


@pytest.mark.parametrize(
    ("system", "period"),
    [
        (VAN_DER_POL.format(1), 6.663286859),
        (VAN_DER_POL.format(10), 19.07836957),
        (VAN_DER_POL.format(100), 162.8370711),
        ("x' = 1e6 y; y' = 1e6((1 - x^2) y - x)", 6.663286859e-6),
        ("x' = 1e-6 y; y' = (1 - 1e12 x^2) y - 1e6 x", 6.663286859),
        ("x' = y; y' = (1 - u^2) y - u; u = x - 1e4; x(0) = 10002", 6.663286859),
        ("oregonator", 302.858044),
        ("hodgkin_huxley", 14.63832479),
        ("q'' = -sin(q); q(0) = 2, q'(0) = 0", 4 * ellipk(np.sin(1) ** 2)),
    ],
)
def test_a_closed_orbit_gives_its_frequency_first(solved, system, period):
    result = solved(system)
    assert result.regime == "periodic"
    assert result.modes.omega[0] == pytest.approx(2 * np.pi / period, rel=1e-8)
    harmonics = result.modes.omega * period / (2 * np.pi)
    assert (np.abs(harmonics - harmonics.round()) <= result.modes.residual * period).all()
    assert result.warnings == []


@pytest.mark.parametrize("seed", range(3))
def test_the_torus_gives_its_frequencies_and_plane_waves(solved, seed):
    result = solved("torus", seed=seed)
    order = np.argsort(result.modes.omega[:2])
    np.testing.assert_allclose(result.modes.omega[order], [1, 30**0.5], atol=1e-9, rtol=0)
    np.testing.assert_allclose(result.modes.weight[order], 0.5, atol=1e-4)
    angles = np.random.default_rng(0).uniform(0, 7, (50, 2))
    phases = result.modes(angles)[:, order] / np.exp(1j * angles)
    np.testing.assert_allclose(phases / phases[0], 1, atol=1e-3)
    np.testing.assert_allclose(np.abs(phases), 1, atol=1e-3)


def test_lorenz_has_its_spectral_peak_first_with_an_honest_residual(solved, orbit):
    result = solved("lorenz")
    modes = result.modes
    assert result.regime == "chaotic"
    assert 8.2 < modes.omega[0] < 8.6
    assert (np.diff(modes.weight / modes.residual) <= 0).all()
    u = modes(orbit)
    errors = along_flow(modes, orbit) - 1j * modes.omega * u
    residual = np.linalg.norm(errors, axis=0) / np.linalg.norm(u, axis=0)
    np.testing.assert_allclose(modes.residual, residual, rtol=0.15)
    assert np.mean(np.abs(u[:, 0]) ** 2) == pytest.approx(1, abs=0.1)


def test_a_weight_is_the_share_of_variance_that_a_fit_explains(solved, orbit):
    result = solved("lorenz", scale="none", **SMALL)
    u, centred = result.modes(orbit)[:, 0], orbit - orbit.mean(axis=0)
    left_over = np.linalg.lstsq(np.c_[u.real, u.imag], centred, rcond=None)[1].sum()
    assert result.modes.weight[0] == pytest.approx(1 - left_over / (centred**2).sum(), abs=0.02)


def test_the_derivative_of_the_basis_agrees_with_finite_differences(solved, orbit):
    basis = solved("lorenz", **SMALL).basis
    expected = along_flow(basis, orbit[:300])
    np.testing.assert_allclose(
        basis.derivative(orbit[:300]), expected, atol=1e-6 * np.abs(expected).max()
    )


@pytest.mark.parametrize("precision", ["single", "double"])
def test_the_seed_fixes_the_result_whatever_the_threads(precision):
    options = {"samples": 20_000, "basis": 100, "width": 4, "precision": precision}
    one, two, other = (
        symkoop.solve("lorenz", seed=seed, threads=threads, **options)
        for seed, threads in ((3, 1), (3, 2), (4, 2))
    )
    np.testing.assert_allclose(one.matrices.V2, two.matrices.V2, rtol=1e-10, atol=1e-9)
    np.testing.assert_allclose(one.eigenpairs.omega, two.eigenpairs.omega, rtol=1e-10)
    np.testing.assert_allclose(one.modes.residual, two.modes.residual, rtol=1e-10)
    assert one.modes.omega[0] != other.modes.omega[0]


@pytest.mark.parametrize("unit", [1.0, 1e-25])
def test_single_precision_changes_little_in_any_unit_of_time(solved, unit):
    text = "x' = k*10(y - x); y' = k(x(28 - z) - y); z' = k(x y - 8/3*z); k = " + str(unit)
    single, double = (solved(text, width=4, precision=p, **SMALL) for p in ("single", "double"))
    assert single.modes.omega[0] == pytest.approx(double.modes.omega[0], rel=1e-3, abs=0)
    assert single.modes.residual[0] == pytest.approx(double.modes.residual[0], rel=1e-2, abs=0)
    assert 8.1 < single.modes.omega[0] / unit < 8.7


@pytest.mark.parametrize("system", ["vanderpol", "torus", "rossler"])
def test_the_settings_shown_reproduce_the_result(solved, system):
    result = solved(system)
    names = ("samples", "basis", "landmarks", "bandwidth", "width", "precision", "z", "tau")
    again = solved(system, **{name: result.settings[name] for name in names})
    assert result.matrices.V.shape == (result.settings["basis"],) * 2
    assert again.modes.omega[0] == pytest.approx(result.modes.omega[0], rel=1e-7)
    assert again.modes.residual[0] == pytest.approx(result.modes.residual[0], rel=0.05)


def test_parameters_can_be_overridden_by_symbol():
    x, y, k = sp.symbols("x y k")
    system = symkoop.System({x: y, y: -k * x}, parameters={k: 1}, initial={x: 1, y: 0})
    assert symkoop.solve(system, parameters={k: 9}).modes.omega[0] == pytest.approx(3, rel=1e-9)


def test_options_override_the_files_own():
    system = symkoop.System.from_text("x'' = -x; x(0) = 1\n[solve]\nbasis = 20\nmodes = 3")
    result = symkoop.solve(system, modes=2)
    assert (len(result.basis), len(result.modes)) == (20, 2)


@pytest.mark.parametrize(
    ("options", "mentions"),
    [
        ({"sample": 10}, "Did you mean 'samples'"),
        ({"samples": 0}, "samples must be a whole number"),
        ({"basis": 2.5}, "basis must be a whole number"),
        ({"dt": float("nan")}, "dt must be a positive"),
        ({"tau": -1}, "tau must be"),
        ({"bandwidth": "wide"}, "auto, variable, fixed"),
        ({"basis": 50, "landmarks": 40}, "less than landmarks"),
        ({"samples": 100, "landmarks": 200}, "cannot exceed samples"),
        ({"basis": 99_000}, "GiB of memory"),
    ],
)
def test_a_bad_option_is_named(options, mentions):
    with pytest.raises(symkoop.InputError, match=mentions):
        symkoop.solve("lorenz", **options)
