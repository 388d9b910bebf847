import math
import pickle

import numpy as np
import pytest
from scipy.special import ellipk

from symkoop import AnalysisError, InputError, System, solve
from symkoop.attractor.survey import survey_data
from symkoop.dynamics.kinds import dynamics_of
from symkoop.dynamics.samples import Samples
from symkoop.support.options import Options

# Van der Pol in other units, with a third state that relaxes to a constant.
RESCALED = """
u' = k*s*v
v' = k*((1 - x^2)*v - x)
w' = k*rate*(level - w)
x = (u - shift)/s
k = 1, s = 1, shift = 0, rate = 1, level = 0
u(0) = shift + 2s, v(0) = 0, w(0) = 3
"""
HOPF = """
x' = mu*x - 2y - x*r2
y' = 2x + mu*y - y*r2
r2 = x^2 + y^2
mu = 1, x0 = 0.5, x(0) = x0, y(0) = 0
"""
PENDULUM = "q'' = -sin(q); q(0) = q0; q'(0) = v0; q0 = 3; v0 = 0"
PHASES = "a' = wa + sin(b - a); b' = wb + sin(a - b); wa = 1; wb = 1.5; a(0) = 0; b(0) = 1"


@pytest.mark.parametrize(
    ("system", "parameters", "period", "integrator"),
    [
        ("vanderpol", "mu=1", 6.663286859, "explicit"),
        ("vanderpol", "mu=10", 19.07836957, "explicit"),
        ("vanderpol", "mu=100", 162.8370711, None),
        ("oregonator", "", 302.858044, "stiff"),
        ("hodgkin_huxley", "", 14.63832479, "explicit"),
        (PENDULUM, "", 4 * ellipk(math.sin(1.5) ** 2), "explicit"),
        ("x'' = -sign(x); x(0) = 1; x'(0) = 0", "", 4 * math.sqrt(2), "explicit"),
    ],
)
def test_periods_of_closed_orbits(surveyed, system, parameters, period, integrator):
    _, found = surveyed(system, parameters)
    assert (found.regime, found.warnings) == ("periodic", ())
    assert found.period == pytest.approx(period, rel=1e-8)
    assert integrator in (None, found.settings["integrator"])


@pytest.mark.parametrize(
    "change", ["k=1e6", "k=1e-9", "s=1e-6", "s=1e9", "shift=1e4", "level=2", "rate=0", "rate=1e-5"]
)
def test_units_shifts_and_constant_states_change_nothing(surveyed, change):
    flow, found = surveyed(RESCALED, change)
    speed = flow.system.parameters["k"]
    assert found.period * speed == pytest.approx(6.663286859, rel=1e-8)
    assert found.rate / speed == pytest.approx(surveyed(RESCALED)[1].rate, rel=1e-3)
    assert found.embedding.describe() == ["u", "v"]


def test_the_integrators_noise_is_no_coordinate(surveyed):
    _, found = surveyed(HOPF + "z' = r2 - 1 - z; w' = z - w; z(0) = 0; w(0) = 0", "x0=1")
    assert found.embedding.describe() == ["x", "y"]


@pytest.mark.parametrize("mu", [-1, -1e-3, -1e-7, 0, 1e-6, 1e-3, 1])
def test_a_hopf_bifurcation_is_at_its_place(surveyed, mu):
    flow, found = surveyed(HOPF, f"mu={mu}")
    if mu > 0:
        radii = np.hypot(*found.sampler.draw(flow, 64, (0,), 1).states.T)
        assert (found.regime, found.period) == ("periodic", pytest.approx(math.pi, rel=1e-9))
        np.testing.assert_allclose(radii, math.sqrt(mu), rtol=1e-4)
    else:
        assert found.regime == "equilibrium" and bool(found.warnings) == (mu == 0)
        np.testing.assert_allclose(found.point.eigenvalues, [mu + 2j, mu - 2j], atol=1e-12)


def test_a_start_on_an_unstable_equilibrium_is_a_warning(surveyed):
    _, found = surveyed(HOPF, "x0=0")
    assert found.regime == "equilibrium" and "unstable" in found.warnings[0]


def test_a_line_of_equilibria_gives_the_point_that_the_orbit_reaches(surveyed):
    _, found = surveyed("s' = -s*i; i' = s*i - 0.3i; s(0) = 0.99; i(0) = 0.01")
    s, i = found.point.state
    assert i == 0 and s - 0.3 * math.log(s) == pytest.approx(1 - 0.3 * math.log(0.99), rel=1e-8)


@pytest.mark.parametrize(
    ("c", "turns"), [(2.5, 1), (2.83, 1), (2.84, 2), (4, 4), (4.15, 8), (5.3, 3)]
)
def test_period_doubling(surveyed, c, turns):
    _, found = surveyed("rossler", f"c={c}")
    assert found.regime == "periodic" and round(found.period / 5.8) == turns


@pytest.mark.parametrize(
    ("system", "parameters", "exponent"),
    [
        ("lorenz", "", 0.906),
        ("rossler", "", 0.071),
        ("chua", "", None),
        ("rossler", "c=4.23", None),
    ],
)
def test_chaos_and_its_exponent(surveyed, system, parameters, exponent):
    _, found = surveyed(system, parameters)
    assert (found.regime, found.warnings) == ("chaotic", ())
    assert exponent is None or found.lyapunov == pytest.approx(exponent, rel=0.2)


def test_the_stiff_integrator_finds_the_same_exponent(surveyed):
    _, found = surveyed("lorenz", integrator="stiff")
    assert found.settings["integrator"] == "stiff"
    assert found.lyapunov == pytest.approx(0.906, rel=0.2)


def test_transient_chaos_is_followed_to_its_end(surveyed):
    _, found = surveyed("lorenz", "rho=22")
    np.testing.assert_allclose(abs(found.point.state), [56**0.5, 56**0.5, 21])


def test_tori(surveyed):
    assert surveyed("torus")[1].regime == "quasiperiodic"
    assert surveyed("torus", "alpha=1.5")[1].period == pytest.approx(4 * math.pi)
    assert surveyed("stepanoff")[1].regime == "undetermined"


def test_undeclared_angles(surveyed):
    locked, drifting = surveyed(PHASES)[1], surveyed(PHASES, "wb=4")[1]
    assert (
        locked.integration.angles == drifting.integration.angles == {0: 2 * math.pi, 1: 2 * math.pi}
    )
    assert locked.period == pytest.approx(2 * math.pi / 1.25)
    assert drifting.regime == "quasiperiodic"
    assert surveyed(PENDULUM, "q0=0 v0=2.5")[1].integration.angles == {0: 2 * math.pi}
    assert surveyed(PENDULUM)[1].integration.angles == {}


def test_angles_that_are_periodic_only_together(surveyed):
    flow, found = surveyed("a' = 2.5 - sin(a) + b - a; b' = 2 - sin(b) + a - b; a(0) = 0; b(0) = 0")
    assert found.regime == "periodic" and "b - a" in found.embedding.describe()
    assert abs(np.diff(found.sampler.draw(flow, 64, (0,), 1).states)).max() < 1


def test_a_missing_start_that_matters_is_a_warning(surveyed):
    text = "x' = sin(2000x)/2000"
    assert "different attractors" in surveyed(text)[1].warnings[0]
    assert surveyed(text + "; x(0) = 0.001")[1].warnings == ()


def test_what_is_left_of_the_start_in_a_faint_state_is_no_other_attractor(surveyed):
    """Each link of this damped chain moves about a thousandth as much as the one before."""
    links = (
        f"x{i}'' = -x{i}'/2 - x{i} - x{i}^3 + (x{i - 1} - 2*x{i} + x{i + 1})/1000"
        for i in range(1, 21)
    )
    assert surveyed("; ".join(["x0 = 500*cos(1.3t), x21 = 0", *links]))[1].warnings == ()


def test_overrides(surveyed):
    flow, found = surveyed("vanderpol", scale="none", transient=500.0, dt=0.1)
    samples = found.sampler.draw(flow, 32, (0,), 1)
    np.testing.assert_array_equal(found.embedding.apply(flow, samples.states)[0], samples.states)
    assert (found.settings["transient"], found.settings["dt"]) == (500, 0.1)
    assert "keeps time" in surveyed(HOPF, dt=math.pi / 4)[1].warnings[0]
    with pytest.raises(InputError, match="too many"):
        surveyed("lorenz", dt=1e9)


def test_an_own_embedding_loses_its_constants_and_must_be_defined(surveyed):
    text = "x'' = -x; x(0) = 1; x'(0) = 0; embed x, x', x^2 + x'^2 - 1, log(x + c); c = 2"
    assert surveyed(text)[1].embedding.describe() == ["embed[1]", "embed[2]", "embed[4]"]
    with pytest.raises(AnalysisError, match="coordinate 4 of `embed`"):
        surveyed(text, "c=0")


@pytest.mark.parametrize("system", ["lorenz", "torus", HOPF])
def test_a_sampler_can_be_sent_to_a_worker(surveyed, system):
    flow, found = surveyed(system)
    again = pickle.loads(pickle.dumps(found.sampler))
    first, second = (each.draw(flow, 500, (3,), 1) for each in (found.sampler, again))
    np.testing.assert_array_equal(first.states, second.states)


def test_given_samples_show_their_regime(surveyed):
    flow, found = surveyed("lorenz")
    given = survey_data(flow, found.sampler.draw(flow, 4000, (0,), 1), Options())
    assert (given.regime, given.rate) == ("chaotic", pytest.approx(found.rate, rel=0.1))
    # A grid holds many closed orbits, and is not one of them.
    flow, _ = surveyed("torus", "alpha=1.5")
    grid = np.random.default_rng(0).uniform(0, 2 * math.pi, (2000, 2))
    given = survey_data(flow, Samples(grid, np.zeros(2000), np.ones(2000)), Options())
    assert (given.regime, given.embedding.dimension) == ("undetermined", 4)
    with pytest.raises(InputError, match="one point"):
        survey_data(flow, Samples(np.ones((50, 2)), np.zeros(50), np.ones(50)), Options())


def test_given_samples_need_no_integration():
    repelling = dynamics_of(System.from_text("x' = x^3 - y; y' = x + y^3"))
    angles = np.linspace(0, 6, 200)
    circle = Samples(np.column_stack([np.cos(angles), np.sin(angles)]), 0 * angles, 1 + 0 * angles)
    assert survey_data(repelling, circle, Options()).regime == "undetermined"


def test_a_ghost_cycle_that_ends_within_a_segment_is_no_torus():
    text = "x' = g*x - w*y; y' = g*y + w*x; g = -4.075e-10 - 0.5206*(x^2 + y^2 - 1)^2; w = 0.6033"
    system = System.from_text(text + "; x(0) = 1.3; y(0) = 0")
    assert solve(system, quick=True).regime == "equilibrium"
