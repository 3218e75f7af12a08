"""Laws for the number of components of a finite mixture."""

import math
from abc import abstractmethod
from collections.abc import Callable

import numpy as np
from flint import arb
from gmpy2 import mpq

from ..arithmetic.certified import Balls
from ..arithmetic.interface import Arithmetic
from ..arithmetic.row import Row
from ..arithmetic.workspace import working_precision
from ..combinatorics.moments import from_newton_basis
from ..counts.components import LONGEST_TABLE, Components
from ..guards.arguments import require, show
from ..guards.errors import InputError
from ..guards.number_types import Parameter, ParameterField, Value
from .described import Described, by_keywords

_MOST_DRAWN = 10**18  # NumPy draws 64-bit integers


class _RatioComponents(Described, Components):
    """A law with ``P(M = m + 1) / P(M = m) = a + b/m``, where ``0 <= a < 1``."""

    @property
    @abstractmethod
    def _ratio(self) -> tuple[Parameter, Parameter]:
        """``(a, b)``."""

    @abstractmethod
    def _first(self, ar: Balls) -> Value:
        """``P(M = 1)``."""

    def _masses(self, ar: Arithmetic, k_max: int) -> Row:
        if not isinstance(ar, Balls):
            raise ar.lacks(f"a series over {self}")
        a, b = self._ratio
        return (ar.running(a + b / m for m in range(1, k_max)) * self._first(ar)).shifted(1)

    def _tail(self, ar: Balls, masses: Row) -> Value:
        (a, b), k_max = self._ratio, len(masses) - 1
        ratio = a + max(b, mpq(0)) / k_max  # no later ratio is larger
        return masses[k_max] * ar.number(ratio / (1 - ratio)) if ratio < 1 else arb(1)

    def _reach(self, n: int) -> int:
        most, ar = 64, Balls(128, 64)
        with working_precision(ar.bits):
            while (
                most < min(n, LONGEST_TABLE) and not self._tail(ar, self._masses(ar, most)) < 1e-30
            ):
                most *= 2
        return min(most, n) if most < LONGEST_TABLE else n

    def _moments(self, ar: Arithmetic, order: int) -> list[Value]:
        a, b = self._ratio
        falling = ar.running(ar.number((a * r + b) / (1 - a)) for r in range(1, order + 1))
        return from_newton_basis(list(falling), range(1, order + 1))


@by_keywords
class ShiftedPoisson(_RatioComponents):
    """The number of components less one is Poisson with mean ``rate > 0``."""

    rate: ParameterField

    def __post_init__(self) -> None:
        (rate,) = self._read("rate", symbols=False)
        require(rate > 0, "rate", rate, "positive")

    @property
    def _ratio(self) -> tuple[Parameter, Parameter]:
        return 0, self.rate

    def _first(self, ar: Balls) -> Value:
        return ar.number(-self.rate).exp()

    def _draw(self, size: int, rng: np.random.Generator) -> np.ndarray:
        require(self.rate <= _MOST_DRAWN, "rate", self.rate, "at most 10**18 for draws")
        return 1.0 + rng.poisson(float(self.rate), size)


@by_keywords
class ShiftedNegativeBinomial(_RatioComponents):
    """The number of components less one is negative binomial, as in ``scipy.stats.nbinom``.

    ``P(M - 1 = j) = (r)_j / j! p**r (1 - p)**j``, for ``r > 0`` and ``0 < p < 1``.
    """

    r: ParameterField
    p: ParameterField

    def __post_init__(self) -> None:
        r, p = self._read("r", "p", symbols=False)
        require(r > 0, "r", r, "positive")
        require(0 < p < 1, "p", p, "strictly between 0 and 1")

    @property
    def _ratio(self) -> tuple[Parameter, Parameter]:
        return 1 - self.p, (1 - self.p) * (self.r - 1)

    def _first(self, ar: Balls) -> Value:
        return ar.power(self.p, self.r)

    def _draw(self, size: int, rng: np.random.Generator) -> np.ndarray:
        spread = (self.r + 100) / self.p
        require(spread <= _MOST_DRAWN, "(r + 100) / p", spread, "at most 10**18 for draws")
        return 1.0 + rng.negative_binomial(float(self.r), float(self.p), size)


@by_keywords
class ComponentLaw(Described, Components):
    """A user's law for the number of components ``M``.

    Parameters
    ----------
    pmf
        ``pmf(m) = P(M = m)`` for ``m >= 1``, as an exact number or a `Ball`.
    tail
        ``tail(m) >= P(M > m)``. The certificate rests on it; the faster it falls, the more digits.

    Examples
    --------
    >>> import hssm_exact as hx
    >>> from fractions import Fraction
    >>> halves = ComponentLaw(pmf=lambda m: Fraction(1, 2**m), tail=lambda m: Fraction(1, 2**m))
    >>> hx.FiniteMixture(sigma=-1, components=halves).eppf([2], precision=10)  # 4 log 2 - 2
    Ball(0.7725887222)
    """

    pmf: Callable[[int], object]
    tail: Callable[[int], object]

    def __post_init__(self) -> None:
        for name in ("pmf", "tail"):
            if not callable(getattr(self, name)):
                raise InputError(f"{name} must be a function, got {show(getattr(self, name))}")

    def _masses(self, ar: Arithmetic, k_max: int) -> Row:
        if not isinstance(ar, Balls):
            raise ar.lacks(f"a series over {self}")
        masses = ar.row([0, *(ar.ask("pmf", self.pmf, m) for m in range(1, k_max + 1))])
        if any(map(ar.is_negative, masses)):
            raise InputError(f"pmf must not be negative, in {self}")
        inside = arb(masses.total())
        reach = arb(inside + self._tail(ar, masses))
        if (inside > 1 and ar.differ(inside, 1)) or (reach < 1 and ar.differ(reach, 1)):
            raise InputError(
                f"pmf(1..{k_max}) sums to {float(inside):.6g}, and with tail({k_max}) to "
                f"{float(reach):.6g}; 1 must lie between the two"
            )
        return masses

    def _tail(self, ar: Balls, masses: Row) -> Value:
        bound = ar.call(self.tail, len(masses) - 1)
        if isinstance(bound, float) and math.isfinite(bound):  # a bound may be rounded up
            return abs(arb(bound)) * 2 + arb(5e-324)
        return abs(ar.ask("tail", lambda _: bound, len(masses) - 1))
