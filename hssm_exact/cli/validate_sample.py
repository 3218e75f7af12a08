"""``hssm-exact validate-sample``."""

from pathlib import Path
from typing import Annotated

from typer import Option

from .. import validation
from ..guards.errors import InputError
from ..guards.nesting import read_lists
from ..partitions.table import read_counts
from ..validation.draws.forms import KINDS
from . import options as o
from .output import finish


def validate_sample(
    file: Path,
    sizes: Annotated[str | None, Option(help="The customers in each group, such as 5,5.")] = None,
    counts: Annotated[
        str | None, Option(help="Or the data, such as 2,2,0/1,0,2: the draws are of their tables.")
    ] = None,
    kind: Annotated[
        str | None, Option(help=f"What a draw is, if its shape does not show: {', '.join(KINDS)}.")
    ] = None,
    family: o.FamilyText = None,
    top: o.Top = None,
    bottom: o.Bottom = None,
    spike: o.Spike = None,
    atoms: o.AtomMasses = None,
    group: o.Group = None,
    alpha: Annotated[str, Option(help="The false-alarm rate.")] = "0.001",
    only: Annotated[
        str | None, Option(help="The columns that hold draws: FIRST..LAST, or one.")
    ] = None,
    header: o.Header = None,
    sheet: o.SheetName = None,
    encoding: o.Encoding = None,
    decimal: o.DecimalMark = None,
    as_json: o.AsJson = False,
) -> None:
    """Test a file of draws: labels, block sizes or a count for each, or a tally of counts.

    \b
    Example:
      hssm-exact validate-sample draws.csv --top dp:theta=2 --bottom dp:theta=1 --sizes 5,5
    """
    if (sizes is None) == (counts is None):
        raise InputError("give --sizes, or --counts for draws of the tables given data")
    base = o.base_from(spike, atoms)
    model = o.model_from(family, top, bottom, base)
    report = validation.validate_sample(
        file,
        model if counts is None else model._given(read_counts(read_lists(counts, "counts")), base),
        None if sizes is None else o.sizes_from(sizes),
        group=o.group_from(group),
        base=None if model._base or counts else base,
        alpha=alpha,
        header=header,
        kind=kind,
        only=only,
        encoding=encoding,
        sheet=sheet,
        decimal=decimal,
    )
    finish(report, as_json)
