"""``hssm-exact validate``."""

from pathlib import Path
from typing import Annotated

from typer import Option

from .. import validation
from . import options as o
from .output import check_picture, finish, picture, progress_bar
from .quantity_options import (
    AsWritten,
    Atol,
    Convention,
    Plot,
    QuantityName,
    Rtol,
    Ulps,
    assignments,
)


def validate(
    quantity: QuantityName,
    file: Path,
    family: o.FamilyText = None,
    top: o.Top = None,
    bottom: o.Bottom = None,
    rtol: Rtol = None,
    ulps: Ulps = None,
    atol: Atol = None,
    as_written: AsWritten = False,
    column: Annotated[
        list[str] | None, Option(help="The file's name for a column, such as n=J, or its place.")
    ] = None,
    grid: Annotated[
        list[str] | None, Option(help="An input that has no column, such as n=100.")
    ] = None,
    convention: Convention = None,
    inputs: o.Inputs = "double",
    header: o.Header = None,
    sheet: o.SheetName = None,
    encoding: o.Encoding = None,
    decimal: o.DecimalMark = None,
    plot: Plot = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    as_json: o.AsJson = False,
) -> None:
    """Check a file of values, with the columns of a table, against the true ones.

    The file is delimited text, JSON or .xlsx, gzipped or not; - is standard input.

    \b
    Example:
      hssm-exact validate pmf results.csv --family py --rtol 1e-12
    """
    check_picture(plot, file)
    with o.workers_from(jobs, scheduler) as workers, progress_bar("rows") as progress:
        report = validation.validate(
            quantity,
            file,
            family=family,
            top=top,
            bottom=bottom,
            grid=assignments("--grid", grid, "n=100"),
            rtol=rtol,
            ulps=ulps,
            atol=atol,
            as_written=as_written,
            inputs=inputs,
            columns=assignments("--column", column, "n=J"),
            convention=convention,
            header=header,
            encoding=encoding,
            sheet=sheet,
            decimal=decimal,
            workers=workers or 1,
            progress=progress,
        )
    if plot:
        with picture(plot) as (ax,):
            report.plot(ax)
    finish(report, as_json)
