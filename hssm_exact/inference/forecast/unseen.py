"""The clusters that exist and were not seen, under a top level with finitely many.

Such a level has ``σ = -s < 0``, and is a mixture over its number ``m`` of components of::

    V_m(n, k) = s**k m (m - 1) ... (m - k + 1) / (s m)_n

So with ``n`` items in ``K`` blocks, ``m`` has the posterior ``P(m) V_m(n, K) / V(n, K)``. The
``r``-th falling moment of ``m - K`` is ``V(n, K + r) / (s**r V(n, K))``, where the mixture also
defines ``V`` for more blocks than items. In a hierarchy, both are averaged over the tables ``n``.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...arithmetic.interface import Arithmetic, Kind
from ...arithmetic.row import Row, objects
from ...combinatorics.moments import from_newton_basis
from ...counts.components import Components
from ...counts.count import Count
from ...guards.number_types import Value
from ...levels.gibbs import GibbsLevel
from ...levels.window import Window


@dataclass(frozen=True, eq=False)
class Unseen(Components):
    """``m - K``. ``items`` counts those of the ``level``."""

    level: GibbsLevel
    prior: Components
    k: int
    items: Count

    @property
    def _kind(self) -> Kind:
        return self.items.kind | self.prior._kind

    @property
    def _range(self) -> tuple[int, int | None]:
        low, high = self.prior._range
        return max(low - self.k, 0), None if high is None else high - self.k

    def _over_weights(self, ar: Arithmetic) -> tuple[Window, Row]:
        """The law of the items, and each of its masses over ``V(n, K)``."""
        law = self.items.truncated(ar)
        column = self.level.weight_column(ar, self.k, law.places)
        return law, law.row * ar.row(0 if ar.is_zero(x) else 1 / x for x in column)

    def _masses(self, ar: Arithmetic, k_max: int) -> Row:
        (law, shares), k, s = self._over_weights(ar), self.k, -self.level.sigma
        products = 6 * len(shares) * (k_max + 1)
        ar.foresee("the law of the unseen clusters", products=products, width=ar.width(law.last, s))
        prior, masses = self.prior._masses(ar, k + k_max), []
        for m in range(k, k + k_max + 1):
            start = ar.number(s * m + law.first)
            later = ar.running(1 / (start + i) for i in range(len(shares) - 1))
            first = ar.number(s) ** k * ar.rising(m - k + 1, k) / ar.rising(s * m, law.first)
            masses.append(law.with_omitted(prior[m] * first * (shares * later).total()))
        return ar.row(masses)

    def _moments(self, ar: Arithmetic, order: int) -> list[Value] | None:
        """More items leave fewer unseen, so the fewest bound what the window leaves out."""
        (law, shares), k, fewest = self._over_weights(ar), self.k, self.items.low
        beyond = self._beyond_the_diagonal(ar, k + order - fewest, k + order)
        if beyond is None:
            return None
        falling = [ar.number(1)]
        for r in range(1, order + 1):

            def weight(n: int, r: int = r) -> Value:
                if fewest <= n < k + r:
                    return beyond[n][k + r - n]
                return self.level.weight(ar, n, k + r) if n >= fewest else 0

            if isinstance(weight(fewest), float):
                break
            few = [weight(n) for n in range(law.first, min(k + r, law.last + 1))]
            column = self.level.weight_column(ar, k + r, law.places)
            total = (shares * ar.row([*few, *list(column)[len(few) :]])).total()
            most = weight(fewest) / self.level.weight(ar, fewest, k)
            falling.append(law.with_omitted(total, most) / ar.number(-self.level.sigma) ** r)
        moments = from_newton_basis(falling, range(len(falling) - 1))
        return moments + [math.inf] * (order + 1 - len(moments))

    def _beyond_the_diagonal(
        self, ar: Arithmetic, most: int, stop: int
    ) -> dict[int, list[Value]] | None:
        """``V(n, n + x)`` for ``x <= most`` and ``n < stop``, by the addition rule; ``inf`` where
        the prior lacks the moment. For one item it is ``s**x E[(m - 1) ... (m - x)]``.
        """
        if most <= 0:
            return {}
        if (moments := self.prior._moments(ar, most)) is None:
            return None
        finite = [x for x in moments if not isinstance(x, float)]
        s = ar.number(-self.level.sigma)
        ar.foresee("the weights", products=50 * stop, width=ar.width(stop))
        row, polynomial = [], objects([1])
        for x in range(len(finite)):
            row.append(s**x * np.dot(polynomial, objects(finite[: x + 1])))
            polynomial = np.convolve(polynomial, objects([-1 - x, 1]))
        rows = {1: row}
        for n in range(2, stop):
            rows[n] = [self.level.weight(ar, n, n)]
            for x in range(1, len(row)):
                rows[n].append(rows[n - 1][x] - (n - 1 + (n + x - 1) * s) * rows[n][-1])
        return {n: [*row, *[math.inf] * most] for n, row in rows.items()}
