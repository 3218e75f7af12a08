"""Product levels with ``σ = -1``, such as Gnedin's, where ``S(m, k) = C(m - 1, k - 1) m! / k!``.

So the sum over ``m`` in Proposition 6 is one correlation of two rows, for all ``k`` at once. No
term is negative, and none is left out.
"""

from collections.abc import Iterator
from functools import partial

from ..arithmetic.interface import Arithmetic
from ..arithmetic.row import Row
from ..guards import costs
from .level import EMPTY, Mixture, Start
from .product import ProductLevel
from .tail_bounds import GnedinBounds, TailBounds
from .window import Window


class LahLevel(ProductLevel):
    """``P(K_m = k)`` is a product of a factor in ``m``, one in ``k`` and one in ``m - k``."""

    def by_blocks(self, ar: Arithmetic, k_max: int) -> Row:
        """``opening(0) ... opening(k - 2) / (k! (k - 1)!)`` for ``k = 1..k_max``, from index 0."""
        factors = ar.values(self.factors.opening, range(k_max - 1))
        return ar.running(x / (k * (k + 1)) for k, x in enumerate(factors, 1))

    def tail_bounds(self, n: int, start: Start = EMPTY) -> TailBounds | None:
        """For the prior, and factors of Gnedin's form up to a scale."""
        opening, joining, _ = self.factors
        if start.n or (len(opening), len(joining)) != (3, 2) or not opening[2] == joining[1] > 0:
            return None
        return GnedinBounds(self, n) if opening[1] + joining[0] == 2 * opening[2] else None

    def _mixtures_of_rows(
        self, ar: Arithmetic, items: range, ks: range, width: float
    ) -> Iterator[Mixture]:
        width += 3 * ar.width(items[-1], *self.parameters)
        cost = costs.numbers(products=2, held=10, width=2 * items[-1] * width)
        yield cost, partial(self._mix_by_correlation, ar, ks[-1])

    def _mix_by_correlation(self, ar: Arithmetic, k_max: int, items: Window) -> Window:
        _, joinings, wholes = (ar.values(x, range(items.last - 1)) for x in self.factors)
        by_m = ar.running(m * (m + 1) / x for m, x in enumerate(wholes, 1))
        by_gap = ar.running(x / j for j, x in enumerate(joinings, 1))
        sums = (items.from_zero().shifted(-1) * by_m).reduced().correlate(by_gap.reduced(), k_max)
        return Window(1, sums * self.by_blocks(ar, k_max))
