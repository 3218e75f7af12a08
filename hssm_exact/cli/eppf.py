"""``hssm-exact eppf``."""

from typing import Annotated

from typer import Option

from ..models.names import read_family
from . import options as o
from .output import print_value


def eppf(
    family: Annotated[str, Option(help="A family, such as py:sigma=1/2,theta=1.")],
    sizes: Annotated[str, Option(help="The block sizes, such as 3,2,1.")],
    shape: Annotated[
        bool, Option("--shape", help="Add up all partitions with these sizes.")
    ] = False,
    spike: o.Spike = None,
    atoms: o.AtomMasses = None,
    precision: o.PrecisionText = None,
    as_json: o.AsJson = False,
) -> None:
    """The probability of one partition under a flat family.

    \b
    Example:
      hssm-exact eppf --family py:sigma=1/2,theta=1 --sizes 3,2,1
    """
    model, blocks = read_family(family), o.numbers_from(sizes, "sizes")
    method = model.shape_probability if shape else model.eppf
    base = o.base_from(spike, atoms)
    value = method(blocks, base=base, precision=o.precision_from(precision))
    print_value(value, as_json, model=model, base=base, block_sizes=blocks, shape=shape)
