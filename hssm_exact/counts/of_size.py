"""The number ``M`` of clusters that have exactly ``r`` of the ``n`` customers.

Under Gibbs levels its law comes from its falling moments. ``E[M (M - 1) ... (M - j + 1)]`` is the
number of ways to *mark* ``j`` sets of ``r`` customers, ``n! / ((n - j r)! r!**j)``, times the
chance that each of those sets is a cluster. In one group of a hierarchy, let the marked customers
sit at ``a`` tables and the others at ``m``. That chance is then ::

    Σ_a Σ_m  h_j(a) S₁(n - j r, m) V₁(n, a + m)  Σ_k S₀(m, k) V₀(a + m, j + k)

where ``Σ h_j(a) y**a`` is the ``j``-th power of ``Σ_t S₁(r, t) (1 - σ₀)_(t - 1) y**t``. A flat
family is the case of a table for each customer. Inclusion and exclusion give the law, and what they
cancel shows in the balls' radii.

*Truncation.* In balls, ``a + m`` runs over the likely numbers of tables only. The marked sets are
clusters in so many ways as ``M (M - 1) ... (M - j + 1)``, whatever the tables. So the moment lacks
at most the omitted mass times the greatest value of that product.
"""

import functools
import math
from collections.abc import Callable

from gmpy2 import mpq

from ..arithmetic.interface import Arithmetic, Kind
from ..arithmetic.row import Row
from ..combinatorics import stirling
from ..combinatorics.moments import from_newton_basis
from ..guards import costs
from ..guards.budget import foresee
from ..guards.costs import Cost
from ..guards.number_types import Value
from ..levels.gibbs import GibbsLevel
from ..levels.pitman_yor import PitmanYorLevel
from ..levels.tree import Node
from ..levels.window import Window, size
from .count import Count, Tabulated
from .flat import Flat
from .hierarchy import count_blocks
from .shapes import price_shapes, shape_law

_WHAT = "the law of the clusters of one size"


def count_of_size(tree: Node, r: int) -> Count:
    """The number of blocks at the root that hold ``r`` customers."""
    if isinstance(top := tree.level, GibbsLevel):
        if not tree.children:
            return _ByMoments(tree, r, top, None)
        group, *others = sorted(tree.children, key=lambda child: -child.customers)
        is_one_group = not group.children and not any(other.customers for other in others)
        if is_one_group and isinstance(group.level, GibbsLevel):
            return _ByMoments(tree, r, top, group.level)
    return _ByShapes(tree, r)


class _OfSize(Tabulated):
    """The support, which any route shares."""

    def __init__(self, tree: Node, r: int) -> None:
        self.tree, self.r, self.n = tree, r, tree.customers
        self._most_clusters = count_blocks(tree).high or 0
        high = min(self.n // r, self._most_clusters)
        while not self.is_possible(high):
            high -= 1
        super().__init__(0 if self.is_possible(0) else high, high, tree.kind)

    def is_possible(self, j: int) -> bool:
        """Whether the other customers can form clusters, none of which has ``r``."""
        others, room = self.n - j * self.r, self._most_clusters - j
        if others == self.r:
            return room >= 2 and others >= 2
        return room >= 1 or others == 0


class _ByShapes(_OfSize):
    """Any tree, from the law of all its clusters' sizes."""

    def _law(self, ar: Arithmetic) -> Window:
        tree = self.tree.by_value()
        advice = "use fewer customers, or one group under one or two Gibbs levels"
        foresee(_WHAT, price_shapes(ar, tree), advice)
        law = [ar.number(0)] * (self.high + 1)
        for shape, chance in shape_law(ar, tree).items():
            if len(shape) <= self._most_clusters:
                law[shape.count(self.r)] += chance
        return Window(0, ar.row(law))


class _ByMoments(_OfSize):
    """A flat Gibbs family, or one group under two Gibbs levels."""

    def __init__(self, tree: Node, r: int, top: GibbsLevel, bottom: GibbsLevel | None) -> None:
        super().__init__(tree, r)
        self.top, self.bottom = top, bottom
        self.tables = None if bottom is None else Flat(bottom, self.n)

    def _law(self, ar: Arithmetic) -> Window:
        """``k! P(M = k)`` is the sum over ``i`` of ``(-1)**i / i!`` times moment ``k + i``."""
        falling = ar.row(self._falling_moments(ar, self.high))
        orders = range(1, self.high + 1)
        sums = falling.correlate(ar.running(mpq(-1, i) for i in orders), self.high + 1)
        law = sums * ar.running(mpq(1, k) for k in orders)
        for k in range(self.high + 1):
            if not self.is_possible(k):  # balls would never cancel to 0
                law.numerators[k] *= 0
        return Window(0, law)

    def moments(self, ar: Arithmetic, order: int) -> list[Value]:
        if self.low == self.high:
            return super().moments(ar, order)
        falling = self._falling_moments(ar, min(order, self.high))
        falling += [ar.number(0)] * max(0, order - self.high)
        return from_newton_basis(falling, range(order))

    def variance(self, ar: Arithmetic) -> Value:
        return Count.variance(self, ar)

    def _falling_moments(self, ar: Arithmetic, order: int) -> list[Value]:
        """Those of the orders from 0 up to ``order``."""
        n, r, top = self.n, self.r, self.top
        foresee(_WHAT, self._price(ar, max(order // 2, 1)) * order, "ask for the mean or variance")
        tables = self.tables.truncated(ar) if self.tables else Window.point(ar, n)
        bottom_weights = ar.row([1])
        if self.bottom:
            bottom_weights = self.bottom.weights(ar, n, tables.places)
        seatings = self._seatings(ar, r, range(1, r + 1))
        one_dish = ar.running_product((1 - top.sigma, 1), range(seatings.first - 1, r - 1))
        one_dish *= ar.rising(1 - top.sigma, seatings.first - 1) / ar.rising(1, r)
        one_cluster = Window(seatings.first, seatings.row * one_dish)
        sum_over_dishes = _dish_sums(ar, top)

        def moment(j: int, marked: Window) -> Value:
            places = range(max(0, tables.first - marked.last), tables.last - marked.first + 1)
            others = self._seatings(ar, n - j * r, places)
            chance = (sum_over_dishes(j, marked, others, tables.places) * bottom_weights).total()
            ways = ar.rising(n - j * r + 1, j * r)
            return tables.with_omitted(chance * ways, math.perm(self.high, j))

        # Rounded weights do not quite sum to 1, and the gap would swamp a small P(M = 0).
        marked = Window.point(ar, 0)
        moments = [moment(0, marked) if Kind.ESTIMATE in ar.kind else ar.number(1)]
        for j in range(1, order + 1):
            marked = marked.plus(one_cluster)
            moments.append(moment(j, marked))
        return moments

    def _seatings(self, ar: Arithmetic, customers: int, places: range) -> Window:
        """``S₁(customers, m)``, for at least those ``m`` among ``places`` where it is not 0."""
        if self.bottom is None:
            return Window.point(ar, customers)
        last = max(0, min(places.stop - 1, customers))
        first = min(places.start, last)
        return Window(first, stirling.window(ar, self.bottom.triangle(), customers, first, last))

    def _price(self, ar: Arithmetic, j: int) -> Cost:
        """Of moment ``j``, without its Stirling numbers and weights, which have their own."""
        marked, others, most = 1, 1, self.n - j * self.r + 1
        if self.tables:
            likely = self.tables.likely_places(ar)
            most = min(most, likely[-1])
            marked, others = j * (self.r - 1) + 1, min(most, size(likely) + j * self.r)
        levels = (self.top, self.bottom or self.top)
        width = ar.width(self.n, *{x for level in levels for x in level.parameters})
        if isinstance(self.top, PitmanYorLevel):
            return costs.numbers(
                products=(30 if ar.exact else 12) * (marked + others), steps=500, width=width
            )
        terms = marked * others * (most / 2 + 30)
        return costs.numbers(products=terms, held=others * most, width=width)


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
