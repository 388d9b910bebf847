"""One sweep through a Hopf bifurcation: its numbers, its files, its page, and running it again."""

import json
import shutil

import numpy as np
import pytest
from click.testing import CliRunner

import symkoop
from symkoop.batch.output.diagrams import diagrams
from symkoop.batch.rows import Row
from symkoop.cli.main import main
from tests.batch.support import QUICK, stamps, summary, write

MU = [-0.5, -0.1, -0.02, 0.02, 0.1, 0.5, 1.0]
SWEEP = ["--sweep", "mu=" + ",".join(map(str, MU))]
NAME = "=<img src=x onerror=alert(1)>$\\x$"


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    root = write(tmp_path_factory.mktemp("hopf"), {f"{NAME}.txt": QUICK})
    statuses = []
    batch = symkoop.solve_batch(root, root / "out", sweeps={"mu": MU}, progress=statuses.append)
    return batch, statuses


@pytest.fixture
def copy(swept, tmp_path):
    return shutil.copytree(swept[0].folder.parent, tmp_path / "copy")


def run_again(root, *more):
    arguments = ["batch", str(root / f"{NAME}.txt"), "-o", str(root / "out"), *SWEEP, *more]
    run = CliRunner().invoke(main, arguments)
    assert run.exit_code == 0, run.output
    return run


def test_rest_turns_to_oscillation_at_the_bifurcation(swept):
    rows = summary(swept[0].folder)
    assert [float(row["mu"]) for row in rows] == MU
    for row, mu in zip(rows, MU, strict=True):
        assert row["status"] == "ok"
        assert row["regime"] == ("equilibrium" if mu < 0 else "periodic")
        if mu < 0:
            assert row["omega"] == row["residual"] == ""
            assert (float(row["lyapunov"]), float(row["ringing"])) == pytest.approx((mu, 2))
        else:
            assert float(row["omega"]) == pytest.approx(2 - mu / 2, rel=1e-6)
            assert (row["label"], row["decay"]) == ("1", "0.0") and float(row["error"]) < 1e-7
            assert float(row["basic_frequencies"]) == pytest.approx(2 - mu / 2, rel=1e-8)
            assert float(row["least_period"]) == pytest.approx(4 * np.pi / (4 - mu), rel=1e-8)
            assert float(row["explained"]) == pytest.approx(1, abs=1e-4)
        assert float(row["exponent"]) == pytest.approx(mu if mu < 0 else -2 * mu, rel=1e-6)
        assert row["stability"] == "stable"


def test_the_first_columns_stay_where_scripts_expect_them(swept):
    first = "system mu status regime omega period residual weight lyapunov ringing seconds message"
    assert list(summary(swept[0].folder)[0])[:14] == [*first.split(), "file", "source"]


def test_each_file_is_the_result_of_its_row(swept):
    batch = swept[0]
    for row, line in zip(batch, summary(batch.folder), strict=True):
        result = symkoop.load(batch.folder / line["file"])
        assert "symkoop" in np.load(batch.folder / line["file"])
        assert result.system.parameters["mu"] == row.parameters["mu"]
        assert (result.regime, tuple(result.modes.omega)) == (row.regime, row.frequencies)


def test_a_case_is_what_solve_gives(swept, solved):
    assert swept[0].load(-1).modes.omega[0] == pytest.approx(solved(QUICK).modes.omega[0], 1e-12)


def test_progress_counts_the_cases_and_the_time_left(swept):
    ended = [status for status in swept[1] if status.row]
    assert [status.done for status in ended] == list(range(1, len(MU) + 1))
    assert all(status.seconds_left > 0 for status in ended[:-1]) and ended[-1].seconds_left == 0


def test_a_finished_batch_rewrites_nothing(copy):
    run_again(copy)  # the copy has moved, and the tables say where the equations are
    before = stamps(copy / "out", "*")
    run = run_again(copy, "--json", "--jobs", "1", "--report", str(copy / "page.html"))
    assert stamps(copy / "out", "*") == before
    assert [case["reused"] for case in json.loads(run.stdout)["cases"]] == [True] * len(MU)
    assert 'href="out/summary.csv"' in (copy / "page.html").read_text(encoding="utf-8")


def test_only_damaged_or_outdated_cases_are_done_again(swept, copy):
    files = [copy / "out" / row.file for row in swept[0]]
    flipped = bytearray(files[5].read_bytes())
    flipped[len(flipped) // 2] ^= 1
    files[0].unlink()
    files[1].write_bytes(b"")
    shutil.copy(files[6], files[2])  # whole, but made with other parameters
    files[4].write_bytes(files[4].read_bytes()[:-30])
    files[5].write_bytes(flipped)
    dated = bytearray(files[3].read_bytes())
    dated[10] ^= 1  # in a zip header, which no checksum of zip's covers
    files[3].write_bytes(dated)
    before = stamps(copy / "out")
    run_again(copy)
    kept = {name for name, stamp in stamps(copy / "out").items() if before.get(name) == stamp}
    assert kept == {files[6].name}
    assert [symkoop.load(file).system.parameters["mu"] for file in files] == MU


def test_edited_equations_are_solved_again(copy):
    write(copy, {f"{NAME}.txt": QUICK.replace("w = 2", "w = 3")})
    (row,) = symkoop.solve_batch(copy, copy / "out", sweeps={"mu": [1]})
    assert not row.reused and row.omega == pytest.approx(2.5, rel=1e-6)


@pytest.mark.slow
def test_a_sweep_with_noise_gives_rates_of_decay(tmp_path):
    system = symkoop.System.from_text("noise w; x' = -k*x + w; k = 1")
    batch = symkoop.solve_batch(system, tmp_path, sweeps={"k": [1, 3]}, jobs=1, modes=2)
    for row, k in zip(summary(tmp_path), (1, 3), strict=True):
        assert (row["regime"], row["omega"], row["period"]) == ("stochastic", "0.0", "")
        assert float(row["decay"]) == pytest.approx(k, rel=1e-3)
    assert (tmp_path / "index.html").read_text(encoding="utf-8").count('<img src="data:') == 3
    symkoop.write_report(batch.load(0), tmp_path / "report.html")
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "w (Itô)" in report and 'class="warning"' not in report


def test_a_grid_is_drawn_as_a_map_and_as_slices():
    rows = [
        Row("s", {"a": a, "$\\b$": b}, "", "ok", "", "f", "periodic", (a + b,), (0.1,), (0.5,))
        for a in (1.0, 2.0)
        for b in np.geomspace(1, 1000, 4)
    ]
    assert [caption for caption, _ in diagrams(rows)] == ["s", "s, a = 1", "s, a = 2"]


def test_the_page_sorts_and_keeps_names_as_text(swept):
    playwright = pytest.importorskip("playwright.sync_api")
    browsers = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    if not (chromium := next(filter(None, browsers), None)):
        pytest.skip("there is no Chromium on the PATH")
    with playwright.sync_playwright() as driver:
        page, faults = driver.chromium.launch(executable_path=chromium).new_page(), []
        for event in ("console", "pageerror", "dialog", "requestfailed"):
            page.on(event, lambda fault: faults.append(fault))
        page.goto((swept[0].folder / "index.html").as_uri())

        def click(heading):
            page.locator("th", has_text=heading).click()
            return [float(x) for x in page.locator("tbody td:nth-child(3)").all_inner_texts()]

        assert click("ω") == [1.0, 0.5, 0.1, 0.02, -0.5, -0.1, -0.02]
        assert click("ω") == [0.02, 0.1, 0.5, 1.0, -0.5, -0.1, -0.02]
        assert click("mu") == MU
        assert click("mu") == MU[::-1]
        assert page.locator("td.system").all_inner_texts() == [NAME] * len(MU)
        widths = page.evaluate(
            "Promise.all([...document.images].map(x => x.decode().then(() => x.naturalWidth)))"
        )
        assert len(widths) == len(MU) + 1 and all(widths)
        assert not faults
