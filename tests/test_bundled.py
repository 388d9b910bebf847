"""Each bundled system, solved with no options, and judged along orbits that SciPy integrates."""

import math

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import odeint
from scipy.optimize import minimize_scalar

from symkoop.equations.library import bundled_systems
from tests.marks import slow

CLOSED = """brusselator fitzhugh_nagumo goodwin hindmarsh_rose hodgkin_huxley josephson kepler
lotka_volterra morris_lecar oregonator pendulum repressilator rigid_body rosenzweig_macarthur
seasonal_sir selkov stuart_landau vanderpol wilson_cowan"""
TORI = "coupled_vanderpol double_pendulum forced_vanderpol henon_heiles kuramoto torus"
CHAOTIC = """chua colpitts driven_pendulum duffing hastings_powell lorenz lorenz84 lorenz96
moore_spiegel rikitake rossler thomas"""
UNDETERMINED = "stepanoff"
ELSEWHERE = "noisy_lorenz"  # benchmarks/noise.py solves it
# The period by SciPy's event location, and the usual figures for the Lyapunov exponents.
KINDS = {"izhikevich": 59.3113329965, "henon": 0.4192, "mackey_glass": 0.0052}
SLOW = "double_pendulum driven_pendulum forced_vanderpol lorenz84 lorenz96"


def cases(names):
    return [slow(name) if name in SLOW.split() else name for name in names.split()]


def slipping_phase(detuning=1.2, sigma=0.5):
    """The slowest eigenvalue of (detuning − sin θ) d/dθ + ½σ² d²/dθ², among Fourier modes."""
    k = np.arange(-60, 61)
    matrix = np.diag(1j * detuning * k - (sigma * k) ** 2 / 2)
    matrix += np.diag(k[1:] / 2, 1) - np.diag(k[:-1] / 2, -1)
    slowest = sorted(np.linalg.eigvals(matrix), key=lambda value: -value.real)[1]
    return complex(slowest.real, abs(slowest.imag))


NOISY = {
    "cox_ingersoll_ross": -1,  # the mean relaxes at the rate kappa
    "noisy_oscillator": -0.1 + 1j * math.sqrt(0.99),
    "noisy_double_well": -0.181990,  # by finite differences
    "noisy_stuart_landau": -0.0622767 + 1.4951234j,  # from the first harmonic's radial problem
    "noisy_phase": slipping_phase(),
}


def orbit_of(result):
    """A function that gives the states at `leads` after a sample, by SciPy's LSODA."""
    system, samples = result.system, result.samples
    values = dict(zip(system.parameter_symbols, system.parameters.values(), strict=True))
    rates = sp.Matrix(system.field).subs(list(reversed(system.definitions))).subs(values)
    field = sp.lambdify((system.states, system.time), list(rates), "math")

    def orbit(sample, leads, tolerance=1e-11):
        start, times = samples.states[sample], samples.times[sample] + leads
        floor = tolerance * np.abs(samples.states).mean(axis=0) / 100
        return odeint(field, start, times, rtol=tolerance, atol=floor, mxstep=10**6)

    return orbit


def wrapped(result, states):
    """With each angle as a point of the unit circle."""
    points = states.astype(complex)
    for index, turn in result.system.angles.items():
        points[:, index] = np.exp(2j * math.pi * states[:, index] / turn)
    return points


def test_every_bundled_system_is_listed_here():
    listed = " ".join([CLOSED, TORI, CHAOTIC, UNDETERMINED, ELSEWHERE, *NOISY, *KINDS]).split()
    assert set(listed) == set(bundled_systems())


@pytest.mark.parametrize("name", ["izhikevich", slow("henon"), slow("mackey_glass")])
def test_a_reset_a_map_and_a_delay_have_their_known_figures(solved, name):
    result = solved(name)
    assert not result.warnings
    if result.period:
        assert result.period == pytest.approx(KINDS[name], rel=1e-9)
    else:
        assert result.lyapunov == pytest.approx(KINDS[name], abs=4 * result.lyapunov_error)


@pytest.mark.parametrize("name", CLOSED.split())
def test_a_closed_orbit_first_comes_back_after_one_period_of_the_first_mode(solved, name):
    result = solved(name)
    assert (result.regime, result.warnings) == ("periodic", [])
    leads = result.modes.period[0] * np.array([0, 1 / 3, 1 / 2, 1])
    points = wrapped(result, orbit_of(result)(0, leads))
    extent = np.ptp(wrapped(result, result.samples.states).real, axis=0)
    third, half, whole = (np.abs(points[1:] - points[0]) / extent).max(axis=1)
    assert whole < 1e-5 and min(third, half) > 1e-2


@pytest.mark.parametrize("name", cases(TORI))
def test_the_first_mode_of_a_torus_is_a_strong_line_of_the_states(solved, name):
    result = solved(name)
    assert result.regime == "quasiperiodic"
    omega = result.modes.omega[0]
    leads = np.linspace(0, 150 * math.tau / omega, 6000)
    points = wrapped(result, orbit_of(result)(0, leads, 1e-9)).real
    points = (points - points.mean(axis=0)) / points.std(axis=0)
    window = np.hanning(len(leads)) ** 3

    def share(frequency):
        amplitudes = (window * np.exp(-1j * frequency * leads)) @ points / window.sum()
        return 2 * np.mean(np.abs(amplitudes) ** 2)

    near = (0.995 * omega, 1.005 * omega)
    peak = minimize_scalar(lambda x: -share(x), bounds=near, options={"xatol": 1e-9}).x
    # The double pendulum librates about an 11:5 resonance, far more slowly than this orbit lasts.
    tolerance = 1e-4 if name == "double_pendulum" else 1e-6
    assert omega == pytest.approx(peak, rel=tolerance) and share(peak) > 0.25


@pytest.mark.parametrize("name", [*cases(CHAOTIC), UNDETERMINED])
def test_the_first_mode_of_irregular_motion_turns_at_its_frequency(solved, name):
    result = solved(name)
    assert result.regime == ("undetermined" if name == UNDETERMINED else "chaotic")
    omega, residual, orbit = result.modes.omega[0], result.modes.residual[0], orbit_of(result)
    step, count = 1e-3 / omega, 1500
    pairs = np.array([orbit(k, np.array([0, step]), 1e-9) for k in range(count)])
    times, weights = result.samples.times[:count], result.samples.weights[:count]
    before = result.modes[0](pairs[:, 0], t=times)[:, 0]
    after = result.modes[0](pairs[:, 1], t=times + step)[:, 0]
    rate = np.angle(weights @ (after * before.conj())) / step
    assert abs(rate - omega) < 0.3 * residual + 1e-3 * omega


@pytest.mark.parametrize("name", NOISY)
def test_the_slowest_eigenvalue_with_noise(solved, name):
    result = solved(name)
    assert (result.regime, result.warnings) == ("stochastic", [])
    assert 1j * result.modes.omega[0] - result.modes.decay[0] == pytest.approx(NOISY[name], 1e-3)
