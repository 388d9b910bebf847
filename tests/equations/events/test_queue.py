"""Events that depend on the state, or recur. Most tests use x, which is the time as a state."""

import json

import numpy as np
import pytest

import symkoop
from symkoop import InputError, System, simulate
from tests.equations.readers.sbml.writing import event, parameter, rule, write

CLOCK = (parameter("x", 0), rule("x'", "1"), parameter("p", 0), parameter("q", 2))
TIMES = np.arange(6) + 0.1


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ([event("x >= 2", "p = q; q = p")], [0, 0, 2, 2, 2, 2]),
        ([event("x >= 0", "p = 1")], [1] * 6),
        ([event("x >= 0", "p = 1", before=True)], [0] * 6),
        ([event("x >= 2", "x = 0; p = p + 1")], [0, 0, 1, 1, 2, 2]),
        ([event("sin(time) < -0.01", "p = 1")], [0, 0, 0, 0, 1, 1]),
        ([event("rem(time, 2) >= 1", "p = p + 1")], [0, 1, 1, 2, 2, 3]),
        ([event("time >= p + 1", "p = p + 1")], [0, 1, 2, 3, 4, 5]),
        ([event("x >= 1", "q = 7"), event("q > 5", "p = q")], [0, 7, 7, 7, 7, 7]),
        ([event("x >= 1", "p = x", delay="2")], [0, 0, 0, 1, 1, 1]),
        ([event("x >= 1", "p = x", delay="2*x", early=False)], [0, 0, 0, 3, 3, 3]),
        ([event("x >= 1 && x < 2", "p = 1", delay="2")], [0, 0, 0, 1, 1, 1]),
        ([event("x >= 1 && x < 2", "p = 1", delay="2", persistent=False)], [0] * 6),
        ([event("rem(x, 1) > 0.5", "p = x", delay="3")], [0, 0, 0, 0, 0.5, 1.5]),
        (
            [event("rem(x, 1) > 0.5", "p = x", delay="3"), event("rem(x, 1) > 0.5", "q = 1")],
            [0, 0, 0, 0, 0.5, 1.5],
        ),
        (
            [
                event("x >= 1", "p = 2*p", priority="1", early=False),
                event("x >= 1", "p = p + 1", priority="2*x", early=False),
            ],
            [0, 2, 2, 2, 2, 2],
        ),
        (
            [
                event("x >= 1 && q > 0", "p = 1", priority="1", persistent=False),
                event("x >= 1", "q = 0", priority="2"),
            ],
            [0] * 6,
        ),
    ],
)
def test_an_event_happens_when_sbml_says(tmp_path, events, expected):
    course = simulate(write(tmp_path, *CLOCK, *events), TIMES, observables="p")
    assert course["p"] == pytest.approx(expected, abs=1e-8)


def random_events(random, clock):
    """Triggers and delays are in sixteenths, but no two events meet unless they are meant to."""
    events = []
    for rank in random.permutation(4):
        begin, target, source = random.integers(1, 3), *random.choice(["p", "q"], 2)
        test = random.choice(["", f" && {clock} < {begin + 0.7}", f" && {source} > 1"])
        delay = random.choice([None, None, f"{2.0**-rank / 2}"])
        early, persistent = map(bool, random.random(2) < 0.5)
        change = f"{target} = {random.integers(-2, 3)}*{source} + {rank + 0.5}"
        events.append(
            event(f"{clock} >= {begin}{test}", change, delay, str(rank), early, persistent)
        )
    return events


@pytest.mark.parametrize("seed", range(8))
def test_the_queue_agrees_with_the_schedule_of_the_same_events_in_time(tmp_path, seed):
    courses = []
    for clock in ("time", "x"):
        path = write(tmp_path, *CLOCK, *random_events(np.random.default_rng(seed), clock))
        courses.append(simulate(path, np.arange(40) / 8 + 0.01, observables=["p", "q"]))
    assert [bool(each.system.resets) for each in courses] == [False, True]
    assert courses[1].values == pytest.approx(courses[0].values)


def test_events_that_need_no_queue_get_no_states_for_one(tmp_path):
    events = event("x >= 1", "x = 0", delay="0"), event("x >= 0.5", "p = x", priority="1")
    assert System.from_file(write(tmp_path, *CLOCK, *events)).state_names == ("x", "p")


def test_a_course_shows_only_the_models_own_states(tmp_path):
    path = write(tmp_path, *CLOCK, event("x >= 1", "x = 0", delay="1"))
    assert simulate(path, [2.5]).names == ("x",)


@pytest.mark.parametrize(
    ("events", "cause"),
    [
        ([event("x > 1", "p = 1", delay="-x")], "delay is negative"),
        ([event("x > 1", f"p = {n}", priority="x") for n in (1, 2)], "order is random"),
    ],
)
def test_a_fault_is_refused_when_it_comes(tmp_path, events, cause):
    path = write(tmp_path, *CLOCK, *events)
    assert simulate(path, [0.5])["p"] == [0]
    with pytest.raises(InputError, match=f"in an event: .*{cause}"):
        simulate(path, [2])


def test_a_delay_adds_to_the_period(tmp_path):
    firing = parameter("v", 0), rule("v'", "1.5 - v"), event("v >= 1", "v = 0", delay="0.25")
    result = symkoop.solve(write(tmp_path, *firing))
    assert result.period == pytest.approx(np.log(3) + 0.25, 1e-8)


def test_a_solve_makes_room_for_executions_that_overlap(tmp_path):
    kicks = event("x >= 0.5", "y = y + 1", delay="2.25"), event("x >= 1", "x = 0")
    path = write(tmp_path, *CLOCK[:2], parameter("y", 0), rule("y'", "-y"), *kicks)
    result = symkoop.solve(path)
    assert result.period == pytest.approx(1, 1e-8)
    stored = System.from_dict(json.loads(json.dumps(result.system.to_dict())))
    assert stored.state_names == result.system.state_names


def test_a_daily_light_cycle_of_events_entrains(tmp_path):
    dawn = event("dawn - time <= 0", "dawn = dawn + 24; light = 1")
    dusk = event("dawn - time <= 16 && dawn - time > 0", "light = 0")
    parts = parameter("dawn", 24), parameter("light", 1), parameter("y", 0), rule("y'", "light - y")
    assert symkoop.solve(write(tmp_path, *parts, dawn, dusk)).period == pytest.approx(24, 1e-8)


def test_an_equality_that_holds_for_an_instant_fires_with_a_warning(tmp_path):
    with pytest.warns(symkoop.SymkoopWarning, match="other simulators may step over it"):
        assert simulate(write(tmp_path, *CLOCK, event("x^2 == 2", "p = 1")), [2])["p"] == [1]


@pytest.mark.parametrize(
    ("trigger", "change", "has_countdown"),
    [
        ("time >= 2*q", "q = q + 1; p = time - 2*q + 4", True),
        ("time - q >= 2", "q = time; p = 4", True),
        ("time >= 2*q", "q = q + 1; p = q + 1", False),
    ],
)
def test_a_deadline_keeps_its_meaning_as_a_countdown(tmp_path, trigger, change, has_countdown):
    path = write(tmp_path, *CLOCK, event(f"{trigger} && x > 0", change))
    course = simulate(path, [3, 7], observables=["p", "q"])
    assert ("q_ahead" in course.system.state_names) == has_countdown
    last = 6 if "q = time" in change else 4
    assert course.values == pytest.approx(np.array([[0, 2], [4, last]]))


def test_an_idle_queue_does_not_make_a_state_of_rest_neutral(tmp_path):
    parts = parameter("v", 0), rule("v'", "p - v"), parameter("p", 2)
    result = symkoop.solve(write(tmp_path, *parts, event("v >= 1", "p = 3", delay="1")))
    assert (result.stability, list(result.warnings)) == ("stable", [])
    assert result.equilibrium.state[0] == pytest.approx(3)
