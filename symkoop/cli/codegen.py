"""`symkoop codegen`."""

import click


@click.command()
@click.argument("system")
def codegen(system: str) -> None:
    """Print the Numba source that is generated for SYSTEM, its embedding and the kernel."""
    from symkoop.codegen.chart_source import chart_source
    from symkoop.codegen.flow_source import flow_source
    from symkoop.codegen.kernel_source import kernel_source
    from symkoop.equations.library import find_system

    modules = (flow_source(find_system(system)), chart_source(), kernel_source())
    click.echo("\n\n".join(modules), nl=False)
