"""`symkoop codegen`."""

import click

from symkoop.cli.shared import parameter_option, print_warnings, start_option
from symkoop.support.atomic import check_apart, check_writable, write_text


@click.command()
@click.argument("system")
@parameter_option
@start_option
@click.option("-o", "--output", metavar="FILE.py", help="Write Numba functions for your own code.")
def codegen(
    system: str, parameters: dict[str, str], start: dict[str, str], output: str | None
) -> None:
    """Write SYSTEM's field, Jacobian and kernel as a module of Numba functions.

    Without -o, print the source that symkoop itself compiles for SYSTEM and the kernel.
    """
    from symkoop.equations.library import find_system, system_path

    if output is not None:
        check_writable(output)
        check_apart({"-o": output}, [system_path(system)])

    from symkoop.codegen.chart_source import chart_source
    from symkoop.codegen.kernel_source import kernel_source
    from symkoop.codegen.noise_source import diffusion_source, generator_source, noise_pattern
    from symkoop.codegen.standalone import standalone_source, standalone_warnings
    from symkoop.dynamics.kinds import dynamics_of

    found = find_system(system).with_parameters(parameters).with_start(start)
    if output is not None:
        write_text(output, standalone_source(found))
        print_warnings(standalone_warnings(found))
        return
    modules = [dynamics_of(found).module.__source__, chart_source(), kernel_source()]
    if noise_pattern(found):
        modules += [diffusion_source(found), generator_source()]
    click.echo("\n\n".join(modules), nl=False)
