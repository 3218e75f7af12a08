"""`OneGroup`: the law of one Dirichlet group's tables, without a second variable in the product.

The product over clusters has a variable ``y`` for the group's tables and ``z`` for all of them, and
the top level weighs the coefficient of ``z**M`` by ``V(M, K)``. Over ``x**M``, for the ``x`` that
it is tangent to, that weight is a smooth bump, which a few terms of a Fourier series give. Each
term puts a number in the place of ``z``, and leaves a short polynomial in ``y``.

The terms that are dropped, and the values of ``M`` outside the series' period, go into the radius.
Both are bounded by the product at real ``z``, where it has positive coefficients, so every entry
of the law keeps its digits however small it is.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from flint import acb, acb_mat, acb_poly, arb, arb_mat

from ...arithmetic.certified import Balls, within
from ...arithmetic.interface import Arithmetic, Value, product
from ...arithmetic.row import objects
from ...guards import costs
from ...guards.budget import afford
from ...guards.costs import Cost
from ...laws.window import Window
from ..product.plan import Cell, Plan
from ..product.rings import RowRing
from ..pruning import LOADING, depth_of
from ..questions import Question, Route
from ..weight_column import Column
from .by_cluster import ByCluster


class _Series(NamedTuple):
    """``V = Σ Re(weight node**e)`` over the first nodes, where ``e`` counts extra tables; its error
    is at most ``Σ weight node**e`` over the last three, which are real.
    """

    nodes: list[acb]
    weights: list[acb]


class OneGroup(Route):
    """It works in balls, from the law of all the tables that ``total`` gives."""

    def __init__(self, whole: ByCluster, total: Callable[[Arithmetic], Window]) -> None:
        super().__init__(whole.tree, whole.counts)
        self.whole, self._total = whole, total

    def tables(self, ar: Arithmetic, groups: tuple[int, ...] | None) -> Window:
        assert isinstance(ar, Balls) and groups
        nodes, weights = self._series(ar)
        afford(
            "the law of a group's tables", self._price(ar, groups[0], len(nodes)), "use estimate()"
        )
        length = self.whole.sums.extras[groups[0]] + 1
        terms = np.array(
            [
                objects((polynomial[k] * weight).real for k in range(length))
                for polynomial, weight in zip(
                    self._at_nodes(ar, groups[0], nodes), weights, strict=True
                )
            ]
        )
        sums = ar.row(terms[:-3].sum(axis=0) + objects(map(within, terms[-3:].sum(axis=0))))
        return Window(self.counts.occupied[groups[0]], sums * (1 / sums.total()))

    def _series(self, ar: Balls) -> _Series:
        cells, k, depth = len(self.counts.cells), self.counts.clusters, depth_of(ar) or 0
        total = self._total(ar)
        _, mean, square = total.row.power_sums(2)
        centre = total.first + float(arb(mean))
        variance, column = float(arb(square - mean * mean)) + 1, Column(self.whole.top, k)
        last = 2 * self.tree.customers + 10 * depth
        logs = column.log_bounds(k, last)
        slope = float(np.interp(centre - k - 0.5, np.arange(len(logs) - 1), np.diff(logs)))
        bump = logs - slope * np.arange(k - cells, last - cells + 1)
        raised = k + np.flatnonzero(bump > bump.max() - depth * math.log(2))
        bend = 8 * depth * math.log(2) / len(raised) ** 2
        variance /= max(1 - variance * bend, 0.1)  # of the product alone, without the bump
        reach = math.sqrt(2 * depth * variance) + depth / 2
        low = min(raised[0], math.floor(centre - reach))
        high = max(raised[-1], math.ceil(centre + reach))
        places, x = range(int(low) - cells, int(high) + 1 - cells), arb(slope).exp()
        untilted = ar.running([1 / x] * (len(places) - 1)) * x**-places.start
        values = column.values(ar, int(low), int(high)) * untilted
        spectrum = [c / len(places) for c in acb.dft(list(values))][: len(places) // 2 + 1]
        spectrum = [c * (1 if 2 * r % len(places) == 0 else 2) for r, c in enumerate(spectrum)]
        tails = [*np.cumsum(objects(abs(c).upper() for c in spectrum[::-1]))[::-1], arb(0)]
        noise = tails[0] * arb(2) ** -min(depth - 16, (ar.goal + ar.bits) // 2)
        kept = next(r for r, tail in enumerate(tails) if r and not tail > noise)
        turns = [acb(arb(2 * r) / len(places)).exp_pi_i() for r in range(kept)]
        weights = [c * turn**-places.start for c, turn in zip(spectrum, turns, strict=False)]
        ceiling = 2 * arb(float(bump.max())).exp() + tails[0]
        up, down = (arb(min(abs(end - centre) / variance, 1.0)).exp() for end in (high, low))
        chernoff = [
            ceiling * up**-places.stop,
            ceiling * down ** (places.start - 1) * (low > cells),
        ]
        nodes = [*(x * turn for turn in turns), *map(acb, (x, x * up, x / down))]
        return _Series(nodes, [*weights, *map(acb, (tails[kept], *chernoff))])

    def _at_nodes(self, ar: Balls, group: int, nodes: list[acb]) -> list[acb_poly]:
        """The product over clusters at each ``z``, as a polynomial in the group's extra tables."""
        counts, seats = self.counts, self.whole.sums.seats()
        own, sizes = counts.rows == group, np.ones(counts.clusters, np.int64)
        sizes[counts.columns[own]] = counts.cells[own]
        others = replace(counts, cells=np.where(own, 1, counts.cells))
        plan = Plan(others, seats, (sum(self.whole.sums.extras) + 1,))
        ring, longest = RowRing(ar, self.whole.top.sigma, plan.shape), max(counts.by_cluster)
        powers = np.cumprod(np.array([objects(nodes)] * longest), axis=0) / objects(nodes)
        factors: list[list[Value]] = [[] for _ in nodes]
        for (dish, size), times in Counter(zip(plan.dishes, sizes.tolist(), strict=True)).items():
            rest = ring.value(dish.inner).numerators
            cell = ring.value(Cell(size - 1, 1, size, seats[group])).numerators
            length = len(rest) + size - 1
            risings = ring.risings(dish.cells + length - 1).numerators[dish.cells - 1 :]
            terms = np.zeros((size, length), dtype=object)
            for j, ways in enumerate(cell):
                terms[j, j : j + len(rest)] = rest * risings[j : j + len(rest)] * ways
            values = acb_mat(arb_mat(terms.tolist())) * acb_mat(powers[:length].tolist())
            for column, factor in zip(values.transpose().tolist(), factors, strict=True):
                factor.append(acb_poly(column) ** times)
        return [product(factor) for factor in factors]

    def price(self, ar: Arithmetic, question: Question) -> Cost | None:
        depth = depth_of(ar)
        if question.method != "tables" or not question.groups or not depth:
            return None
        return LOADING + self._price(ar, question.groups[0], depth // 2)

    def _price(self, ar: Arithmetic, group: int, nodes: int) -> Cost:
        counts, width = self.counts, ar.width(1)
        totals, own = np.array(counts.by_cluster, float), counts.rows == group
        entries = totals.sum() + float(totals[counts.columns[own]] @ counts.cells[own])
        multiplying = float(totals @ (60 + totals / 20)) + nodes * counts.by_group[group] * 200
        products = multiplying + entries * (4 + nodes / 3) + 4 * nodes * totals.sum()
        return costs.numbers(products=products, held=entries + nodes * totals.max(), width=width)
