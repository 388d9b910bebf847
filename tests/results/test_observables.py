import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

import symkoop
from symkoop import InputError, SymkoopWarning
from tests.results.cases import CIRCLE, FORCED, LORENZ, SMALL, TORUS

pytestmark = pytest.mark.filterwarnings("error")

TIMES = np.linspace(-3, 30, 331)


@pytest.fixture
def circle(solved):
    return solved(CIRCLE, **SMALL)


@pytest.fixture(scope="module")
def lorenz_paths():
    """(3, 300, 2000): trajectories by SciPy, 0.05 apart."""

    def field(t, flat):
        x, y, z = flat.reshape(3, -1)
        return np.ravel([10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z])

    starts, times = np.random.default_rng(0).normal(size=900), 40 + 0.05 * np.arange(2000)
    path = solve_ivp(field, (0, times[-1]), starts, "DOP853", times, rtol=1e-6, atol=1e-6)
    return path.y.reshape(3, 300, -1)


@pytest.mark.parametrize("evolution", ["auto", "damped", "unitary", "regularised"])
def test_every_evolution_follows_the_circle(solved, evolution):
    result, angles = solved(CIRCLE, tau=0, **SMALL), np.array([[0.3], [4.0]])
    points = np.hstack([np.cos(angles), np.sin(angles)])
    x = sp.Symbol("x")
    forecast = result.forecast(x**2 + x, points, TIMES, evolution=evolution)
    cosine = np.cos(angles + 2 * TIMES)
    np.testing.assert_allclose(forecast, cosine**2 + cosine, atol=1e-3)
    np.testing.assert_allclose(
        result.autocorrelation("x^2 + x", TIMES, evolution=evolution),
        0.8 * np.cos(2 * TIMES) + 0.2 * np.cos(4 * TIMES),
        atol=1e-3,
    )
    omegas = np.linspace(0, 6, 601)
    lines = [np.exp(-50 * (omegas - line) ** 2) / (0.1 * np.sqrt(2 * np.pi)) for line in (2, 4)]
    np.testing.assert_allclose(
        result.spectrum("x^2 + x", omegas, 0.1, evolution=evolution),
        lines[0] / 2 + lines[1] / 8,
        atol=3e-3,
    )


def test_sampling_error_does_not_reach_a_damped_forecast():
    angles = np.random.default_rng(0).uniform(0, 2 * np.pi, 600)
    data = np.column_stack([np.cos(angles), np.sin(angles)])
    result = symkoop.solve(symkoop.System.from_text(CIRCLE), data=data, basis=20, bandwidth="fixed")
    forecast = result.forecast("x", [1, 0], TIMES, evolution="damped")[0]
    np.testing.assert_allclose(forecast, np.cos(2 * TIMES), atol=1e-3)


def test_the_regularised_generator_turns_at_the_eigenpairs_frequency(solved):
    result = solved(CIRCLE, tau=0.01, **SMALL)
    omega, times = result.eigenpairs.omega[0], np.linspace(0, 5, 50)
    assert omega == pytest.approx(2 * np.exp(0.01), rel=1e-3)
    model = result.autocorrelation("x", times, evolution="regularised")
    np.testing.assert_allclose(model, np.cos(omega * times), atol=1e-3)
    # The forecast is σ/2 out once its phase has slipped by half a radian.
    horizon = result.horizon("x", evolution="regularised")
    assert horizon == pytest.approx(0.5 / (omega - 2), rel=0.1)


def test_a_relaxation_oscillator_agrees_with_scipy_for_ten_periods(solved):
    result = solved("x' = y; y' = 10(1 - x^2) y - x; x(0) = 2, y(0) = 0", **SMALL)
    period = 19.07836957
    path = solve_ivp(
        lambda t, u: [u[1], 10 * (1 - u[0] ** 2) * u[1] - u[0]],
        (0, 13 * period),
        [2, 0],
        "LSODA",
        dense_output=True,
        rtol=1e-11,
        atol=1e-11,
    ).sol
    times, turn = np.linspace(0, 10 * period, 5003), period * (1 + np.arange(4096) / 4096)
    for index, name in enumerate("xy"):
        truth = path(1.3 * period + times)[index]
        forecast = result.forecast(name, path(1.3 * period), times)[0]
        assert np.abs(forecast - truth).max() < 1e-3 * np.ptp(truth)
        sums = np.array([path(turn)[index] @ path(turn + lag)[index] for lag in times[::200]])
        assert np.abs(result.autocorrelation(name, times[::200]) - sums / sums[0]).max() < 1e-3


def test_the_torus(solved):
    result = solved("torus", **TORUS)
    forecast = result.forecast("cos(x) + sin(y)", [[1, 2], [-20, 50]], TIMES)
    for (x, y), values in zip([(1, 2), (-20, 50)], forecast, strict=True):
        truth = np.cos(x + TIMES) + np.sin(y + 30**0.5 * TIMES)
        np.testing.assert_allclose(values, truth, atol=2e-3)
    np.testing.assert_allclose(result.autocorrelation("cos(x)", TIMES), np.cos(TIMES), atol=1e-3)
    with pytest.warns(SymkoopWarning, match="for an angle, its cosine"):
        result.autocorrelation("x", [0.0])


def test_a_forced_forecast_starts_from_its_time(solved):
    def exact(t):
        return (np.cos(2 * t) + 2 * np.sin(2 * t)) / 5

    result, t = solved(FORCED, **SMALL), np.array([[0.4], [77.0]])
    forecast = result.forecast("x * sin(2t)", exact(t), TIMES, t=t[:, 0])
    np.testing.assert_allclose(forecast, exact(t + TIMES) * np.sin(2 * (t + TIMES)), atol=1e-4)
    with pytest.warns(SymkoopWarning, match="cannot be resolved"):
        result.autocorrelation("t", [0.0])


def test_a_forecast_from_before_a_step_warns(solved):
    result = solved(CIRCLE.replace("2y", "(1 + heaviside(t - 20)) y"), **SMALL)
    for t in (None, 21):
        assert result.forecast("x", [1, 0], [1], t=t)[0, 0] == pytest.approx(np.cos(2), abs=1e-4)
    with pytest.warns(SymkoopWarning, match="yet to settle"):
        result.forecast("x", [1, 0], [1], t=0)


def test_lorenz_autocorrelation_and_spectrum(solved, lorenz_paths):
    result, z = solved("lorenz", **LORENZ), lorenz_paths[2] - lorenz_paths[2].mean()
    truth = np.array([np.mean(z[:, k:] * z[:, : z.shape[1] - k]) for k in range(101)]) / z.var()
    error = np.abs(result.autocorrelation("z", 0.05 * np.arange(101)) - truth)
    assert error[:41].max() < 0.08 and error.max() < 0.15
    omegas = np.linspace(0, 100, 5001)
    spectrum = result.spectrum("z", omegas)
    assert omegas[spectrum.argmax()] == pytest.approx(8.28, rel=0.01)
    assert spectrum.sum() * omegas[1] == pytest.approx(z.var(), rel=0.03)


@pytest.mark.parametrize(("index", "name"), [(0, "x"), (2, "z")])
def test_the_horizon_is_where_forecasts_are_half_a_deviation_out(solved, lorenz_paths, index, name):
    result, paths = solved("lorenz", **LORENZ), lorenz_paths.reshape(3, -1, 100)[:, ::5]
    with pytest.warns(SymkoopWarning, match="only to its horizon"):
        forecast = result.forecast(name, paths[:, :, 0].T, 0.05 * np.arange(100))
    error = np.sqrt(((forecast - paths[index]) ** 2).mean(axis=0)) / paths[index].std()
    assert error[0] < 0.02 and error.max() < 1.1
    assert 0.35 < error[round(result.horizon(name) / 0.05)] < 0.65


def test_warnings_are_warnings(solved, circle):
    lorenz = solved("lorenz", **LORENZ)
    with pytest.warns(SymkoopWarning, match="autocorrelation of 'z' can be trusted only"):
        assert abs(lorenz.autocorrelation("z", [1e6])[0]) < 1e-6
    with pytest.warns(SymkoopWarning, match="only to its horizon"):
        circle.forecast("x", [1, 0], [1e15])
    with pytest.warns(SymkoopWarning, match="finer than"):
        lorenz.spectrum("z", [8.0], resolution=1e-3, evolution="unitary")
    with pytest.warns(SymkoopWarning, match="fall between"):
        circle.spectrum("x", np.linspace(0, 100, 60))
    for result, point in ((circle, [1.3, 0]), (circle, [1e200, 0]), (lorenz, [0, 0, 90])):
        with pytest.warns(SymkoopWarning, match="far from the attractor"):
            assert np.isfinite(result.forecast("x", point, [0.1])).all()


@pytest.mark.parametrize("evolution", ["auto", "damped"])
def test_constants_and_empty_arguments(circle, evolution):
    how = {"evolution": evolution}
    for constant, value in (("3", 3), (0, 0)):
        np.testing.assert_allclose(circle.forecast(constant, [1, 0], [0, 9], **how), value)
        assert not circle.spectrum(constant, [1, 2], **how).any()
        with pytest.raises(InputError, match="is constant"):
            circle.autocorrelation(constant, [0], **how)
    assert circle.forecast("x", [1, 0], [], **how).shape == (1, 0)
    assert circle.forecast("x", np.empty((0, 2)), [1], **how).shape == (0, 1)
    assert circle.autocorrelation("x", [], **how).shape == (0,)
    assert circle.spectrum("x", [], **how).shape == circle.residual_curve([]).shape == (0,)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda r: r.autocorrelation("w", [0]), "'w' is not defined"),
        (lambda r: r.autocorrelation("log(x)", [0]), "not finite on all of the attractor"),
        (lambda r: r.autocorrelation("x cos(t)", [0]), "depends on the time"),
        (lambda r: r.autocorrelation("x", [[0, 1]]), "flat"),
        (lambda r: r.autocorrelation("x", [0, np.nan]), "index 1"),
        (lambda r: r.autocorrelation("x", "soon"), "real numbers"),
        (lambda r: r.autocorrelation("x", [0], evolution="exact"), "must be one of"),
        (lambda r: r.spectrum("x", [-1]), "one-sided"),
        (lambda r: r.spectrum("x", [1], resolution=0), "positive"),
        (lambda r: r.horizon("x", "weather"), "must be one of"),
        (lambda r: r.residual_curve([1j]), "real numbers"),
        (lambda r: r.trajectory([1], np.ones((2, 2))), "one start"),
    ],
)
def test_bad_arguments_are_refused(circle, call, cause):
    with pytest.raises(InputError, match=cause):
        call(circle)


def test_the_residual_curve_of_the_circle_is_the_distance_to_its_spectrum(circle):
    omegas = np.array([2.0, 2.3, 3.0, -3.5, 0.0])
    np.testing.assert_allclose(circle.residual_curve(omegas), [0, 0.3, 1, 0.5, 2], atol=2e-3)


def test_the_residual_curve_agrees_with_dense_eigenvalues(solved):
    result, omegas = solved("lorenz", **LORENZ), np.linspace(0, 30, 300)
    # A mode may have a constant term, which takes the sample mean of Vu out of its residual.
    mean_rates = result.kernel_basis.galerkin.drift
    V, V2 = result.matrices.V, result.matrices.V2 - np.outer(mean_rates, mean_rates)
    dense = [np.linalg.eigvalsh(V2 + 1j * w * (V - V.T))[0] + w**2 for w in omegas[7::25]]
    np.testing.assert_allclose(result.residual_curve(omegas)[7::25], np.sqrt(dense), rtol=0.01)
