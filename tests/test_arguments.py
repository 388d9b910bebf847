"""What users do with the public objects in passing."""

import pickle

import numpy as np
import pytest

import symkoop


def test_a_course_says_which_columns_it_has():
    course = symkoop.simulate("vanderpol", [0, 1])
    assert "x" in course and "z" not in course and 0 not in course
    assert tuple(course) == course.names


def test_an_observable_of_a_course_may_look_back():
    decay = symkoop.System.from_text("x' = -x; x(0) = 2")
    times = np.array([0.5, 3.0])
    course = symkoop.simulate(decay, times, observables=["x/x(t - 1)"], start={"x": 5})
    assert course.values[:, 0] == pytest.approx(np.exp([-0.5, -1]))


def test_progress_must_be_a_function(solved, tmp_path):
    for call in (
        lambda: symkoop.solve("vanderpol", progress=3),
        lambda: symkoop.solve_batch("vanderpol", tmp_path / "out", progress=True),
        lambda: symkoop.write_report(solved("vanderpol"), tmp_path / "a.html", progress=3),
    ):
        with pytest.raises(symkoop.InputError, match="progress must be a function"):
            call()


@pytest.mark.parametrize("part", ["modes", "eigenpairs", "basis"])
def test_functions_can_be_pickled_after_they_were_called(solved, part):
    result = solved("vanderpol")
    functions, points = getattr(result, part)[:2], result.samples.states[:3]
    values = functions(points)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(functions))(points), values)
