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

from ..arithmetic.certified import Balls, within
from ..arithmetic.interface import Arithmetic, product
from ..arithmetic.precision import midpoints
from ..arithmetic.row import objects
from ..arithmetic.values import Polynomial
from ..guards import costs
from ..guards.budget import foresee
from ..guards.costs import Cost
from ..guards.number_types import Value
from ..levels.gibbs import GibbsLevel
from ..levels.product import ProductLevel
from ..levels.window import Window
from .polynomial.product_tree import Cell, Evaluation
from .polynomial.route import ByPolynomials
from .route import Route

_CHORD = 1.15  # the ratio of neighbouring places, between which a chord bounds a weight


class _Series(NamedTuple):
    """``V = Σ Re(weight node**e)`` over the first nodes, where ``e`` counts extra tables; its error
    is at most ``Σ weight node**e`` over the last three, which are real.
    """

    nodes: list[acb]
    weights: list[acb]


class OneGroup(Route):
    """It works in balls, from the law of all the tables that ``total`` gives."""

    def __init__(self, whole: ByPolynomials, total: Callable[[Arithmetic], Window]) -> None:
        super().__init__(whole.tree, whole.counts)
        self.layout, self._total = whole.by_cluster, total

    def tables(self, ar: Arithmetic, groups: tuple[int, ...] | None) -> Window:
        if not (isinstance(ar, Balls) and groups):
            raise self.declined(ar)
        what, length = "the law of a group's tables", self.layout.room[groups[0]] + 1
        foresee(what, self._cost(ar, groups[0], ar.truncation_bits // 2), "use estimate()")
        nodes, weights = self._series(ar)
        foresee(what, self._cost(ar, groups[0], len(nodes)), "use estimate()")
        pairs = zip(self._at_nodes(ar, groups[0], nodes), weights, strict=True)
        terms = np.array(
            [objects((x[k] * weight).real for k in range(length)) for x, weight in pairs]
        )
        sums = ar.row(terms[:-3].sum(axis=0) + objects(map(within, terms[-3:].sum(axis=0))))
        return Window(self.counts.occupied[groups[0]], sums * (1 / sums.total()))

    def _series(self, ar: Balls) -> _Series:
        cells, k, bits = len(self.counts.cells), self.counts.clusters, ar.truncation_bits
        total = self._total(ar)
        _, mean, square = total.row.power_sums(2)
        centre = total.first + float(arb(mean))
        variance, top = float(arb(square - mean * mean)) + 1, self.layout.top
        last = 2 * self.tree.customers + 10 * bits
        logs = _log_weight_bounds(top, k, last)
        slope = float(np.interp(centre - k - 0.5, np.arange(len(logs) - 1), np.diff(logs)))
        bump = logs - slope * np.arange(k - cells, last - cells + 1)
        raised = k + np.flatnonzero(bump > bump.max() - bits * math.log(2))
        bend = 8 * bits * math.log(2) / len(raised) ** 2
        variance /= max(1 - variance * bend, 0.1)  # of the product alone, without the bump
        reach = math.sqrt(2 * bits * variance) + bits / 2
        low = min(raised[0], math.floor(centre - reach))
        high = max(raised[-1], math.ceil(centre + reach))
        places, x = range(int(low) - cells, int(high) + 1 - cells), arb(slope).exp()
        untilted = ar.running([1 / x] * (len(places) - 1)) * x**-places.start
        values = top.weight_column(ar, k, range(low, high + 1)) * untilted
        spectrum = [c / len(places) for c in acb.dft(list(values))][: len(places) // 2 + 1]
        spectrum = [c * (1 if 2 * r % len(places) == 0 else 2) for r, c in enumerate(spectrum)]
        tails = [*np.cumsum(objects(abs(c).upper() for c in spectrum[::-1]))[::-1], arb(0)]
        noise = tails[0] * arb(2) ** -min(bits - 16, (ar.goal + ar.bits) // 2)
        kept = next(r for r, tail in enumerate(tails) if r and not tail > noise)
        turns = [acb(arb(2 * r) / len(places)).exp_pi_i() for r in range(kept)]
        weights = [c * turn**-places.start for c, turn in zip(spectrum, turns, strict=False)]
        # The bump is a logarithm in doubles, whose error is far under log 2.
        ceiling = 2 * arb(float(bump.max())).exp() + tails[0]
        up, down = (arb(min(abs(end - centre) / variance, 1.0)).exp() for end in (high, low))
        below = ceiling * down ** (places.start - 1) if low > cells else 0
        chernoff = [ceiling * up**-places.stop, below]
        nodes = [*(x * turn for turn in turns), *map(acb, (x, x * up, x / down))]
        return _Series(nodes, [*weights, *map(acb, (tails[kept], *chernoff))])

    def _at_nodes(self, ar: Balls, group: int, nodes: list[acb]) -> list[acb_poly]:
        """The product over clusters at each ``z``, as a polynomial in the group's extra tables."""
        counts, line = self.counts, self.layout.cells_of(group)
        in_group, sizes = counts.rows == group, np.ones(counts.clusters, np.int64)
        sizes[counts.columns[in_group]] = counts.cells[in_group]
        tree = self.layout.product(replace(counts, cells=np.where(in_group, 1, counts.cells)))
        evaluation, longest = Evaluation(tree, ar, ar), max(counts.by_cluster)
        powers = np.cumprod(np.array([objects(nodes)] * longest), axis=0) / objects(nodes)
        factors: list[list[Value]] = [[] for _ in nodes]
        for (column, size), times in Counter(
            zip(tree.columns, sizes.tolist(), strict=True)
        ).items():
            rest = evaluation.value(column.inner).numerators
            cell = evaluation.value(Cell(size - 1, 1, size, line)).numerators
            length = len(rest) + size - 1
            risings = evaluation.factor(column.factor, column.cells + length - 1).numerators[
                column.cells - 1 :
            ]
            terms = np.zeros((size, length), dtype=object)
            for j, ways in enumerate(cell):
                terms[j, j : j + len(rest)] = rest * risings[j : j + len(rest)] * ways
            values = acb_mat(arb_mat(terms.tolist())) * acb_mat(powers[:length].tolist())
            for coefficients, factor in zip(values.transpose().tolist(), factors, strict=True):
                factor.append(acb_poly(coefficients) ** times)
        return [product(factor) for factor in factors]

    def _cost(self, ar: Arithmetic, group: int, nodes: int) -> Cost:
        counts, width = self.counts, ar.width(1)
        totals, in_group = np.array(counts.by_cluster, float), counts.rows == group
        entries = totals.sum() + float(totals[counts.columns[in_group]] @ counts.cells[in_group])
        multiplying = float(totals @ (60 + totals / 20)) + nodes * counts.by_group[group] * 200
        products = multiplying + entries * (4 + nodes / 3) + 4 * nodes * totals.sum()
        return costs.numbers(products=products, held=entries + nodes * totals.max(), width=width)


def _log_weight_bounds(level: GibbsLevel, k: int, last: int) -> np.ndarray:
    """Close upper bounds on ``log V(m, k)`` for ``m = k..last``, but for rounding.

    ``log V(m, k) + log Γ(m - k σ)`` is convex in ``m`` (see `levels.interpolation`), so under its
    chords.
    """
    from ..arithmetic.doubles import FLOATS, Doubles

    def log_weights(places: list[int]) -> np.ndarray:
        return Doubles.of(
            midpoints(lambda ar: [level.weight(ar, m, k) for m in places], level.kind)
        ).logs()

    def log_product(polynomial: Polynomial, first: int) -> np.ndarray:
        return FLOATS.running_product(polynomial, range(first, first + last - k)).logs()

    if isinstance(level, ProductLevel):
        _, joining, whole = level.factors
        return log_weights([k]) + log_product(joining, 0) - log_product(whole, k - 1)
    grid = np.geomspace(1, last - k + 1, math.ceil(math.log(last - k + 1, _CHORD)) + 1)
    nodes = np.unique([k, *grid.round().astype(int) + k - 1, last])
    gammas = log_product((-k * level.sigma, 1), k)
    chords = log_weights(nodes.tolist()) + gammas[nodes - k]
    return np.interp(np.arange(k, last + 1), nodes, chords) - gammas
