import json

import pytest
from click.testing import CliRunner

import symkoop
from symkoop.cli.main import main
from symkoop.report.command import command


@pytest.fixture
def bistable(tmp_path):
    (tmp_path / "wells.txt").write_text("x' = a*x - x^3\na = 1\nx(0) = 0.5")
    return str(tmp_path / "wells.txt")


def output(*words):
    done = CliRunner().invoke(main, list(map(str, words)))
    assert done.exit_code == 0, done.output
    return done.stdout


def test_check_and_simulate_begin_there(bistable):
    assert json.loads(output("check", bistable, "--start", "x=-1/4", "--json"))["initial"] == [
        -0.25
    ]
    assert output("simulate", bistable, "--start", "x=3", "-n", 2).splitlines()[1] == "0.0,3.0"
    assert symkoop.simulate(bistable, [50], start={"x": -2})["x"] == pytest.approx([-1])


def test_a_solve_keeps_its_start_and_says_how_to_make_it_again(bistable, tmp_path):
    assert symkoop.solve(bistable, start={"x": -2}).equilibrium.state == pytest.approx([-1])
    output("solve", bistable, "--start", "x=-2", "-q", "-o", tmp_path / "left.npz")
    loaded = symkoop.load(tmp_path / "left.npz")
    assert loaded.equilibrium.state == pytest.approx([-1])
    assert loaded.system.start() == [-2]
    assert command(loaded)[0].endswith("--start x=-2")


def test_response_follows_the_cycle_that_the_start_leads_to(tmp_path):
    rate = "g = -(x^2 + y^2 - 1)*(x^2 + y^2 - 2)*(x^2 + y^2 - 4)/10"
    (tmp_path / "rings.txt").write_text(f"{rate}; x' = g*x - y; y' = g*y + x; x(0) = 1; y(0) = 0.1")
    row = output("response", tmp_path / "rings.txt", "--start", "x=2.1", "-q").splitlines()[1]
    assert float(row.split(",")[2]) == pytest.approx(2)


def test_a_batch_sweeps_a_start_and_tells_starts_apart(bistable, tmp_path):
    def rests(**request):
        batch = symkoop.solve_batch(bistable, tmp_path / "out", jobs=1, **request)
        states = [symkoop.load(batch.folder / row.file).equilibrium.state[0] for row in batch]
        return [round(each) for each in states], [row.reused for row in batch]

    assert rests(sweeps={"x(0)": "-2:2:2"}) == ([-1, 1], [False, False])
    assert rests() == ([1], [False])
    assert rests(start={}) == ([1], [True])
    output("batch", bistable, "-o", tmp_path / "out", "--start", "x=-3", "-q")
    assert symkoop.load(tmp_path / "out" / "wells.npz").system.start() == [-3]
    with pytest.raises(symkoop.InputError, match="given twice"):
        rests(start={"x": 1}, sweeps={"x(0)": [1, 2]})
