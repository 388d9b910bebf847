import copy
import json
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from symkoop import System
from symkoop.equations.analysis.conservation import conservation_laws
from symkoop.equations.analysis.zeros import absent_states

EXCHANGE = "# Two pools\na' = k*b - a; b' = a - r*b; c' = c*a; k = 2; r = 2; a(0) = k; c(0) = 0"


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "pools.txt"
    path.write_text(EXCHANGE)
    conservation_laws(System.from_file(path))
    return path


@pytest.mark.parametrize("text", ["x'' = (1 - x^2)*x' - x", "x'' = -x'/2 - sin(x); x(0) = 3"])
def test_a_second_run_gives_the_same_without_sympy(tmp_path, text):
    (tmp_path / "own.txt").write_text(text)
    command = [sys.executable, "-X", "importtime", "-m", "symkoop", "solve", "own.txt", "--json"]
    runs = [subprocess.run(command, capture_output=True, text=True, cwd=tmp_path) for _ in range(2)]
    assert ["sympy.core" in run.stderr for run in runs] == [True, False]
    first, second = (json.loads(run.stdout) | {"seconds": None} for run in runs)
    assert first == second


def test_a_noted_system_is_the_one_that_its_text_gives(file):
    noted, fresh = System.from_file(file), System.from_text(EXCHANGE, "pools")
    assert conservation_laws(noted).tolist() == [[1, 1, 0]] and "field" not in vars(noted)
    for name in (x for x in System.__annotations__ if x[0] != "_" and x != "file"):
        assert getattr(noted, name) == getattr(fresh, name), name
        assert type(getattr(noted, name)) is type(getattr(fresh, name)), name
    with pytest.raises(AttributeError):
        _ = noted.colour
    for other in (copy.deepcopy(System.from_file(file)), pickle.loads(pickle.dumps(noted))):
        assert other.field == fresh.field


def test_notes_hold_for_no_other_text_parameters_or_start(file):
    noted = System.from_file(file)
    assert absent_states(noted, noted.start()) == (2,)
    assert absent_states(noted, np.ones(3) - np.eye(3)[0]) == ()
    assert not len(conservation_laws(noted.with_parameters({"r": 3})))
    assert System.from_file(file).with_start({"c": 1}).start()[2] == 1
    waiting = System.from_file(file)
    file.write_text(EXCHANGE.replace("r = 2", "r = 3"))
    assert not len(conservation_laws(System.from_file(file)))
    assert waiting.field_at([1, 1, 0]).tolist() == [1, -1, 0]


def test_threads_share_one_set_of_expressions(file):
    noted = System.from_file(file)
    with ThreadPoolExecutor(4) as pool:
        assert len({id(field) for field in pool.map(lambda _: noted.field, range(8))}) == 1
