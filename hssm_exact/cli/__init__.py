"""The ``hssm-exact`` command: one file a command, and no mathematics."""

import importlib
import sys
from typing import Annotated

import typer

from .. import __version__
from ..guards.budget import budget
from .running import run

#: Only the command that is named gets imported, so the help's list comes from here.
COMMANDS = {
    "clusters": "The law of the number of clusters.",
    "eppf": "The probability of a partition under one family.",
    "partition": "The probability of a partition of a franchise.",
    "stirling": "Generalized Stirling numbers.",
    "limit": "The limit law, and how near it is.",
    "calibrate": "Parameters from a prior mean and variance.",
    "infer": "Likelihood, fit and forecast from a table of counts.",
    "sample": "Write simulated partitions.",
    "table": "Write a reference table.",
    "check-table": "Verify a table's checksum.",
    "validate": "Check a file of values.",
    "probe": "Search for the input that breaks a program.",
    "validate-sample": "Test a file of draws.",
    "fit": "Fit a mixture to data, and cluster its rows.",
}


def _show_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


def _about(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
    seconds: Annotated[
        float | None, typer.Option(help="Stop a computation after this long (60).")
    ] = None,
    gigabytes: Annotated[
        float | None, typer.Option(help="Allow steps that need this much memory (4).")
    ] = None,
) -> None:
    """Exact and certified laws of hierarchical species sampling models.

    \b
    A family is one of
      py:sigma=1/4,theta=29.9   dp:theta=2   gnedin:gamma=15,zeta=1450
      ngg:sigma=1/2,beta=2      finite:sigma=-1,2=1/2,5=1/2
      poisson:sigma=-1,rate=3   negbin:sigma=-1,r=2,p=1/2
      gamma-dp:shape=2,rate=4

    Exit status: 0 fine, 1 a check failed, 2 the work could not be done.
    """
    context.with_resource(budget(seconds=seconds, gigabytes=gigabytes))


def main(arguments: list[str] | None = None) -> int:
    """Run the command line, and return the exit status."""
    app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
    app.callback()(_about)
    for name, summary in COMMANDS.items():
        module = name.replace("-", "_")
        if name in (sys.argv[1:] if arguments is None else arguments):
            app.command(name)(getattr(importlib.import_module(f"{__name__}.{module}"), module))
        else:
            app.command(name, help=summary)(lambda: None)
    return run(app, "hssm-exact", arguments)
