import json

import numpy as np
import pytest

import symkoop
from symkoop import InputError, System, simulate
from tests.equations.readers.sbml.writing import (
    DECAY,
    compartment,
    event,
    parameter,
    reaction,
    rule,
    species,
    write,
)

# x is the time, unless an event moves it.
CLOCK = (parameter("x", 0), rule("x'", "1"), parameter("p", 0), parameter("on", 2))


def values(path, name, times, **parameters):
    return simulate(path, times, observables=name, parameters=parameters)[name].tolist()


@pytest.mark.parametrize(
    ("events", "at_times_0_to_5"),
    [
        ([event("time >= 2", "p = 1")], [0, 0, 1, 1, 1, 1]),
        ([event("time > 2", "p = 1")], [0, 0, 0, 1, 1, 1]),
        ([event("10*time/3 == 10", "p = time")], [0, 0, 0, 3, 3, 3]),
        ([event("time >= 0", "p = 1")], [1] * 6),
        ([event("time >= 0", "p = 1", before=True)], [0] * 6),
        ([event("time >= p + 1 && p < 3", "p = p + 1")], [0, 1, 2, 3, 3, 3]),
        ([event("rem(time, 2) >= 1 && time < 4", "p = p + 1")], [0, 1, 1, 2, 2, 2]),
        ([event("abs(time - 3) <= 1", "p = time", delay="2")], [0, 0, 0, 0, 2, 2]),
        ([event("abs(time - 3) <= 1", "p = time", delay="2", early=False)], [0, 0, 0, 0, 4, 4]),
        ([event("time >= 1 && time < 2", "p = 1", delay="2", persistent=False)], [0] * 6),
        ([event("time >= 1", "on = 7"), event("on > 5", "p = on")], [0, 7, 7, 7, 7, 7]),
        ([event("time >= 1", "p = on; on = p")], [0, 2, 2, 2, 2, 2]),
        ([event("time > 1", "p = piecewise(1, 100 + time > 101, 7)")], [0, 0, 1, 1, 1, 1]),
        ([event("time > 1", "p = ceil(time) + (time > x + 1)")], [0, 0, 2, 2, 2, 2]),
        ([event("time > 1", "p = 1", delay="piecewise(2, time > 1, 0)")], [0, 0, 0, 0, 1, 1]),
        ([event("time > 0", "p = 1", delay="exp(time)")], [0, 0, 1, 1, 1, 1]),
        (
            [
                event("time > 1", "p = 1", priority="piecewise(10, time > 1, 0)"),
                event("time > 1", "p = 2", priority="5"),
            ],
            [0, 0, 2, 2, 2, 2],
        ),
        ([event("time >= 1 && time < INF", "p = 1")], [0, 1, 1, 1, 1, 1]),
        ([event("time >= min(2, on + INF)", "p = 1")], [0, 0, 1, 1, 1, 1]),
        ([event("time > 1/p || time < NaN", "on = 1"), event("on < 2", "p = 1")], [0] * 6),
        ([event("time > 1", "p = 1", delay="INF")], [0] * 6),
        (
            [
                event("time >= 1", "p = 3", priority="-INF"),
                event("time >= 1", "p = 2", priority="1"),
                event("time >= 1", "p = 1", priority="INF"),
            ],
            [0, 3, 3, 3, 3, 3],
        ),
        ([event("time >= 2", "p = 3*x")], [0, 0, 6, 6, 6, 6]),
        ([event("time >= 2", "p = 3*x", delay="1")], [0, 0, 0, 6, 6, 6]),
        (
            [
                event("time >= 1", "p = 2*p", priority="1", early=False),
                event("time >= 1", "p = p + 1", priority="2", early=False),
            ],
            [0, 2, 2, 2, 2, 2],
        ),
    ],
)
def test_an_event_sets_a_parameter_when_sbml_says(tmp_path, events, at_times_0_to_5):
    assert values(write(tmp_path, *CLOCK, *events), "p", range(6)) == pytest.approx(at_times_0_to_5)


def test_doses_are_jumps_and_survive_storing(tmp_path):
    doses = event("rem(time, 1) == 0 && time < 3", "S = S + dose")
    system = System.from_file(write(tmp_path, *DECAY, parameter("dose", 1), doses))
    stored = json.loads(json.dumps(system.with_parameters({"dose": 2}).to_dict()))
    times = np.array([0, 0.5, 1, 2.5, 9])
    expected = np.exp(-times) + sum(2 * np.exp(at - times) * (times >= at) for at in range(3))
    assert [jump.time for jump in system.jumps] == [0, 1, 2]
    assert values(System.from_dict(stored), "S", times) == pytest.approx(expected, 1e-9)


def test_overrides_move_events_and_change_their_order(tmp_path):
    path = write(tmp_path, *CLOCK, event("time >= on", "p = 1"), event("time >= 3", "p = 5; x = p"))
    assert values(path, "p", [1, 2, 4]) == [0, 1, 5]
    assert values(path, "p", [1, 3, 4], on=4, p=9) == [9, 5, 1]
    assert values(path, "x", [4], on=4, p=9) == pytest.approx([10])


def test_what_follows_from_an_event_cannot_be_overridden(tmp_path):
    path = write(tmp_path, *CLOCK, parameter("q"), rule("q", "2*p"), event("time >= 1", "p = 1"))
    with pytest.raises(InputError, match="'q' depends on the state or on time"):
        System.from_file(path).with_parameters({"q": 1})


def test_a_compartment_that_jumps_keeps_its_amounts(tmp_path):
    path = write(tmp_path, *DECAY, event("time >= 1", "cell = 4"), event("time >= 2", "S = 3"))
    expected = [np.exp(-0.5), np.exp(-1.5) / 4, 3 * np.exp(-1)]
    assert values(path, "S", [0.5, 1.5, 3]) == pytest.approx(expected, 1e-9)


@pytest.mark.parametrize("trigger", ["time >= 1", "x >= 1"])
@pytest.mark.parametrize("how", [{"priority": "1"}, {"delay": "0.5"}])
def test_a_concentration_is_set_in_the_size_that_holds_at_its_execution(tmp_path, trigger, how):
    events = event(trigger, "cell = 2", priority="2"), event(trigger, "S = 3", **how)
    path = write(tmp_path, *CLOCK, compartment(), species("S", 1), *events)
    assert values(path, "S", [2]) == pytest.approx([3])


@pytest.mark.parametrize(
    ("events", "cause"),
    [
        ([event("time > 1", "p = 1", delay="0/p")], "delay is negative, or not a number"),
        ([event("time > 1", "p = 1", delay="-1")], "negative"),
        ([event("time > 1", f"p = {n}", priority="1") for n in (1, 2)], "order is random"),
    ],
)
def test_other_events_are_refused_by_name(tmp_path, events, cause):
    with pytest.raises(InputError, match=f"in an event: .*{cause}"):
        System.from_file(write(tmp_path, *CLOCK, *events))


def test_an_order_that_sbml_leaves_open_is_warned_of(tmp_path):
    path = write(tmp_path, *CLOCK, *(event("time > 1", f"p = {n}") for n in (1, 2)))
    with pytest.warns(symkoop.SymkoopWarning, match="order may matter"):
        assert values(path, "p", [2]) == [2]


@pytest.mark.parametrize(("change", "rest"), [("S = 0.1", 0), ("S = 0.9", 2), ("k = 10", 0)])
def test_solve_finds_the_attractor_that_a_late_event_leads_to(tmp_path, change, rest):
    bistable = reaction("Q", "-> S", "2.5*S^2/(1 + S^2)")  # at rest at 0, 0.5 and 2
    path = write(tmp_path, *DECAY, bistable, event("time >= 1e5", change))
    result = symkoop.solve(path)
    assert result.regime == "equilibrium"
    assert result.equilibrium.state[0] == pytest.approx(rest, abs=1e-6)
