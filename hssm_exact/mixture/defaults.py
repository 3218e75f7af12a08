"""A kernel by name, as in ``normal:shape=3``, with what is left out set from the data."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
from gmpy2 import mpq

from ..arithmetic.text import decimal_text
from ..guards.arguments import show
from ..guards.errors import InputError
from ..models.described import Named
from ..models.names import split_name
from .cluster_scale import SHAPE, share_of_variance
from .data import Data
from .kernels import (
    DirichletCategorical,
    GammaPoisson,
    Kernel,
    NormalInverseGamma,
    NormalKnownVariance,
    Observation,
    read_count,
    read_real,
)

_KERNELS = {
    "normal": Named(NormalInverseGamma, ("mean", "kappa", "shape", "scale")),
    "known-variance": Named(NormalKnownVariance, ("variance", "mean", "prior_variance")),
    "poisson": Named(GammaPoisson, ("shape", "rate")),
    "categorical": Named(DirichletCategorical, ("alpha",)),
}


@dataclass(frozen=True)
class KernelText:
    """A kernel's ``name``, and the hyperparameters that were ``given`` with it."""

    name: str
    given: dict[str, str]

    @classmethod
    def read(cls, text: str) -> "KernelText":
        """From ``name`` or ``name:key=value,...``."""
        name, given = split_name(text, _KERNELS, "kernel")
        if name == "known-variance" and "variance" not in given:
            raise InputError("known-variance needs the variance, as in known-variance:variance=1")
        return cls(name, given)

    def suited_to(self, data: Data) -> Kernel:
        """The kernel, with defaults from the data."""
        if self.name == "categorical":
            categories = _in_order(data.exactly(_category).values)
            return DirichletCategorical(alpha=dict.fromkeys(categories, self.given.get("alpha", 1)))
        values = data.exactly(read_count if self.name == "poisson" else read_real).values
        kernel = _KERNELS[self.name].build(**(_defaults(self.name, values) | self.given))
        assert isinstance(kernel, Kernel)
        return kernel


def _defaults(name: str, values: Sequence[Observation]) -> dict[str, str]:
    """Clusters are as wide as the data show them to be, and lie anywhere among the data.

    The numbers are rounded to about three digits, so that they can be printed and typed again.
    """
    mean = mpq(sum(values)) / len(values)
    if name == "poisson":
        return {"shape": "1", "rate": decimal_text(1 / mean, 3) if mean else "1"}
    spread = sum((y - mean) ** 2 for y in values) / len(values) or mpq(1)
    centre = decimal_text(mean, 3 + len(str(int(mean**2 / spread))) // 2)
    if name == "known-variance":
        return {"mean": centre, "prior_variance": decimal_text(spread, 3)}
    deviation = math.sqrt(spread) or 1.0
    share = mpq(share_of_variance(np.array([float(y - mean) for y in values]) / deviation))
    scale = decimal_text(share * spread, 3)
    return {"mean": centre, "kappa": decimal_text(share, 3), "shape": str(SHAPE), "scale": scale}


def _category(value: object) -> Hashable:
    if not isinstance(value, Hashable) or value is None or value != value:
        raise InputError(f"an observation must be a category, got {show(value)}")
    return value


def _in_order(categories: Sequence[Observation]) -> list[Observation]:
    try:
        return sorted(set(categories))
    except TypeError:  # of mixed types
        return list(dict.fromkeys(categories))
