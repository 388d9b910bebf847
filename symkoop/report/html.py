"""The report: one HTML file that holds all that it shows."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from symkoop.equations.system import System
from symkoop.errors import AnalysisError, InputError, SymkoopError, SymkoopWarning
from symkoop.report import panels
from symkoop.report.basin_panels import basin_figure, has_basin_figure
from symkoop.report.command import command
from symkoop.report.noise_panels import eigenvalue_figure, noisy_mode_figure
from symkoop.report.page import figure_uri, render
from symkoop.report.typeset import equation_lines
from symkoop.results import display
from symkoop.results.result import Result
from symkoop.results.saved.writer import library_versions
from symkoop.support.atomic import FilePath, check_writable, write_text
from symkoop.support.progress import Listener, check_listener

_MOST_PICTURES = 30
_MOST_LISTED = 200


@dataclass(frozen=True)
class Picture:
    """A figure as a data URI, with the warnings that drawing it raised."""

    uri: str
    notes: list[str]


def write_report(result: Result, path: FilePath, progress: Listener | None = None) -> None:
    """Write the report of a result, as one HTML file that works offline.

    It shows the equations, the verdict, each mode on the attractor, the spectra, and the command
    that makes the result again.

    Parameters
    ----------
    result : Result
        From `solve` or `load`.
    path : str or os.PathLike
        The file is written whole or not at all.
    progress : callable, optional
        Called as `progress(stage, share)` before each picture.

    Examples
    --------
    >>> symkoop.write_report(symkoop.solve("vanderpol"), "vanderpol.html")
    """
    if not isinstance(result, Result):
        raise InputError(f"a report needs a symkoop.Result, not a {type(result).__name__}.")
    check_listener(progress)
    check_writable(path)
    write_text(path, report_html(result, progress))


def report_html(result: Result, progress: Listener | None = None) -> str:
    system, rest, jobs = result.system, result.equilibrium, _figures(result)
    if has_basin_figure(result):
        jobs["basin"] = partial(basin_figure, result)
    pictures = {}
    for done, (name, draw) in enumerate(jobs.items()):
        if progress is not None:
            progress("Drawing the report", done / len(jobs))
        pictures[name] = draw_picture(draw)
    return render(
        "report.html",
        result=result,
        verdict=display.verdict(result),
        equations=equation_lines(system),
        parameters=_listed(system.parameters),
        start=_listed({f"{system.state_names[i]}(0)": x for i, x in system.initial.items()}),
        angles=[system.state_names[index] for index in result.attractor.integration.angles],
        noises=[
            f"{name} ({'Stratonovich' if name in system.stratonovich_noises else 'Itô'})"
            for name in system.noises
        ],
        facts=display.facts(result),
        how_to_read=display.how_to_read(result),
        labels=dict(list(_labels(system).items())[:_MOST_LISTED]),
        headings=display.mode_headings(result),
        rows=display.mode_rows(result),
        ranges=display.range_rows(result)[:_MOST_LISTED],
        states=rest and list(zip(system.state_names, rest.state, strict=True))[:_MOST_LISTED],
        eigenvalues=rest and rest.eigenvalues[:_MOST_LISTED],
        pictures=pictures,
        command=command(result),
        settings={key: _setting(x) for key, x in result.settings.items() if x not in (None, [])},
        versions=result.provenance.versions or library_versions(),
    )


def _figures(result: Result) -> dict[str | int, Callable[[], Any]]:
    if result.equilibrium is not None:
        return {"rest": partial(_with_fallback, partial(panels.rest_figure, result))}
    course: dict[str | int, Callable[[], Any]] = {}
    if result.period:
        course["course"] = partial(panels.orbit_figure, result)
    if result.kernel_basis is None:
        return course
    is_noisy = result.system.is_stochastic
    draw_mode = noisy_mode_figure if is_noisy else panels.mode_figure
    modes: dict[str | int, Callable[[], Any]] = {
        k: partial(_with_fallback, partial(draw_mode, result, k))
        for k in range(min(len(result.modes), _MOST_PICTURES))
    }
    if is_noisy:
        return {"spectra": partial(eigenvalue_figure, result, panels.observables(result)), **modes}
    return {
        "spectra": partial(panels.spectra_figure, result),
        "method": partial(panels.method_figure, result),
        **course,
        **modes,
    }


def _with_fallback(draw: Callable[..., Any]) -> Any:
    """A user's samples may come from equations that cannot be integrated."""
    try:
        return draw()
    except AnalysisError as error:
        warnings.warn(f"no time series is shown, as {error}", SymkoopWarning, stacklevel=1)
        return draw(along_time=False)


def draw_picture(draw: Callable[[], Any]) -> Picture:
    """Drawn in Matplotlib's default style, whatever the user's own."""
    import matplotlib.style

    with warnings.catch_warnings(record=True) as raised, matplotlib.style.context("default"):
        warnings.simplefilter("always")
        try:
            figure = draw()
        except SymkoopError as error:  # the rest of the report is still worth having
            return Picture("", [f"this picture could not be drawn: {error}"])
        uri = "" if figure is None else figure_uri(figure)
    notes = (str(each.message) for each in raised if each.category is SymkoopWarning)
    return Picture(uri, list(dict.fromkeys(notes)))


def _labels(system: System) -> dict[str, str]:
    """What the model's author calls each name, the states first."""
    names = dict.fromkeys([*system.state_names, *system.labels])
    return {name: system.labels[name] for name in names if system.labels.get(name, name) != name}


def _listed(values: Any) -> list[str]:
    listed = [f"{name} = {value:.10g}" for name, value in values.items()]
    hidden = len(listed) - _MOST_LISTED
    return listed if hidden <= 0 else [*listed[:_MOST_LISTED], f"and {hidden:,} more"]


def _setting(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_setting, value[:12])) + ", …" * (len(value) > 12)
    return f"{value:.4g}" if isinstance(value, float) else str(value)
