"""The ``hssm-exact`` command: one file a command, and no mathematics."""

import typer

from .. import __version__
from ..arithmetic.budget import budget
from .calibrate import calibrate
from .check_table import check_table
from .clusters import clusters
from .eppf import eppf
from .fit import fit
from .limit import limit
from .partition import partition
from .running import run
from .sample import sample
from .stirling import stirling
from .table import table
from .validate import validate
from .validate_sample import validate_sample

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
for command in (
    clusters,
    eppf,
    partition,
    stirling,
    limit,
    calibrate,
    sample,
    table,
    check_table,
    validate,
    validate_sample,
    fit,
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


@app.callback()
def _about(
    context: typer.Context,
    version: bool = typer.Option(
        False, "--version", callback=_show_version, help="Print the version."
    ),
    seconds: float | None = typer.Option(
        None, help="Allow steps estimated to take this long (60)."
    ),
    gigabytes: float | None = typer.Option(
        None, help="Allow steps that need this much memory (4)."
    ),
) -> None:
    """Exact and certified laws of hierarchical species sampling models.

    \b
    A family is one of
      py:sigma=1/4,theta=29.9   dp:theta=2   gnedin:gamma=15,zeta=1450
      ngg:sigma=1/2,beta=2      finite:sigma=-1,2=1/2,5=1/2
      poisson:sigma=-1,rate=3   negbin:sigma=-1,r=2,p=1/2

    Exit status: 0 fine, 1 a check failed, 2 bad input.
    """
    context.with_resource(budget(seconds=seconds, gigabytes=gigabytes))


def main(arguments: list[str] | None = None) -> int:
    """Run the command line, and return the exit status."""
    return run(app, "hssm-exact", arguments)
