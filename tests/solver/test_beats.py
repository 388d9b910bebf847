import numpy as np
import pytest
from scipy.integrate import odeint

import symkoop
from symkoop.dynamics.kinds import dynamics_of
from symkoop.solver.routes.kernel_search import KernelSearch
from symkoop.solver.sources import Trajectories
from symkoop.support.options import Options
from symkoop.support.progress import Progress
from tests.marks import slow

HENON_HEILES = "x'' = -x - 2x*y; y'' = -y - x^2 + y^2; x(0) = a, y(0) = a, x'(0) = a, y'(0) = a"


def two_strongest_lines(start):
    def field(state, time):
        x, y, p, q = state
        return p, q, -x - 2 * x * y, -y - x**2 + y**2

    orbit = odeint(field, [start] * 4, np.arange(12_000), rtol=1e-10, atol=1e-12)
    windowed = orbit * np.hanning(len(orbit))[:, None]
    power = (np.abs(np.fft.rfft(windowed, 2**19, axis=0)) ** 2).sum(axis=1)
    peaks = 1 + np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] > power[2:]))
    return np.sort(peaks[np.argsort(-power[peaks])[:2]]) * 2 * np.pi / 2**19


@pytest.mark.parametrize(("start", "seed"), [slow(0.12, 0), (0.08, 2)])
def test_both_of_two_frequencies_that_beat_are_found(start, seed):
    result = symkoop.solve(symkoop.System.from_text(f"{HENON_HEILES}; a = {start}"), seed=seed)
    np.testing.assert_allclose(
        np.sort(result.modes.omega[:2]), two_strongest_lines(start), atol=1e-4
    )


def test_a_missing_main_line_is_a_warning(solved):
    result = solved("torus")
    source = Trajectories(dynamics_of(result.system), result.attractor, 0, 1)

    def warnings_of(modes):
        route = KernelSearch(source, Options(), Progress())
        route.check_functions(modes)
        return route.warnings

    assert warnings_of(result.mode_table) == warnings_of(result.mode_table[:1]) == []
    (warning,) = warnings_of(result.mode_table[1:])
    assert "explain only 50%" in warning and warning.kind == "unexplained-variance"
