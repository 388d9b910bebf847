import shlex
import shutil
from dataclasses import replace

import pytest

import symkoop
from symkoop.equations.library import find_system
from symkoop.report.command import command
from symkoop.report.html import report_html
from symkoop.report.typeset import equation_lines
from symkoop.results.provenance import Provenance
from symkoop.support.options import Options
from tests.results.cases import CIRCLE, FOCUS, SMALL

MARKUP = "</title><script>document.title = 'ran'</script><img src=x> $\\bad{"
BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome")
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    system = symkoop.System.from_text(f"# {MARKUP}\n{CIRCLE}", name=MARKUP)
    result = replace(symkoop.solve(system, modes=2, **SMALL), warnings=[MARKUP])
    path = tmp_path_factory.mktemp("report") / "report.html"
    symkoop.write_report(result, path)
    return path


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        pytest.skip("there is no Chromium on PATH to test the report in")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE)


def test_picking_a_mode_changes_the_picture(browser, report):
    page, faults, requests = browser.new_page(offline=True), [], []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(report.as_uri())
    rows, picture = page.locator("#modes tbody tr"), page.locator("#mode img:visible")
    first = picture.screenshot()
    rows.nth(1).click()
    assert picture.screenshot() != first and picture.get_attribute("alt").startswith("Mode 2")
    page.keyboard.press("ArrowUp")
    page.keyboard.press("ArrowUp")
    assert picture.get_attribute("alt").startswith("Mode 1")
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert page.locator(".equations svg").first.bounding_box()["width"] > 100
    assert page.title().startswith(MARKUP) and MARKUP in page.inner_text("h1")
    assert [url for url in requests if not url.startswith("data:")] == [report.as_uri()]
    assert not faults
    page.set_viewport_size({"width": 400, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 400


def test_users_text_stays_text(report):
    html = report.read_text(encoding="utf-8")
    assert html.count("<script>") == 1 and html.count("&lt;script&gt;") == 4
    assert "closed orbit, of period 3.141593" in html
    assert "symkoop.solve(system, samples=2000, basis=40, modes=2)" in html


def test_the_report_of_an_equilibrium(solved):
    html = report_html(solved(FOCUS))
    assert "dies away at the rate 1," in html and html.count("<img") == 2
    assert 'id="modes"' not in html


def test_a_picture_that_fails_costs_no_other(solved, monkeypatch):
    def fail(*_, **__):
        raise symkoop.AnalysisError("it blows up.")

    monkeypatch.setattr("symkoop.report.panels.rest_figure", fail)
    html = report_html(solved(FOCUS))
    assert "could not be drawn: it blows up." in html and html.count('src="data:image') == 1


def test_a_result_with_no_modes_has_a_report(solved):
    result = solved(CIRCLE, **SMALL)
    html = report_html(replace(result, mode_table=result.mode_table[:0]))
    assert "No coherent oscillation" in html and html.count("<img") == 4


def test_equations_are_typeset_or_else_shown_as_text():
    text = "x' = where(x > 0, abs(y)^(1/3), floor(t)/2) + sqrt(1 + 1/y^2); y' = 速度; 速度 = -x"
    lines = equation_lines(symkoop.System.from_text(text))
    assert [line.outline is not None for line in lines] == [True, False, False]
    assert lines[1].text == "dy/dt = 速度"
    lines = equation_lines(find_system("hodgkin_huxley"))
    assert len(lines) == 10 and all(line.outline for line in lines)


def test_the_command_quotes_what_the_shell_would_read(solved):
    result = solved(FOCUS)
    system = find_system("lorenz").with_parameters({"rho": "1/2"})
    mine = replace(result, system=system, provenance=Provenance("-my file; $x.txt", {"basis": 50}))
    assert shlex.split(command(mine)[0]) == (
        ["symkoop", "solve", "./-my file; $x.txt", "-p", "rho=0.5", "--basis", "50"]
    )
    bundled = replace(result, provenance=Provenance.of(find_system("lorenz"), Options()))
    assert command(bundled) == ("symkoop solve lorenz", "")


def test_the_command_keeps_a_cap_on_the_modes_that_equals_the_default(solved):
    assert command(solved("vanderpol", modes=10))[0] == "symkoop solve vanderpol --modes 10"
    assert command(solved("vanderpol"))[0] == "symkoop solve vanderpol"
