import numpy as np
import pytest

from symkoop import simulate
from tests.equations.readers.sbml.writing import DECAY, event, initial, parameter, rule, write

TIMES = np.array([0, 0.5, 1.5, 2.5])
THEN = TIMES - 1
IS_EARLY = THEN < 0


@pytest.mark.parametrize(
    ("formula", "parts", "expected"),
    [
        ("delay(S, 1)", [], np.exp(-THEN.clip(0))),
        ("delay(delay(time*S, k/2), 0.5)", [], THEN * np.exp(-THEN.clip(0))),
        ("delay(rateOf(S), 1)", [], np.where(IS_EARLY, 0, -np.exp(-THEN))),
        ("delay(R, 1)", [initial("S", "1 + time")], np.where(IS_EARLY, 1 + THEN, np.exp(-THEN))),
        ("delay(k, 1)", [event("time >= 0", "k = 2")], np.where(IS_EARLY, 1, 2)),
    ],
)
def test_a_rule_looks_back_to_before_the_start(tmp_path, formula, parts, expected):
    path = write(tmp_path, *DECAY, parameter("y"), rule("y", formula), *parts)
    assert simulate(path, TIMES, observables="y")["y"] == pytest.approx(expected, 1e-9)


def test_a_delay_in_a_rate_follows_the_method_of_steps(tmp_path):
    path = write(tmp_path, parameter("x", 1), rule("x'", "-delay(x, 1)"))
    assert simulate(path, [1, 2, 3])["x"] == pytest.approx([0, -1 / 2, -1 / 6], abs=1e-6)
