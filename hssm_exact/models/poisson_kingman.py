"""Poisson-Kingman partitions from a user's Lévy density, by quadrature."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from ..arithmetic.interface import Arithmetic, Kind
from ..guards.arguments import require, show
from ..guards.errors import InputError
from ..guards.number_types import ParameterField, Value
from ..levels.levy import LevyLevel
from ..limits.growth import UNBOUNDED, Limit
from .described import by_keywords
from .family import Family


@by_keywords
class PoissonKingman(Family):
    """The partition of a normalized random measure with Lévy density ``theta * levy_density(y)``.

    Its values are estimates (``mpmath.mpf``, by default to 15 digits), never balls: a quadrature
    of a function known only by its values has no rigorous error bound.

    Parameters
    ----------
    theta
        Positive.
    levy_density
        A function of an ``mpmath.mpf`` ``y > 0``, with infinite integral. It must be smooth, but
        for a jump or a kink at ``y = 1``; the partition does not depend on the scale of ``y``.

    Examples
    --------
    The gamma process gives the Dirichlet family, here 1/315.

    >>> import mpmath
    >>> gamma = PoissonKingman(theta=2, levy_density=lambda y: mpmath.exp(-y) / y)
    >>> mpmath.nstr(1 / gamma.eppf([3, 2, 1]), 12)
    '315.0'
    """

    theta: ParameterField
    levy_density: Callable[[Any], object]

    _kind = Kind.ESTIMATE

    def __post_init__(self) -> None:
        (theta,) = self._read("theta", symbols=False)
        require(theta > 0, "theta", theta, "positive")
        if not callable(self.levy_density):
            raise InputError(f"levy_density must be a function, got {show(self.levy_density)}")

    @property
    def _level(self) -> LevyLevel:
        return LevyLevel(self, self.theta, self.levy_density)

    @property
    def _limit(self) -> Limit:
        return UNBOUNDED

    def _eppf(self, ar: Arithmetic, block_sizes: Sequence[int]) -> Value:
        return self._level.eppf(ar, block_sizes)
