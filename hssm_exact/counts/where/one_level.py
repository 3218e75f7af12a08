"""The number ``M`` of clusters with some sizes, under a flat Gibbs family.

Let ``A`` be the sum of ``(1 - σ)_(c - 1) x**c / c!`` over the sizes ``c`` that are counted, and
``B`` the sum over the others. Then, with no negative term, ::

    P(M = j) = n! Σ_l V(n, j + l) [x**n] A**j B**l / (j! l!)

A falling moment *marks* only ``j`` clusters, and leaves the other items free::

    E[M (M - 1) ... (M - j + 1)] = Σ_c n! / (n - c)! [x**c] A**j  Σ_k S(n - c, k) V(n, j + k)

Under Pitman-Yor the sum over ``k`` is ``V(n, j) (θ + j σ)_(n - c)``.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arithmetic.interface import Arithmetic, Kind
from ...combinatorics import stirling
from ...guards import costs
from ...guards.budget import foresee
from ...guards.clock import timed
from ...guards.costs import Cost
from ...guards.number_types import Value
from ...levels.gibbs import GibbsLevel
from ...levels.pitman_yor import PitmanYorLevel
from ...levels.window import Window
from .by_counts import ADVICE, THE_LAW


@dataclass(frozen=True)
class SizesInFamily:
    """Among ``n`` items, at most ``high`` clusters have one of the ``sizes``, which increase."""

    level: GibbsLevel
    n: int
    sizes: Sequence[int]
    high: int

    def law(self, ar: Arithmetic) -> Window:
        """One product of matrices pairs every power of ``A`` with every power of ``B``."""
        n, most = self.n, self.level.count_range(self.n)[1]
        least_other = next((c for c, size in enumerate(self.sizes, 1) if c != size), None)
        most_others = min(n // (least_other or len(self.sizes) + 1), most)
        powers = self.high + most_others
        cost = self._price_products(ar, n) * (powers / 2) + costs.matrices(
            self.high * most_others * n, powers * n, ar.width(n, self.level.sigma) / 2
        )
        foresee(THE_LAW, cost, f"ask for the mean or variance, or {ADVICE}")
        weights = self.level.weights(ar, n, range(1, most + 1)).shifted(1)
        other_sizes = sorted(set(range(1, n + 1)) - set(self.sizes))
        counted = [x.on(range(n + 1)) for x in self._powers(ar, self.sizes, self.high)]
        others = [x.on(range(n + 1)) for x in self._powers(ar, other_sizes, most_others)]
        pairs = ar.matrix_product(
            np.array([x.numerators for x in counted]),
            np.array([x.numerators[::-1] for x in others]).T,
        )
        scales = ar.row(
            1 / ar.ratio(x.denominator * math.factorial(i), 1) for i, x in enumerate(others)
        )
        law = (
            (weights.shifted(-j) * x.with_numerators(line) * scales).total()
            * ar.rising(j + 1, n - j)
            for j, (x, line) in enumerate(zip(counted, pairs, strict=True))
        )
        return Window(0, ar.row(law))

    def _powers(self, ar: Arithmetic, sizes: Sequence[int], order: int) -> list[Window]:
        """Of the series of one cluster with these ``sizes``, from 0 up, cut after ``x**n``."""
        sigma, first = self.level.sigma, sizes[0]
        ratios = ar.values((-sigma, 1), range(first, sizes[-1]))
        row = ar.running(x / c for c, x in enumerate(ratios, first + 1))
        row *= ar.rising(1 - sigma, first - 1) / ar.rising(1, first)
        is_other = np.ones(len(row), bool)
        is_other[[c - first for c in sizes]] = False
        row.numerators[is_other] *= 0
        powers, row = [Window.point(ar, 0)], row.reduced()
        for j in range(1, order + 1):
            power = powers[-1].row.convolve(row, self.n + 1 - j * first)
            powers.append(Window(j * first, power.reduced() if len(power) > 1 else power))
        return powers

    def falling_moments(self, ar: Arithmetic, order: int) -> list[Value]:
        """Those of the orders from 0 up to ``order``."""
        marked = [self._with_ways(ar, power) for power in self._powers(ar, self.sizes, order)]
        if isinstance(self.level, PitmanYorLevel):
            closed = (self._in_closed_form(ar, self.level, j, x) for j, x in enumerate(marked) if j)
            return [ar.number(1), *closed]
        # Rounded weights do not quite sum to 1, and the gap would swamp a small P(M = 0).
        first = 0 if Kind.ESTIMATE in ar.kind else 1
        return [ar.number(1)] * first + self._term_by_term(
            ar, dict(enumerate(marked[first:], first))
        )

    def _with_ways(self, ar: Arithmetic, power: Window) -> Window:
        """Times ``n! / (n - c)!``, and indexed by the number ``n - c`` of the other items."""
        ways = ar.running_product((self.n, -1), power.places[:-1])
        ways *= ar.rising(self.n - power.first + 1, power.first)
        return Window(self.n - power.last, (power.row * ways).flipped())

    def _in_closed_form(
        self, ar: Arithmetic, level: PitmanYorLevel, j: int, marked: Window
    ) -> Value:
        rate = level.theta + j * level.sigma
        apart = ar.running_product((rate, 1), marked.places[:-1])
        return (
            (marked.row * apart).total()
            * ar.rising(rate, marked.first)
            * level.weight(ar, self.n, j)
        )

    def _term_by_term(self, ar: Arithmetic, marked: dict[int, Window]) -> list[Value]:
        """A row of Stirling numbers serves all orders, and gives the next by the recurrence."""
        level, orders = self.level, defaultdict(list)
        for j, window in marked.items():
            for place in window.row.nonzero().tolist():
                orders[window.first + place].append(j)
        weights = level.weights(ar, self.n, range(1, self.n + 1)).shifted(1)
        moments = dict.fromkeys(marked, ar.number(0))
        numbers = ar.row([1])
        for m in timed(sorted(orders)):
            if m - len(numbers) > 8:
                numbers = stirling.window(ar, level.triangle(), m, 0, m)
            for n in range(len(numbers) - 1, m):
                numbers = numbers * ar.values((n, -level.sigma), range(n + 1)) + numbers.shifted(1)
            for j in orders[m]:
                dishes = (numbers * weights.shifted(-j)).total()
                moments[j] += marked[j].row[m - marked[j].first] * dishes
        return list(moments.values())

    def price(self, ar: Arithmetic, order: int) -> Cost:
        """Of `falling_moments`, without the weights and the first Stirling numbers."""
        j, width = max(order // 2, 1), ar.width(self.n, *self.level.parameters)
        others = self.n - j * self.sizes[0] + 1
        length = min(j * (self.sizes[-1] - self.sizes[0]) + 1, others)
        cost = costs.numbers(products=(30 if ar.exact else 12) * length, steps=500, width=width)
        if not isinstance(self.level, PitmanYorLevel):
            terms = min(length, len(self.sizes) ** min(j, 20)) * others
            cost += costs.numbers(products=terms, held=4 * others, width=width)
        if order <= 1:
            return cost
        return cost * order + self._price_products(ar, length) * (order - 1)

    def _price_products(self, ar: Arithmetic, length: int) -> Cost:
        width = ar.width(self.n, self.level.sigma)
        if ar.exact:
            return costs.numbers(products=2, width=length * width) + costs.calls(4 * length)
        return costs.ball_polynomials(2 * length, width, steep=True)
