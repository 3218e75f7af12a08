"""``hssm-exact calibrate``."""

from typing import Annotated

from typer import Option

from ..fitting import calibration
from ..guards.errors import InputError
from . import options as o
from .output import print_json


def calibrate(
    sizes: o.Sizes,
    mean: Annotated[str, Option(help="The prior mean of the number of clusters.")],
    variance: Annotated[str | None, Option(help="Its variance; needs two free parameters.")] = None,
    family: o.FamilyText = None,
    top: o.Top = None,
    bottom: o.Bottom = None,
    tied: o.Tied = False,
    group: o.Group = None,
    spike: o.Spike = None,
    atoms: o.AtomMasses = None,
    precision: o.PrecisionText = "float64",
    as_json: o.AsJson = False,
) -> None:
    """Find the parameters that are left out, from a mean or a mean and a variance.

    \b
    Examples:
      hssm-exact calibrate --top dp --bottom dp --tied --sizes 50 --mean 25
      hssm-exact calibrate --family py --sizes 100 --mean 10 --variance 30
    """
    base = o.base_from(spike, atoms)
    if family and (base or tied):
        raise InputError("--tied, --spike and --atoms need --top and --bottom")
    text = o.model_text(family, top, bottom)
    found = calibration.calibrate(
        o.builder_from(text, tied, base),
        o.sizes_from(sizes),
        mean=mean,
        variance=variance,
        group=o.group_from(group),
        precision=o.precision_from(precision),
    )
    digits = int(precision) if precision and precision.isdecimal() else None
    parameters = {
        name: value.context.nstr(value, digits) if hasattr(value, "context") else value
        for name, value in found.parameters.items()
    }
    if as_json:
        print_json({"parameters": parameters, "model": found.model})
    else:
        print(*(f"{name} = {value}" for name, value in parameters.items()), sep="\n")
