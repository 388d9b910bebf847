"""Resets, maps and delays, as each reader hands them to a System."""

import json

import numpy as np
import pytest
import sympy as sp

from symkoop import InputError, System
from symkoop.equations.readers.xppaut import read_ode
from symkoop.equations.summary import summary_dict, summary_text
from symkoop.equations.symbolic.evaluate import evaluate, run_steps

t, n, v, u, tau = sp.symbols("t n v u tau")
x = sp.Function("x")


def ode(text):
    return System.from_model(read_ode(text.replace(" ;; ", "\n")))


def value(system, expr, state, time=0.0, past=()):
    values = dict(zip(system.states, np.array(state, float), strict=True))
    values |= dict(zip(system.parameter_symbols, system.parameters.values(), strict=True))
    values |= {each.symbol: was for each, was in zip(system.delays, past, strict=True)}
    return float(evaluate(expr, run_steps(system.definitions, values | {system.time: time})))


def after_reset(system, state):
    changes = system.resets[0].changes
    return [value(system, changes.get(at, x), state) for at, x in enumerate(system.states)]


@pytest.mark.parametrize(
    "make",
    [
        lambda: System.from_text("v' = 1; u' = 0\nwhen v >= 3: v = u,\n u = u + 2*v"),
        lambda: System({v: 1, u: 0}, events=[(v >= 3, {v: u, u: u + 2 * v})]),
        lambda: System({v: 1, u: 0}, events=[("v >= 3", {"v": "u", "u": "u + 2*v"})]),
        lambda: ode("v'=1 ;; u'=0 ;; old=v ;; global 1 {v-3} {v=u; u=u+2*old}"),
    ],
)
def test_a_reset_takes_the_values_from_just_before(make):
    system = make()
    assert [value(system, system.resets[0].test, [x, 0]) for x in (2.9, 3)] == [0, 1]
    assert after_reset(system, [3, 1]) == [1, 7]


def test_in_xppaut_each_change_sees_the_states_set_before_it_but_not_the_parameters():
    text = "x'=1 ;; y'=0 ;; f(q)=q+x ;; par a=1 ;; global -1 x {a=7;x=2;y=f(a)}"
    system = ode(text)
    assert system.state_names == ("x", "y", "a")
    assert after_reset(system, [0, 0, 1]) == [2, 3, 7]


def test_a_global_at_time_zero_gives_starts():
    system = ode("x'=1 ;; y'=0 ;; init x=2 ;; par a=3 ;; global 0 t {y=a*x;x=y+1}")
    assert not system.resets and system.start().tolist() == [7, 6]


def test_a_parameter_that_is_reset_becomes_a_state():
    system = System.from_text("x' = b; when x > 9: a = 0; a = 2; b = 3*a; x(0) = b")
    assert system.start().tolist() == [6, 2] and system.field_at([0, 5]).tolist() == [15, 0]


def test_when_is_still_a_name():
    assert System.from_text("when' = -x; x' = when").state_names == ("when", "x")


@pytest.mark.parametrize(
    "make",
    [
        lambda: System.from_text("x(n+1) = x + 2*x(n-1) + n"),
        lambda: System.from_text("x[k+1] = x[k] + 2*x[k - 1] + k"),
        lambda: System.from_text("x(t+1) = x(t) + y(t-1) + t; y = 2*x"),
        lambda: System({x(n + 1): x(n) + 2 * x(n - 1) + n}, discrete=True),
        lambda: ode("x(t+1)=x+2*delay(x,1)+t ;; @ delay=1"),
        lambda: ode("x'=x+2*delay(x,1)+t ;; @ meth=discrete,delay=1"),
    ],
)
def test_an_earlier_value_in_a_map_is_a_state(make):
    system = make()
    assert system.is_discrete and not system.delays
    assert system.field_at([3, 5], 100).tolist() == [113, 3]


def test_earlier_values_start_as_their_state_does_unless_they_are_given():
    system = System.from_text("x(n+1) = x(n-3); x(0) = 1, x(-2) = 5; angle x")
    assert system.start().tolist() == [1, 1, 5, 1] and len(system.angles) == 4


def test_a_map_may_use_the_next_value_of_another_state():
    system = System.from_text("p(n+1) = p + q; q(n+1) = q + p(n+1)")
    assert system.field_at([1, 2]).tolist() == [3, 5]


@pytest.mark.parametrize(
    "make",
    [
        lambda: System.from_text("x' = x(t - tau)^2 - x; tau = 2"),
        lambda: System.from_text("x' = y(s) - x; s = t - tau; y = x^2; tau = 2"),
        lambda: System.from_text("x' = f(t - tau/2) - x; f(t) = x(t - tau/2)^2; tau = 2"),
        lambda: System({x(t): x(t - tau) ** 2 - x(t)}, {tau: 2}),
        lambda: ode("x'=delay(x,tau)^2-x ;; par tau=2 ;; @ delay=9"),
        lambda: ode("x'=del_shft(x,0,tau)^2-x ;; par tau=2 ;; x(0)=4 ;; @ delay=9"),
    ],
)
def test_a_delay_follows_its_parameter(make):
    system = make().with_parameters({"tau": 5})
    assert [(each.state, each.value) for each in system.delays] == [(0, 5)]
    assert value(system, system.field[0], [1], past=[3]) == 8


def test_delays_within_delays_add_up_and_shift_time():
    system = System.from_text("x' = u(t - 2); u = t*x(t - 1)")
    assert [each.value for each in system.delays] == [3]
    assert value(system, system.field[0], [0], time=10, past=[5]) == 40


@pytest.mark.parametrize(("start", "early"), [("init x=4", 0), ("x(0)=4+t", 2.5)])
def test_xppaut_has_a_history_apart_from_the_start(start, early):
    system = ode(f"x'=delay(x,2) ;; {start} ;; @ delay=2")
    assert [value(system, system.field[0], [4], time, [7]) for time in (0.5, 2)] == [early, 7]


@pytest.mark.parametrize(
    ("text", "shown", "key"),
    [
        ("v' = 1; when v >= 1: v = 0", "Resets\n  when v >= 1: v = 0", "resets"),
        ("x(n+1) = x(n-1)/3", "a map, in whole steps\n  x(n+1) = x(n-1)/3", "discrete"),
        ("x' = -x(t - 1)", "Delays\n  x(t - 1) is x delayed by 1", "delays"),
    ],
)
def test_each_kind_is_shown_and_survives_storage(text, shown, key):
    stored = json.loads(json.dumps(System.from_text(text).to_dict()))
    system = System.from_dict(stored)
    assert stored["format"] == 3 and system.to_dict() == stored
    assert shown in summary_text(system) and summary_dict(system)[key]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x(n+1) = x; y' = x", "mix maps and rates"),
        ("x(n+1) = x'", "mix maps and rates"),
        ("x(n+1) = y; y(k+1) = x", "counts the steps with n"),
        ("x(n+2) = x", "next value"),
        ("x(n+1) = x(n-0.5)", "whole number"),
        ("x(n+1) = x; when x > 1: x = 0", "map cannot have a reset"),
        ("x' = -x(t - x)", "delay that depends on the state"),
        ("x' = -x(t - u); u = 1 + x(t - 1)^2", "delay that depends on the state"),
        ("x' = -x(t/2)", "delay that depends on time"),
        ("x' = -x(t + 1)", "future"),
        ("x' = -x(t - a); a = -1", "not negative"),
        ("x' = y'(t - 1); y' = x", "neutral"),
        ("x' = -x; embed x(t - 1)", "holds the delay"),
        ("noise w; x' = w - x(t - 1)", "noise together with delays"),
        ("noise w; x(n+1) = w", "noise together with a map"),
        ("noise w; x' = w; when x > 1: x = 0", "noise together with resets"),
        ("x' = 1; when x > 1 x = 0", "colon"),
        ("x' = 1; when x - 1: x = 0", "a test is needed"),
        ("x' = 1; when x > 1:", "no change"),
        ("x' = 1; when x > 1: y = 0", "'y' is not a state"),
        ("x' = 1; when y > 1: x = 0", "'y' is not defined"),
        ("x' = 1; when x > 1: x = 0, x = 1", "reset twice"),
        ("x' = u; u = x^2; when x > 1: u = 0", "follows from the state"),
    ],
)
def test_what_cannot_be_is_refused_by_name(text, cause):
    with pytest.raises(InputError, match=cause):
        System.from_text(text)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"events": [v > 1]}, "a test and its changes"),
        ({"events": [(v - 1, {v: 0})]}, "a test such as"),
        ({"events": [(v == 1, {v: 0})]}, "a test such as"),
        ({"discrete": "yes"}, "True or False"),
    ],
)
def test_wrong_arguments_are_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        System({v: 1}, **arguments)


def test_an_observable_with_a_delay_is_refused():
    with pytest.raises(InputError, match=r"holds the delay x\(t - 1\)"):
        System.from_text("x' = -u; u = x(t - 1)").observable("u")
