import copy
import json
import pickle
import random

import numpy as np
import pytest
import sympy as sp
from matplotlib.mathtext import MathTextParser

from symkoop import InputError, System
from symkoop.codegen.flow_source import flow_source

TEXT = """A neuron
v' = drive(v) - current + sin(t)
θ'' = -b*sin(θ)
current = g*(v + 40)/(1 - exp(-(v + 40)/10))
power = v*current
drive(u) = where(u > 0, a*u, 0)
a = 2, b = a/4, g = 0.1, spare = 1
v(0) = -40
angle θ
embed v, cos(θ), θ'
[solve]
samples = 500
"""


@pytest.fixture(scope="module")
def system():
    return System.from_text(TEXT, "neuron")


def test_an_override_makes_a_new_system_with_the_same_source(system):
    changed = system.with_parameters({sp.Symbol("a"): 8})
    assert (system.parameters["b"], changed.parameters["b"]) == (0.5, 2)
    assert changed.with_parameters({"b": "pi"}).with_parameters({"a": 1}).parameters["b"] == np.pi
    assert flow_source(changed) == flow_source(system)
    with pytest.raises(AttributeError):
        system.name = "other"


def test_a_missing_start_is_small_and_follows_the_seed(system):
    first, second = system.start(1), system.start(2)
    assert first[0] == second[0] == -40
    assert (first == system.start(1)).all() and (first[1:] != second[1:]).all()
    assert ((first[1:] > 0) & (first[1:] <= 0.1)).all()


@pytest.mark.parametrize(
    ("observable", "values"),
    [
        ("power", [-40, 50 / (1 - np.exp(-5))]),
        ("drive(v) + t", [1, 22]),
        ("2θ' + b", [6.5, 12.5]),
        (sp.Symbol("v", positive=True) ** 2 * sp.Symbol("a"), [3200, 200]),
        (sp.Function("θ")(sp.Symbol("t")).diff(), [3, 6]),
        (7, [7, 7]),
    ],
)
def test_observables(system, observable, values):
    found = system.observable(observable)(np.array([[-40, 2, 3], [10, 5, 6]]), np.array([1, 2]))
    assert found == pytest.approx(values)


def test_wrong_observables_and_points(system):
    with pytest.raises(InputError, match="Did you mean 'current'"):
        system.observable("curent")
    with pytest.raises(InputError, match=r"shape \(n, 3\)"):
        system.field_at(np.zeros((4, 2)))


@pytest.mark.parametrize(
    "restore",
    [
        lambda system: System.from_dict(json.loads(json.dumps(system.to_dict()))),
        lambda system: pickle.loads(pickle.dumps(system)),
        copy.deepcopy,
    ],
)
def test_a_stored_system_is_whole(system, restore):
    changed = system.with_parameters({"a": 1 / 3})
    back = restore(changed)
    assert flow_source(back) == flow_source(changed)
    for name in ("name", "title", "parameters", "angles", "initial", "options", "warnings"):
        assert getattr(back, name) == getattr(changed, name)
    assert back.observable("drive(3)")([[0, 0, 0]]) == [1]


def test_a_damaged_store_is_refused_or_still_a_system(system):
    rng, refused = random.Random(0), 0
    junk = [None, -1, 10**9, 1.5, "", "nan", "__import__('os')", "/", "call", [], [[]], {}, True]
    for _ in range(300):
        stored = holder = system.to_dict()
        key = rng.choice([*stored, *["nodes"] * 8])
        while isinstance(holder[key], list) and holder[key] and rng.random() < 0.9:
            holder, key = holder[key], rng.randrange(len(holder[key]))
        holder[key] = rng.choice(junk)
        try:
            compile(flow_source(System.from_dict(stored)), "flow", "exec")
        except InputError:
            refused += 1
    assert refused > 200


def test_a_newer_store_is_named_as_such(system):
    with pytest.raises(InputError, match="newer"):
        System.from_dict({**system.to_dict(), "format": 4})


def test_the_formula_is_shown_and_not_its_series(system):
    assert system.equation_text(2) == "θ'' = -b*sin(θ)"
    assert system.latex()[2] == r"\ddot{{\theta}} = -b\,\mathrm{sin}\left({\theta}\right)"
    assert len(system.latex()) == 4


def test_latex_typesets_and_no_name_becomes_a_command():
    name = sp.Symbol(r"\input{x}$<b>")
    odd = System({name: sp.floor(name) ** 2 / 3 + sp.Abs(name) * sp.sqrt(2) * 1e-30})
    for line in [*odd.latex(), *System.from_text(TEXT).latex()]:
        assert not any(mark in line for mark in (r"\input", "$", "<b"))
        MathTextParser("path").parse(f"${line}$")
