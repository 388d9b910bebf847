"""The `symkoop` command, and how errors become exit statuses."""

import atexit
import gc
import os
from typing import Any

import click

from symkoop.cli.attractors import attractors
from symkoop.cli.batch import batch
from symkoop.cli.bifurcations import bifurcations
from symkoop.cli.check import check
from symkoop.cli.codegen import codegen
from symkoop.cli.eval import evaluate
from symkoop.cli.report import report
from symkoop.cli.resources import shortages_explained
from symkoop.cli.response import response
from symkoop.cli.simulate import simulate
from symkoop.cli.solve import solve
from symkoop.cli.systems import systems
from symkoop.errors import SymkoopError
from symkoop.support.allocator import keep_freed_memory
from symkoop.support.encoding import write_readably
from symkoop.version import __version__


class _Commands(click.Group):
    def main(self, *arguments: Any, **keywords: Any) -> Any:
        write_readably()  # not every console can show ω
        with shortages_explained():
            return super().main(*arguments, **keywords)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except SymkoopError as error:
            click.echo(f"error: {error}", err=True)
            ctx.exit(error.exit_status)
        except KeyboardInterrupt:
            click.echo("interrupted", err=True)
            ctx.exit(130)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="symkoop")
def main() -> None:
    """Koopman frequencies and eigenfunctions straight from equations of motion."""


main.add_command(systems)
main.add_command(solve)
main.add_command(check)
main.add_command(simulate)
main.add_command(codegen)
main.add_command(evaluate)
main.add_command(response)
main.add_command(attractors)
main.add_command(bifurcations)
main.add_command(report)
main.add_command(batch)


def start() -> None:
    """The command as a process of its own."""
    # SymPy and Numba make a great many objects and little garbage, so collecting is mostly waste.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    # The Gram matrices are mostly empty, and huge pages would have to be cleared whole.
    os.environ.setdefault("NUMPY_MADVISE_HUGEPAGE", "0")
    keep_freed_memory()
    main()
