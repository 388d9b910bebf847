import numpy as np
import pytest

from symkoop import System
from symkoop.codegen.flow_source import flow_source
from symkoop.codegen.outline import Outline
from symkoop.dynamics.kinds import dynamics_of
from symkoop.sampling.embedding import TIME, Chart, Embedding

# Chains of definitions, a branch, time, and names that the generated code uses itself.
TANGLED = """
lane' = gate*out - a*lane + sin(2t)
out' = -gate^2 + where(block > 0, sqrt(block), block^3)
block' = exp(-r)*lane - tanh(r)
r = lane^2 + out^2
gate = 1/(1 + exp(-r*block))
a = 0.7
embed gate, lane*cos(t), log(1 + r)
"""


@pytest.fixture(scope="module")
def flow():
    return dynamics_of(System.from_text(TANGLED))


@pytest.fixture
def points():
    random = np.random.default_rng(0)
    return random.normal(size=(21, 3)), random.uniform(0, 9, 21)


def along_flow(function, flow, states, times, step=1e-6):
    move = step * flow.system.field_at(states, times)
    return (function(states + move, times + step) - function(states - move, times - step)) / (
        2 * step
    )


def test_field_agrees_with_numpy_in_every_lane(flow, points):
    np.testing.assert_allclose(flow.velocity(*points), flow.system.field_at(*points), rtol=1e-13)


def test_jacobian_agrees_with_finite_differences(flow, points):
    for state, time in zip(*points, strict=True):
        ahead, behind = (flow.system.field_at(state + s * np.eye(3), time) for s in (1e-6, -1e-6))
        np.testing.assert_allclose(flow.jacobian(state, time), (ahead - behind).T / 2e-6, atol=1e-7)


def test_own_embedding_and_its_derivative(flow, points):
    states, times = points
    y, ydot = flow.embedded(states, times)
    np.testing.assert_allclose(y[:, 1], states[:, 0] * np.cos(times))
    expected = along_flow(lambda x, t: flow.embedded(x, t)[0], flow, states, times)
    np.testing.assert_allclose(ydot, expected, atol=1e-6)


def test_every_chart_has_its_derivative(flow, points):
    embedding = Embedding(
        (
            Chart("linear", 0, "a", 0.3, 2.0, 1.5, partner=2),
            Chart("asinh", 1, "b", -0.2, 0.1, 0.7),
            Chart("circle", 2, "c", width=0.4),
            Chart("circle", TIME, "t", width=0.5),
        )
    )
    y, ydot = embedding.apply(flow, *points)
    np.testing.assert_allclose(y[:, 1], 0.7 * np.arcsinh((points[0][:, 1] + 0.2) / 0.1))
    np.testing.assert_allclose(y[:, 4], np.cos(2 * points[1]))
    expected = along_flow(lambda x, t: embedding.apply(flow, x, t)[0], flow, *points)
    np.testing.assert_allclose(ydot, expected, atol=1e-5)
    assert (embedding.dimension, embedding.state_coordinates) == (6, 4)


def test_source_is_the_same_for_other_parameters_and_starts(flow):
    other = System.from_text(TANGLED + "lane(0) = 3", name="other").with_parameters({"a": 2})
    assert flow_source(other) == flow_source(flow.system)


def test_the_source_is_derived_again_just_when_it_would_differ(tmp_path, monkeypatch):
    monkeypatch.setenv("SYMKOOP_CACHE", str(tmp_path))
    root = "x' = a - x^1.5; y' = x; a = 1"
    changes = [("", ""), ("1.5", "2.5"), ("a = 1", "a = -1"), ("- x", "- y"), ("a", "b")]
    texts = [root.replace(*change) for change in changes] + [f"{root}; embed x, y", TANGLED]

    def flow_module(system):
        return Outline.of(system).module(system)

    for text in texts:
        assert flow_module(System.from_text(text)).__source__ == flow_source(System.from_text(text))
    monkeypatch.setattr("symkoop.codegen.flow_source.flow_source", pytest.fail)
    for text in (*texts, root.replace("a = 1", "a = 2")):
        flow_module(System.from_text(text))


def test_shared_work_is_done_once_and_zeros_are_left_out():
    source = flow_source(System.from_text("x' = y*exp(x*y); y' = -exp(x*y); z' = -z"))
    assert source[: source.index("def jacobian")].count("math.exp") == 1
    assert "(0,0), (0,1), (1,0), (1,1), (2,2)," in source


def test_a_chain_of_definitions_does_not_explode():
    chain = "\n".join(f"d{i + 1} = sin(d{i}) + d{i}*cos(d{i})" for i in range(60))
    assert len(flow_source(System.from_text(f"x' = d60\nd0 = 2x\n{chain}"))) < 40_000


def test_jacobian_of_long_sums_agrees_with_the_closed_form():
    size = 9
    pulls = (" + ".join(f"sin(p{j} - p{i})" for j in range(size) if j != i) for i in range(size))
    text = "\n".join(f"p{i}' = 1 + p{i}*({pull})/3" for i, pull in enumerate(pulls))
    p = np.random.default_rng(0).normal(size=size)
    apart = p - p[:, None]
    expected = p[:, None] * np.cos(apart) / 3
    expected += np.diag(np.sin(apart).sum(axis=1) / 3 - expected.sum(axis=1))
    np.testing.assert_allclose(
        dynamics_of(System.from_text(text)).jacobian(p), expected, atol=1e-14
    )
