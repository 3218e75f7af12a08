"""One cluster's ``Q(p) = Π (θ p + 1)_(n - 1)`` in balls, at a cost that does not grow with ``n``.

Each factor is ``Γ(n + θ p) / Γ(1 + θ p)``. Where ``n`` is far above ``θ |p|``, the numerator's
logarithm is taken as a Taylor series in ``p``, so that all such cells add up to one polynomial.
The coefficient of ``(θ p)**k`` is ``± ζ(k, n) / k``, and ``ζ(k, n) <= 2 n**(1 - k)`` for
``k >= 2``. So with ``r = θ |p| / n <= 1/2``, the terms from ``k = L`` on sum to at most
``2 n r**L``.
"""

from __future__ import annotations

import functools
import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, TypeAlias

from flint import acb, arb, arb_poly, arb_series, ctx

from ...arithmetic.certified import within
from ...arithmetic.interface import product
from ...arithmetic.workspace import working_precision

#: An angle, as a part of the whole circle.
Turn: TypeAlias = Fraction | int

_SHORT_PRODUCT = 100  # factors; up to here many cells have one size, and share its values
_SERIES_RATIO = 1 / 8


class RisingFactorials:
    """The factors at ``p = exp(t + 2 π i turn)``. Clusters share nodes and sizes, and so these."""

    def __init__(self, thetas: Sequence[arb]) -> None:
        self.thetas = thetas
        self.at = functools.lru_cache(1 << 18)(self._factor)
        self.argument = functools.lru_cache(1 << 16)(self._argument)

    def _argument(self, group: int, t: float, turn: Turn) -> tuple[Any, Any]:
        """``θ p + 1``, and the reciprocal of its gamma function."""
        x = self.thetas[group] * _share(t, turn) + 1
        return x, x.rgamma()

    def _factor(self, group: int, n: int, t: float, turn: Turn) -> Any:
        x, reciprocal = self.argument(group, t, turn)
        if n < _SHORT_PRODUCT / 2:
            return x.rising(n - 1)
        if turn and x.real + n < 1.5:  # the same factors backwards, clear of the poles
            return (-1) ** (n - 1) * (1 - x).gamma() * (2 - n - x).rgamma()
        return (x + (n - 1)).gamma() * reciprocal


class ClusterPolynomial:
    """``cells`` counts pairs of a ``θ``'s number and a size. Series serve for ``|p| <= reach``."""

    def __init__(
        self, risings: RisingFactorials, cells: Counter[tuple[int, int]], reach: float, nats: float
    ) -> None:
        self._risings, self._cells, self._log_reach = risings, cells, math.log(reach)
        self._values: dict[tuple[float, Turn], Any] = {}
        self._series = arb_poly([])
        self._others = cells.copy()
        self._in_series = Counter[int]()
        for (group, n), times in cells.items():
            ratio = risings.thetas[group] * arb(self._log_reach).exp() / n
            if n > _SHORT_PRODUCT and ratio < _SERIES_RATIO:
                length = 2 + int((nats + 10 + math.log(n)) / -math.log(float(ratio)))
                with working_precision(ctx.prec, series_terms=length):
                    terms = arb_series([n, risings.thetas[group]], prec=length).lgamma().coeffs()
                self._series += (arb_poly(terms) + within(2 * n * ratio**length)) * times
                self._in_series[group] += times
                del self._others[group, n]

    def at(self, t: float, turn: Turn = 0) -> Any:
        """``Q(exp(t + 2 π i turn))``."""
        if (t, turn) not in self._values:
            self._values[t, turn] = self._computed(t, turn)
        return self._values[t, turn]

    def _computed(self, t: float, turn: Turn) -> Any:
        factor, factors, cells = self._risings.at, [], self._cells
        if self._in_series and t <= self._log_reach:
            p, cells = _share(t, turn), self._others
            log = self._series(p)
            if turn:  # the remainder has an imaginary part too
                log += acb(0, within(self._series[0].rad()))
            factors.append(log.exp())
            for group, times in self._in_series.items():
                factors.append(self._risings.argument(group, t, turn)[1] ** times)
        for (group, n), times in cells.items():
            value = factor(group, n, t, turn)
            factors.append(value if times == 1 else value**times)
        return product(factors) if turn else math.prod(factors)  # complex balls widen in a row


def _share(t: float, turn: Turn) -> Any:
    return acb(t, 2 * arb.pi() * turn.numerator / turn.denominator).exp() if turn else arb(t).exp()
