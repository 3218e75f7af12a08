"""``hssm-exact validate``."""

from pathlib import Path
from typing import Annotated

from typer import Option

from .. import validation
from . import options as o
from .output import check_picture, finish, picture
from .table import QuantityName


def validate(
    quantity: QuantityName,
    file: Path,
    family: o.FamilyText = None,
    top: o.Top = None,
    bottom: o.Bottom = None,
    rtol: Annotated[str | None, Option(help="The relative tolerance (1e-12).")] = None,
    ulps: Annotated[str | None, Option(help="Or the tolerance in units in the last place.")] = None,
    inputs: o.Inputs = "double",
    plot: Annotated[Path | None, Option(help="Save a plot of the errors here.")] = None,
    as_json: o.AsJson = False,
) -> None:
    """Check a file of values, with the columns of a table, against the true ones.

    \b
    Example:
      hssm-exact validate pmf results.csv --family py --rtol 1e-12
    """
    check_picture(plot)
    report = validation.validate(
        quantity, file, family=family, top=top, bottom=bottom, rtol=rtol, ulps=ulps, inputs=inputs
    )
    if plot:
        with picture(plot) as (ax,):
            report.plot(ax)
    finish(report, as_json)
