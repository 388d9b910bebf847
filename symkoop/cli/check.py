"""`symkoop check`: the equations as understood, and the field at the start."""

import json

import click

from symkoop.cli.shared import json_option, parameter_option, print_warnings, start_option


@click.command()
@click.argument("source", metavar="SYSTEM")
@parameter_option
@start_option
@json_option
def check(source: str, parameters: dict[str, str], start: dict[str, str], as_json: bool) -> None:
    """Show the equations as understood, and the field at the start.

    SYSTEM is a path, or the name of a bundled system. Nothing is compiled.
    """
    from symkoop.equations.library import find_system
    from symkoop.equations.summary import summary_dict, summary_text, summary_warnings

    system = find_system(source).with_parameters(parameters).with_start(start)
    click.echo(json.dumps(summary_dict(system), indent=2) if as_json else summary_text(system))
    print_warnings(summary_warnings(system))
