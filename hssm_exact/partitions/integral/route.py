"""`ByIntegral`: Proposition 5 for Dirichlet groups under a Gibbs top, at any size of counts.

With ``e`` extra tables in all, Proposition 5 is a constant times ``Σ V(cells + e, K) C_e``. An
`Arc` gives the ``C_e`` around one place, and the first is put at the posterior's centre. The terms
that no arc covers are bounded by Chernoff's inequality, ``C_e <= G(x) / x**e``. Where that bound
is too large, as in a far tail or at a second mode, another arc is put.

To bound ``V`` between two places, recall from `levels.interpolation` that
``log V(m, K) + log Γ(m - K σ)`` is convex in ``m``, so under its chord. And ``log Γ`` lies at most
``(b - a)² ψ'(a) / 8`` under its own chord from ``a`` to ``b``, with ``ψ'(a) <= 1/a + 1/a²``. So
``log V`` exceeds its chord by no more.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from flint import arb

from ...arithmetic.certified import Balls, up_to
from ...arithmetic.interface import Arithmetic
from ...arithmetic.row import Row
from ...guards.budget import foresee
from ...guards.errors import TooLargeError
from ...guards.memo import Memo
from ...guards.number_types import Value
from ...levels.gibbs import GibbsLevel
from ...levels.pitman_yor import dirichlet_theta
from ...levels.tree import Node
from ...levels.window import Window
from ..route import Future, Route, Sampler, can_estimate, seated_in, weights_at_fewest_tables
from ..table import Counts

if TYPE_CHECKING:
    from .arc import Arc
    from .saddle import TableSum

_DOUBLE_BITS = 44  # what the other routes reach in doubles
_ARC_BITS = 60  # an arc's accuracy beyond the goal; its entries are good until they fall by that
_MOST_ARCS = 100


class Cover(NamedTuple):
    """The ``terms`` by extra tables, and the arc that gave each range of them.

    All but ``2**-truncation`` of the sum is in the row, whose entries have ``goal`` bits.
    ``uncovered`` bounds the terms that are in no arc's range.
    """

    goal: int
    truncation: int
    bits: int
    terms: Window
    uncovered: arb
    arcs: list[tuple[range, Arc]]

    @property
    def total(self) -> arb:
        """The whole sum."""
        return self.terms.with_omitted(self.terms.row.total())


class ByIntegral(Route):
    """It works in balls. Its cost follows the occupied cells, and not the customers in them."""

    def __init__(
        self, tree: Node, counts: Counts, top: GibbsLevel, bottoms: list[GibbsLevel]
    ) -> None:
        super().__init__(tree, counts)
        self.top, self.bottoms, self._memo = top, bottoms, Memo()

    @staticmethod
    def applies(tree: Node, counts: Counts, top: GibbsLevel, bottoms: list[GibbsLevel]) -> bool:
        """Whether each group is Dirichlet or has no choice of tables, and the top takes any."""
        groups = zip(bottoms, counts.by_group, counts.occupied, strict=True)
        if not all(n == cells or dirichlet_theta(level) for level, n, cells in groups):
            return False
        if top.count_range(tree.customers)[0] > 1 or not counts.most_extra_tables:
            return False
        return can_estimate(tree)

    def _balls(self, ar: Arithmetic) -> Balls:
        if not isinstance(ar, Balls):
            raise self.declined(ar)
        return ar

    def likelihood(self, ar: Arithmetic) -> Value:
        total = self._cover(self._balls(ar), None).total
        gammas = arb(ar.number(1 - self.top.sigma)).gamma() ** self.counts.clusters
        return total / gammas * weights_at_fewest_tables(ar, self.counts, self.bottoms)

    def tables(self, ar: Arithmetic, groups: tuple[int, ...] | None) -> Window:
        if groups:
            raise self.declined(ar)
        cover = self._cover(self._balls(ar), self._balls(ar).truncation_bits)
        first = len(self.counts.cells) + cover.terms.first
        row = ar.row(cover.terms.row)
        return Window(first, row, cover.terms.omitted).scaled(1 / cover.total)

    def predictive(self, ar: Arithmetic, future: Future) -> list[Value]:
        dishes = self._memo.recall(ar, lambda: self._after_opening(self._balls(ar)))
        return seated_in(ar, self.counts, future.growing(self.counts)[0], dishes)

    def _after_opening(self, ar: Balls) -> list[Value]:
        """The chance that a new table gets each dish, and then a new one.

        A chance keeps its own digits on an arc, so it needs less margin than a law does.
        """
        cover, k, sums = self._cover(ar, max(ar.truncation_bits - 20, 10)), self.counts.clusters, 0
        with ar.raised(cover.bits) as finer:
            for places, arc in cover.arcs:
                old = self._weights(finer, places, 1)
                new = self._weights(finer, places, 1, k + 1)
                opened = np.dot(arc.coefficients(places), new.numerators)
                sums += np.array([*arc.shares_of(places, list(old)), opened])
        # By the addition rule these weights are parts of the terms, so they miss no more.
        return [(x + up_to(cover.uncovered)) / cover.total for x in np.ravel(sums)]

    def sampler(self, ar: Arithmetic) -> Sampler:
        """Draw at the first arc's tilt ``x``, and accept in proportion to ``V / x**e``."""
        from .draws import draw_by_rejection, draw_tilted, price_draw

        cover, in_doubles, counts = (
            self._cover(self._balls(ar), None),
            self._in_doubles,
            self.counts,
        )
        tilt, total = cover.arcs[0][1].tilted_totals[0]
        terms = cover.terms.scaled(1 / cover.total).trimmed(ar)
        first, column = terms.first, self._weights(ar, terms.places)
        ratios = [x / (arb(tilt) * e).exp() for e, x in enumerate(column, first)]
        largest = max(x.mid() for x in ratios)
        tries = float(total * largest / cover.total)
        foresee(
            "a thousand draws", price_draw(in_doubles.cells, first) * 1000 * tries, "use estimate()"
        )
        law = in_doubles.tilted(np.array([tilt]), 45.0)
        weights = in_doubles.table_weights(law.tilts)
        draw = functools.partial(draw_tilted, in_doubles.cells, law.nodes, weights, 0 * weights)
        acceptance = np.array([float(x / largest) for x in ratios])
        nonsingleton = counts.cells > 1
        return functools.partial(
            draw_by_rejection, draw, len(self.bottoms), nonsingleton, first, acceptance
        )

    @property
    def _in_doubles(self) -> TableSum:
        from .saddle import TableSum

        return self._memo.recall(None, lambda: TableSum(self.counts, self.top, self.bottoms))

    def _weights(self, ar: Arithmetic, extra_tables: range, more: int = 0, k: int = 0) -> Row:
        """The top's ``V`` at these extra tables; perhaps with ``more``, and in ``k`` clusters."""
        first = len(self.counts.cells) + extra_tables.start + more
        items = range(first, first + len(extra_tables))
        return self.top.weight_column(ar, k or self.counts.clusters, items)

    def _cover(self, ar: Balls, truncation: int | None) -> Cover:
        """One at hand that is good enough, or a new one. A sum alone needs no far tails."""
        goal = max(ar.aim, _DOUBLE_BITS) if truncation else ar.aim + 4
        truncation = truncation or goal + 2
        for cover in self._memo.values():
            if isinstance(cover, Cover) and cover.goal >= goal and cover.truncation >= truncation:
                return cover
        return self._memo.recall((goal, truncation), lambda: self._new_cover(ar, goal, truncation))

    def _new_cover(self, ar: Balls, goal: int, truncation: int) -> Cover:
        from .arc import Arc

        accuracy, room = min(truncation, goal + _ARC_BITS), self.counts.most_extra_tables
        centre = self._in_doubles.saddle(tolerance=max(1 / math.sqrt(room), 1e-4)).law
        # The largest argument of a gamma function.
        largest = max(self.tree.customers, self._in_doubles.thetas.max())
        bits = 3 * accuracy // 2 + int(math.log2(largest)) + 32
        tilt, place = float(centre.tilts[0]), round(centre.means[0])
        terms: dict[int, arb] = {}
        arcs: list[tuple[range, Arc]] = []
        with ar.raised(bits) as finer:
            while True:
                arc = Arc(self._in_doubles, tilt, accuracy * math.log(2) + 3)
                good = self._good_terms(finer, arc, place, terms, goal, truncation)
                terms.update(good)
                arcs.append((range(min(good), max(good) + 1), arc))
                omitted, place = self._rest(
                    finer, arcs, sum(terms.values()) * arb(2) ** -truncation
                )
                if omitted is not None:
                    break
                if not arc.tilted_totals[0][1].is_finite() or len(arcs) == _MOST_ARCS:
                    raise TooLargeError("the tables are spread too widely; use estimate()")
                tilt = self._in_doubles.tilt_for(place)
            uncovered = omitted
            # A light term with few digits counts with its lower end, and the rest as missing.
            for e, term in terms.items():
                if term.rel_accuracy_bits() < goal:
                    terms[e] = term.lower().max(arb(0))
                    omitted += term.upper() - terms[e]
            row = finer.row(terms.get(e, 0) for e in range(min(terms), max(terms) + 1))
        return Cover(goal, truncation, bits, Window(min(terms), row, omitted), uncovered, arcs)

    def _good_terms(
        self, ar: Balls, arc: Arc, place: int, known: dict[int, arb], goal: int, truncation: int
    ) -> dict[int, arb]:
        """The run of new terms around ``place`` that have the digits, or too little weight to."""
        column = self._weights(ar, arc.places)
        found = dict(zip(arc.places, arc.coefficients(arc.places) * column.numerators, strict=True))
        total = sum(known.values()) + max(x.lower() for x in found.values())
        small = (total * arb(2) ** -truncation).mid() / math.sqrt(len(found))
        good = {place: found[place]}
        for side in (1, -1):
            e = place + side
            while e in found and e not in known:
                if found[e].rel_accuracy_bits() < goal and not found[e].rad() < small:
                    break
                good[e], e = found[e], e + side
        return good

    def _rest(
        self, ar: Balls, arcs: Sequence[tuple[range, Arc]], allowed: arb
    ) -> tuple[arb | None, int]:
        """A bound on the terms outside the arcs; or none, and a place whose term may be heavy."""
        cells, k = len(self.counts.cells), self.counts.clusters
        tilted_totals = [pair for _, arc in arcs for pair in arc.tilted_totals]
        small = (allowed / 128).mid()

        @functools.cache
        def bounds(e: int) -> list[arb]:
            weight = self.top.weight(ar, cells + e, k)
            return [
                (weight * total / (arb(tilt) * e).exp()).upper() for tilt, total in tilted_totals
            ]

        covered = sorted((places.start, places.stop) for places, _ in arcs)
        starts, stops = zip(*covered, strict=True)
        gaps = zip((0, *stops), (*starts, self.counts.most_extra_tables + 1), strict=True)
        waiting, omitted = [(a, stop - 1) for a, stop in gaps if a < stop], arb(0)
        while waiting:
            a, b = waiting.pop()
            heaviest = max((a, b), key=lambda e: min(bounds(e)))
            if not min(bounds(heaviest)) < small:
                return None, heaviest
            x = ar.number(cells + a - k * self.top.sigma)
            bulge = ((b - a) ** 2 * (1 / x + 1 / x**2) / 8).exp() if b > a + 1 else 1
            bound = min(map(max, bounds(a), bounds(b))) * bulge * (b - a + 1)
            if bound < 2 * small or b <= a + 1:
                omitted += bound
            else:
                waiting += [(a, (a + b) // 2), ((a + b) // 2 + 1, b)]
        return omitted, 0
