"""The report of a bifurcation diagram: one HTML file that holds all that it shows."""

from symkoop.continuation.diagram import Diagram
from symkoop.report.diagram.figure import diagram_figure
from symkoop.report.diagram.tables import heading, point_rows, stretch_rows
from symkoop.report.page import figure_uri, render
from symkoop.report.typeset import equation_lines
from symkoop.support.atomic import FilePath, write_text

_OTHER_STATES, _MOST_PARAMETERS = 5, 200


def write_diagram_report(diagram: Diagram, states: list[str], path: FilePath) -> None:
    """`states` are those of the main figure; by default the first that changes."""
    states = states or diagram.leading_states[:1]
    others = [name for name in diagram.leading_states if name not in states][:_OTHER_STATES]
    fixed = {x: value for x, value in diagram.system.parameters.items() if x != diagram.parameter}
    # One that is derived from the varied parameter has no single value.
    moved = diagram.system.with_parameters(
        {diagram.parameter: diagram.stretches[0].high / 2 + diagram.range[0] / 2}
    )
    headings, points = point_rows(diagram)
    page = render(
        "diagram.html",
        diagram=diagram,
        heading=heading(diagram),
        figure=figure_uri(diagram_figure(diagram, states, with_rates=True)),
        others=others and figure_uri(diagram_figure(diagram, others, with_rates=False)),
        headings=headings,
        points=points,
        stretches=stretch_rows(diagram),
        equations=equation_lines(diagram.system),
        parameters=[
            f"{x} = {value:.8g}" for x, value in fixed.items() if moved.parameters[x] == value
        ][:_MOST_PARAMETERS],
    )
    write_text(path, page)
