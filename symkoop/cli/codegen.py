"""`symkoop codegen`."""

import click


@click.command()
@click.argument("system")
def codegen(system: str) -> None:
    """Print the Numba source that is generated for SYSTEM, and for the kernel."""
    from symkoop.codegen.flow_source import flow_source
    from symkoop.codegen.kernel_source import kernel_source
    from symkoop.equations.library import find_system

    click.echo(f"{flow_source(find_system(system))}\n\n{kernel_source()}", nl=False)
