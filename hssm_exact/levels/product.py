"""Gibbs levels whose seating weights are polynomials, so that ``V(n, k)`` is a product::

V(n, k) = Π_(i < k - 1) opening(i) Π_(i < n - k) joining(i) / Π_(i < n - 1) whole(i)
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

import gmpy2
from flint import arb
from gmpy2 import mpq

from ..arithmetic.certified import Balls
from ..arithmetic.interface import Arithmetic
from ..arithmetic.precision import ExactSize
from ..arithmetic.row import Row
from ..arithmetic.values import Polynomial
from ..combinatorics import prices
from ..combinatorics.contour import by_contour
from ..combinatorics.triangle import Run
from ..guards import costs
from ..guards.arguments import alike, is_symbolic, read_number
from ..guards.number_types import Value
from .gibbs import GibbsLevel
from .level import Mixture, Start, possible
from .protocol import Factors, GibbsProtocol
from .window import Window, size

_MIX_ROUNDINGS = 12  # for each item; see `_mix_in_doubles`


def first_root(polynomial: Polynomial) -> int | None:
    """The least whole ``j >= 0`` at which the polynomial is known to vanish.

    >>> first_root((6, -5, 1)), first_root((3, -2))
    (2, None)
    """
    constant, linear, square = alike(*(read_number(x, "a factor") for x in (*polynomial, 0, 0)[:3]))
    if constant == 0:
        return 0
    if square == 0:
        roots = [read_number(-constant / linear, "a root")] if linear != 0 else []
    elif is_symbolic(square):
        roots = []
    else:
        discriminant = linear**2 - 4 * square * constant
        gap = mpq(gmpy2.isqrt(abs(discriminant.numerator)), gmpy2.isqrt(discriminant.denominator))
        roots = [(side - linear) / (2 * square) for side in (gap, -gap) if gap**2 == discriminant]
    whole = (x for x in roots if not is_symbolic(x) and x >= 0 and x.denominator == 1)
    return min(map(int, whole), default=None)


class ProductLevel(GibbsLevel):
    """``V(n, k)`` is the product of the `Factors` on any path to ``n`` items in ``k`` blocks."""

    def __init__(self, family: GibbsProtocol, factors: Factors) -> None:
        super().__init__(family)
        self.factors = factors
        last_opened = first_root(factors.opening)
        self._most_joiners = first_root(factors.joining)
        self.most_blocks = None if last_opened is None else last_opened + 1

    def count_range(self, n: int) -> tuple[int, int]:
        low, high = super().count_range(n)
        return low if self._most_joiners is None else max(low, n - self._most_joiners), high

    def predictive_size(self, n: int) -> ExactSize:
        return self.eppf_size(2)  # all but the last factors cancel

    def has_single_weights(self, ar: Arithmetic) -> bool:
        return True

    def weight(self, ar: Arithmetic, n: int, k: int) -> Value:
        low, high = self.count_range(n)
        if not low <= k <= high:
            return ar.number(0)
        return self._common_factor(ar, n, range(k, k + 1))

    def weights(self, ar: Arithmetic, n: int, ks: range) -> Row:
        if ks[-1] > n:
            reached = range(ks.start, n + 1)
            return (self.weights(ar, n, reached) if reached else ar.row([0])).head(size(ks))
        opening, joining, _ = self.factors
        row = ar.running_product(opening, range(ks.start - 1, ks[-1] - 1))
        if joining != (1,):
            row *= ar.running_product(joining, range(n - ks[-1], n - ks.start)).flipped()
        return row * self._common_factor(ar, n, ks)

    def _common_factor(self, ar: Arithmetic, n: int, ks: range) -> Value:
        """The factors that ``V(n, k)`` has for all ``k`` in ``ks``."""
        opening, joining, whole = self.factors
        scale = ar.polynomial_product(joining, n - ks[-1]) / ar.polynomial_product(whole, n - 1)
        return scale * ar.polynomial_product(opening, ks.start - 1)

    def _column(self, ar: Arithmetic, k: int, ns: range) -> Row:
        _, joining, whole = self.factors
        ups = ar.values(joining, range(ns.start - k, ns[-1] - k))
        downs = ar.values(whole, range(ns.start - 1, ns[-1] - 1))
        ratios = (up / down for up, down in zip(ups, downs, strict=True))
        return ar.running(ratios) * self.weight(ar, ns.start, k)

    def next_item(
        self, ar: Arithmetic, start: Start, sizes: Sequence[int] = ()
    ) -> tuple[Value, Value]:
        (n, k), (low, high) = start, self.count_range(start.n)
        possible(ar, ar.number(1 if low <= k <= high else 0), sizes)
        move, stay, whole = (
            ar.number(sum(c * at**i for i, c in enumerate(polynomial)))
            for polynomial, at in zip(self.factors, (k - 1, n - k, n - 1), strict=True)
        )
        return stay / whole, move / whole

    def mixtures(self, ar: Arithmetic, items: range, ks: range, width: float) -> Iterator[Mixture]:
        """In doubles, one compiled loop. In balls, also that for a few digits; and by columns."""
        in_doubles = prices.mixed_in_doubles(items, ks[-1])
        if ar.in_doubles:
            yield in_doubles, partial(self._mix_in_doubles, ks[-1])
            return
        yield from self._mixtures_of_rows(ar, items, ks, width)
        if not isinstance(ar, Balls):
            return
        first = max(ks[-1], items.start)
        column = Run(first, ks[-1], items.stop - first, down=True)
        each = prices.contour(self.triangle(), column, ar.bits) + costs.calls(8 * size(items))
        yield each * size(ks), partial(self._mix_by_columns, ar, ks)
        few_digits = ar.aim + (_MIX_ROUNDINGS * items[-1]).bit_length() <= 52
        if few_digits and ar.can_truncate and self.suits_doubles:
            converting = costs.LOADING_KERNELS + costs.calls(10 * (size(items) + size(ks)))
            yield in_doubles + converting, partial(self._mix_lower_ends, ar, ks)

    def _mixtures_of_rows(
        self, ar: Arithmetic, items: range, ks: range, width: float
    ) -> Iterator[Mixture]:
        """Those in ``ar``'s own rows, which a family with a closed form replaces."""
        return super().mixtures(ar, items, ks, width)

    def _mix_by_columns(self, ar: Balls, ks: range, items: Window) -> Window:
        """For a few entries: each from its column of Stirling numbers, by the contour integral."""

        def entry(k: int) -> Value:
            ns = range(max(k, items.first), items.last + 1)
            numbers = by_contour(ar, self.triangle(), Run(ns.start, k, size(ns), down=True))
            return (numbers * self._column(ar, k, ns) * items.on(ns)).total()

        return Window(ks.start, ar.row(map(entry, ks)))

    def _mix_in_doubles(self, k_max: int, items: Window) -> Window:
        """``opened(k) Σ_m (P(M = m) / whole(m)) joined(m - k) S(m, k)``, for the running products.

        For up to ``n`` items each product has ``2 n`` roundings, ``S`` has ``5 n``, and the sum
        ``n``. So the result has ``12 n`` more than the items' law.
        """
        from ..arithmetic.doubles import FLOATS
        from ..combinatorics.stirling_doubles import mixed_stirling

        lengths = k_max - 1, items.last - 1, items.last - 1
        opened, joined, whole = map(FLOATS.running_product, self.factors, map(range, lengths))
        by_row = FLOATS.row(items.row).shifted(items.first - 1) / whole
        sums = mixed_stirling(by_row.shifted(1), joined, k_max, self.sigma)
        return Window(1, sums.shifted(-1) * opened)

    def _mix_lower_ends(self, ar: Balls, ks: range, items: Window) -> Window:
        """Mix the lower ends of the items' balls in doubles, and omit the rest of their mass."""
        least = ar.row(arb(mass).lower().max(arb(0)) for mass in items.row)
        law = self._mix_in_doubles(ks[-1], Window(items.first, least))
        return Window(ks.start, ar.row(law.on(ks)), items.row.total() - least.total())
