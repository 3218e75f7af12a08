"""``hssm-exact stirling``."""

import sys
from typing import Annotated

from typer import Argument, Option

from ..arithmetic.ball import Ball
from ..combinatorics.stirling import read_entry, read_row, second_kind
from ..combinatorics.triangle import Triangle
from ..guards.arguments import read_integer, read_number
from ..guards.errors import InputError
from . import options as o
from .output import print_json, print_value


def stirling(
    n: str,
    k: Annotated[str | None, Argument(help="The whole row if omitted.")] = None,
    sigma: Annotated[str | None, Option(help="Any rational number.")] = None,
    shift: Annotated[str | None, Option(help="The shift of the non-central numbers.")] = None,
    second: Annotated[
        bool, Option("--second-kind", help="Count set partitions; takes no --sigma.")
    ] = False,
    precision: o.PrecisionText = None,
    as_json: o.AsJson = False,
) -> None:
    """A generalized Stirling number S(n, k), or a row.

    S(n + 1, k) = (n + shift - k sigma) S(n, k) + S(n, k - 1). For the second kind the factor is
    k + shift.

    \b
    Examples:
      hssm-exact stirling 26 10 --sigma 0
      hssm-exact stirling 4 --sigma 1/2 --shift 3
      hssm-exact stirling 24 9 --second-kind
    """
    if second == (sigma is not None):
        raise InputError("give either --sigma or --second-kind")
    size, digits = read_integer(n, "n"), o.precision_from(precision)
    offset = read_number("0" if shift is None else shift, "shift")
    triangle = second_kind(offset) if second else Triangle(read_number(sigma, "sigma"), offset)
    named = {"kind": "second"} if sigma is None else {"sigma": sigma}
    named |= {} if shift is None else {"shift": shift}
    if k is not None:
        blocks = read_integer(k, "k")
        row = [read_entry(triangle, size, blocks, digits)]
        print_value(row[0], as_json, n=size, k=blocks, **named)
    elif as_json:
        row = read_row(triangle, size, digits)
        print_json({"n": size, **named, "row": row})
    else:
        row = read_row(triangle, size, digits)
        print(*(f"{i} {value}" for i, value in enumerate(row)), sep="\n")
    if digits is None and isinstance(row[0], Ball):
        print("note: rounded to 30 digits; --precision exact gives all of them", file=sys.stderr)
