"""The number ``M`` of clusters with some sizes, in one group under two Gibbs levels.

The falling moment ``E[M (M - 1) ... (M - j + 1)]`` *marks* ``j`` clusters. Let their ``c``
customers sit at ``a`` tables, and the other customers at ``m``. The moment is then ::

    Σ_c n! / (n - c)! Σ_a Σ_m  h_j(c, a) S₁(n - c, m) V₁(n, a + m)  Σ_k S₀(m, k) V₀(a + m, j + k)

where ``Σ h_j(c, a) x**c y**a`` is the ``j``-th power of the sum of
``S₁(r, t) (1 - σ₀)_(t - 1) x**r y**t / r!`` over the sizes ``r`` that are counted.

*Truncation.* In balls, ``a + m`` runs over the likely numbers of tables only. The marked sets are
clusters in so many ways as ``M (M - 1) ... (M - j + 1)``, whatever the tables. So the moment lacks
at most the omitted mass times the greatest value of that product.
"""

import functools
import itertools
import math
from collections.abc import Callable, Sequence

from ...arithmetic.interface import Arithmetic, Kind
from ...arithmetic.row import Row
from ...combinatorics import stirling
from ...guards import costs
from ...guards.costs import Cost
from ...guards.number_types import Value
from ...levels.gibbs import GibbsLevel
from ...levels.pitman_yor import PitmanYorLevel
from ...levels.window import Window, size
from ..flat import Flat


class SizesInGroup:
    """Of ``n`` customers, at most ``high`` clusters have one of the ``sizes``, which increase."""

    def __init__(
        self, top: GibbsLevel, bottom: GibbsLevel, n: int, sizes: Sequence[int], high: int
    ) -> None:
        self.top, self.bottom, self.n, self.sizes, self.high = top, bottom, n, sizes, high
        self.tables = Flat(bottom, n)

    def falling_moments(self, ar: Arithmetic, order: int) -> list[Value]:
        """Those of the orders from 0 up to ``order``."""
        n, tables = self.n, self.tables.truncated(ar)
        bottom_weights = self.bottom.weights(ar, n, tables.places)
        sum_over_dishes = _dish_sums(ar, self.top)
        seatings = functools.cache(functools.partial(self._seatings, ar))

        def term(j: int, c: int, marked: Window) -> Value:
            places = range(max(0, tables.first - marked.last), tables.last - marked.first + 1)
            others = seatings(n - c, places if self.tables.is_truncated(ar) else range(n + 1))
            chance = (sum_over_dishes(j, marked, others, tables.places) * bottom_weights).total()
            return chance * ar.rising(n - c + 1, c)

        def moment(j: int, marked: dict[int, Window]) -> Value:
            total = sum((term(j, *entry) for entry in marked.items()), ar.number(0))
            return tables.with_omitted(total, math.perm(self.high, j))

        # Rounded weights do not quite sum to 1, and the gap would swamp a small P(M = 0).
        is_rounded = Kind.ESTIMATE in ar.kind
        marked = {0: Window.point(ar, 0)}
        moments = [moment(0, marked) if is_rounded else ar.number(1)]
        one_cluster = {r: self._one_cluster(ar, r) for r in self.sizes}
        for j in range(1, order + 1):
            marked = self._with_one_more(marked, one_cluster)
            moments.append(moment(j, marked))
        return moments

    def _one_cluster(self, ar: Arithmetic, r: int) -> Window:
        """``h_1(r, t)``, by the number ``t`` of tables."""
        one_dish = ar.running_product((1 - self.top.sigma, 1), range(r - 1)) * (1 / ar.rising(1, r))
        return Window(1, self._seatings(ar, r, range(1, r + 1)).row * one_dish)

    def _with_one_more(
        self, marked: dict[int, Window], one_cluster: dict[int, Window]
    ) -> dict[int, Window]:
        """``h_(j + 1)`` from ``h_j``, each by the number of customers."""
        grown: dict[int, Window] = {}
        for c, r in itertools.product(marked, one_cluster):
            if c + r <= self.n:
                both = marked[c].plus(one_cluster[r])
                grown[c + r] = grown[c + r].merged(both) if c + r in grown else both
        return grown

    def _seatings(self, ar: Arithmetic, customers: int, places: range) -> Window:
        """``S₁(customers, m)``, for at least those ``m`` among ``places`` where it is not 0."""
        last = max(0, min(places.stop - 1, customers))
        first = min(places.start, last)
        return Window(first, stirling.window(ar, self.bottom.triangle(), customers, first, last))

    def price(self, ar: Arithmetic, order: int) -> Cost:
        """Of `falling_moments`, without the Stirling numbers and weights, which have their own."""
        j, likely, sizes = max(order // 2, 1), self.tables.likely_places(ar), self.sizes
        spare, usual = self.n - j * sizes[0], min(j * sizes[len(sizes) // 2], self.n)
        totals = min(j * (sizes[-1] - sizes[0]) + 1, spare + 1, len(sizes) ** min(j, 20))
        most = min(spare + 1, likely[-1])
        marked, others = usual - j + 1, min(most, size(likely) + usual)
        width = ar.width(self.n, *{*self.top.parameters, *self.bottom.parameters})
        each = 30 if ar.exact else 12
        cost = costs.numbers(products=each * (marked + others), steps=500, width=width)
        if not isinstance(self.top, PitmanYorLevel):
            terms = marked * others * (most / 2 + 30)
            cost = costs.numbers(products=terms, held=others * most, width=width)
        powers = costs.numbers(products=each * marked / 6, steps=300, width=width) * len(sizes)
        return (cost * order + powers * (order - 1)) * totals


def _dish_sums(ar: Arithmetic, top: GibbsLevel) -> Callable[[int, Window, Window, range], Row]:
    """For each ``a + m`` in ``totals``, the sum of ``marked[a] others[m] S(m, k) V(a + m, j + k)``.

    Under Pitman-Yor the sum over ``k`` is ``V(a + m, j) (θ + j σ)_m``, so the rest is a product of
    polynomials.
    """

    @functools.cache
    def numbers(m: int) -> Row:
        return stirling.window(ar, top.triangle(), m, 0, m)

    @functools.cache
    def weights(tables: int) -> Row:
        return top.weights(ar, tables, range(1, tables + 1))

    def term_by_term(j: int, marked: Window, others: Window, totals: range) -> Row:
        sums = dict.fromkeys(totals, ar.number(0))
        for a, of_marked in zip(marked.places, marked.row, strict=True):
            for m, of_others in zip(others.places, others.row, strict=True):
                if a + m in totals:
                    dishes = (numbers(m) * weights(a + m).shifted(1 - j)).total()
                    sums[a + m] += of_marked * of_others * dishes
        return ar.row(sums.values())

    def in_closed_form(j: int, marked: Window, others: Window, totals: range) -> Row:
        assert isinstance(top, PitmanYorLevel)
        if j == 0:
            return others.on(totals)
        rate = top.theta + j * top.sigma
        apart = ar.running_product((rate, 1), others.places[:-1]) * ar.rising(rate, others.first)
        both = marked.plus(Window(others.first, others.row * apart))
        return both.on(totals) * top.weight_column(ar, j, totals)

    return in_closed_form if isinstance(top, PitmanYorLevel) else term_by_term
