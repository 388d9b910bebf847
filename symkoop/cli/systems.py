"""`symkoop systems`."""

import json

import click

from symkoop.cli.shared import json_option
from symkoop.equations.library import bundled_path, bundled_systems, description


@click.command()
@click.argument("name", required=False)
@json_option
def systems(name: str | None, as_json: bool) -> None:
    """List the bundled systems.

    With a NAME, print that system's file, as a start for one of your own.
    """
    files = bundled_systems()
    if name is not None:
        files = {name: bundled_path(name)}
    if as_json:
        rows = [
            {"name": path.stem, "description": description(path), "file": str(path)}
            for path in files.values()
        ]
        click.echo(json.dumps(rows, indent=2))
    elif name is not None:
        click.echo(files[name].read_bytes(), nl=False)  # UTF-8 whatever the console's code page
    else:
        width = max(map(len, files), default=0)
        for stem, path in files.items():
            click.echo(f"{stem:<{width}}  {description(path)}")
