"""`Integral`: the laws given data for Dirichlet groups under any Gibbs top, at any size of counts.

With ``e`` extra tables in all, Proposition 5 is a constant times ``Σ V(cells + e, K) C_e``. An
`Arc` gives the ``C_e`` around one place, and the first is put at the posterior's centre. The terms
that no arc covers are bounded from the arcs' ceilings, ``C_e <= G(x) / x**e``. Where that bound is
too large, as in a far tail or at a second mode, another arc is put.

To bound ``V`` between two places, recall from `Column` that ``log V(m, K) + log Γ(m - K σ)`` is
convex in ``m``, so under its chord. And ``log Γ`` lies at most ``(b - a)² ψ'(a) / 8`` under its own
chord from ``a`` to ``b``, with ``ψ'(a) <= 1/a + 1/a²``. So ``log V`` exceeds its chord by no more.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from flint import arb

from ...arithmetic.certified import Balls, up_to
from ...arithmetic.interface import Arithmetic, Value
from ...arithmetic.precision import GUARD_BITS
from ...guards import costs
from ...guards.budget import afford, affordable
from ...guards.costs import Cost
from ...guards.errors import TooLargeError
from ...guards.progress import request
from ...laws.gibbs_level import GibbsLevel
from ...laws.partition import dirichlet_theta
from ...laws.tree import Node
from ...laws.window import Window
from ..counts import Counts
from ..pruning import LOADING, Memo, Pruned, allows_doubles, depth_of
from ..questions import Future, Question, Sampler, suits_doubles
from ..weight_column import Column
from .gibbs_top import GibbsTop, first_weights

if TYPE_CHECKING:
    from ..integral.arc import Arc
    from ..integral.saddle import TableSum

_DOUBLE_BITS = 44  # what the other routes reach in doubles
_ARC_BITS = 60  # an arc's accuracy beyond the goal; its entries are good until they fall by that
_MOST_ARCS = 100


class Cover(NamedTuple):
    """The ``terms`` by extra tables, and the arc that gave each range of them.

    All but ``2**-depth`` of the sum is in the row, whose entries have ``goal`` bits.
    ``uncovered`` bounds the terms that are in no arc's range.
    """

    goal: int
    depth: int
    bits: int
    terms: Window
    uncovered: arb
    arcs: list[tuple[range, Arc]]

    @property
    def total(self) -> arb:
        """The whole sum."""
        return self.terms.completed(self.terms.row.total())


class Integral(GibbsTop):
    """It works in balls. Its cost follows the occupied cells, and not the customers in them."""

    def __init__(
        self, tree: Node, counts: Counts, top: GibbsLevel, bottoms: Sequence[GibbsLevel]
    ) -> None:
        super().__init__(tree, counts, top)
        self.bottoms, self._memo = bottoms, Memo()

    @staticmethod
    def applies(tree: Node, counts: Counts, top: GibbsLevel, bottoms: Sequence[GibbsLevel]) -> bool:
        """Whether each group is Dirichlet or has no choice of tables, and the top takes any."""
        groups = zip(bottoms, counts.by_group, counts.occupied, strict=True)
        if not all(n == cells or dirichlet_theta(level) for level, n, cells in groups):
            return False
        if top.count_range(tree.customers)[0] > 1 or not counts.most_extra_tables:
            return False
        return suits_doubles(top, *bottoms)

    def likelihood(self, ar: Arithmetic) -> Value:
        gammas = arb(ar.number(1 - self.top.sigma)).gamma() ** self.counts.clusters
        return self._cover(ar, None).total / gammas * first_weights(ar, self.counts, self.bottoms)

    def tables(self, ar: Arithmetic, groups: tuple[int, ...] | None) -> Window:
        cover = self._cover(ar, depth_of(ar))
        scale, terms = 1 / cover.total, cover.terms
        row = ar.row(terms.row) * scale
        return Window(len(self.counts.cells) + terms.first, row, terms.outside * scale)

    def predictive(self, ar: Arithmetic, future: Future) -> list[Value]:
        """The customer joins a table, or opens one, which gets an old dish or a new one."""
        ((row, level, n, cells, _),) = self.starts(future)
        opening = self._memo.recall(ar, lambda: self._after_opening(ar))
        if not n:
            return opening
        stay, move = (
            level.weight(ar, n + 1, cells + j) / level.weight(ar, n, cells) for j in (0, 1)
        )
        chances, own = [move * x for x in opening], self.counts.rows == row
        for d, size in zip(self.counts.columns[own], self.counts.cells[own].tolist(), strict=True):
            chances[d] += stay * ar.number(size - level.sigma)
        return chances

    def _after_opening(self, ar: Arithmetic) -> list[Value]:
        """The chance that a new table gets each dish, and then a new one."""
        assert isinstance(ar, Balls)
        cover, k, sums = self._cover(ar, _depth_for_chances(ar)), self.counts.clusters, 0
        with ar.raised(cover.bits) as finer:
            for places, arc in cover.arcs:
                first, last = (len(self.counts.cells) + places[i] + 1 for i in (0, -1))
                old, new = (Column(self.top, j).values(finer, first, last) for j in (k, k + 1))
                opened = np.dot(arc.coefficients(places), new.numerators)
                sums += np.array([*arc.shares_of(places, list(old)), opened])
        # By the addition rule these weights are parts of the terms, so they miss no more.
        return [(x + up_to(cover.uncovered)) / cover.total for x in np.ravel(sums)]

    def sampler(self, ar: Arithmetic) -> Sampler:
        """Draw at the first arc's tilt ``x``, and accept in proportion to ``V / x**e``."""
        from ..integral.draws import draw_by_rejection, draw_tilted, price_draw

        cover, rough, counts = self._cover(ar, None), self._rough, self.counts
        tilt, total = cover.arcs[0][1].ceilings[0]
        terms = Window(cover.terms.first, cover.terms.row * (1 / cover.total)).trimmed(60)
        first, fewest = terms.first, len(counts.cells)
        column = Column(self.top, counts.clusters).values(ar, fewest + first, fewest + terms.last)
        ratios = [x / (arb(tilt) * e).exp() for e, x in enumerate(column, first)]
        largest = max(x.mid() for x in ratios)
        tries = float(total * largest / cover.total)
        afford("a thousand draws", price_draw(rough.cells, first) * 1000 * tries, "use estimate()")
        law = rough.tilted(np.array([tilt]), 45.0)
        weights = rough.table_weights(law.tilts)
        draw = functools.partial(draw_tilted, rough.cells, law.nodes, weights, 0 * weights)
        acceptance = np.array([float(x / largest) for x in ratios])
        busy = counts.cells > 1
        return functools.partial(
            draw_by_rejection, draw, len(self.bottoms), busy, first, acceptance
        )

    @property
    def _rough(self) -> TableSum:
        from ..integral.saddle import TableSum

        return self._memo.recall(None, lambda: TableSum(self.counts, self.top, self.bottoms))

    def _cover(self, ar: Arithmetic, depth: int | None) -> Cover:
        """One at hand that is good enough, or a new one."""
        assert isinstance(ar, Balls)
        goal, depth = _aims(ar, depth)
        return self._at_hand(goal, depth) or self._memo.recall(
            (goal, depth), lambda: self._new_cover(ar, goal, depth)
        )

    def _at_hand(self, goal: int, depth: int) -> Cover | None:
        covers = (x for x in self._memo.values() if isinstance(x, Cover))
        return next((x for x in covers if x.goal >= goal and x.depth >= depth), None)

    def _new_cover(self, ar: Balls, goal: int, depth: int) -> Cover:
        from ..integral.arc import Arc

        accuracy, room = min(depth, goal + _ARC_BITS), self.counts.most_extra_tables
        centre = self._rough.saddle(tolerance=max(1 / math.sqrt(room), 1e-4)).law
        largest = max(self.tree.customers, self._rough.thetas.max())  # argument of a gamma function
        bits = 3 * accuracy // 2 + int(math.log2(largest)) + 32
        tilt, place = float(centre.tilts[0]), round(centre.means[0])
        terms: dict[int, arb] = {}
        arcs: list[tuple[range, Arc]] = []
        with ar.raised(bits) as finer, request() as ledger:
            begun = ledger.seconds
            while True:
                arc = Arc(self._rough, tilt, accuracy * math.log(2) + 3)
                good = self._good_terms(finer, arc, place, terms, goal, depth)
                terms.update(good)
                arcs.append((range(min(good), max(good) + 1), arc))
                outside, place = self._rest(finer, arcs, sum(terms.values()) * arb(2) ** -depth)
                if outside is not None:
                    break
                if not arc.ceilings[0][1].is_finite() or len(arcs) == _MOST_ARCS:
                    raise TooLargeError("the tables are spread too widely; use estimate()")
                if not affordable(spent := Cost(ledger.seconds - begun)):
                    afford("the sum over the tables", spent, "ask for a nearer tail")
                tilt = self._rough.tilt_for(place)
            uncovered = outside
            # A light term with few digits counts with its lower end, and the rest as missing.
            for e, term in terms.items():
                if term.rel_accuracy_bits() < goal:
                    terms[e] = term.lower().max(arb(0))
                    outside += term.upper() - terms[e]
            row = finer.row(terms.get(e, 0) for e in range(min(terms), max(terms) + 1))
        return Cover(goal, depth, bits, Window(min(terms), row, outside), uncovered, arcs)

    def _good_terms(
        self, ar: Balls, arc: Arc, place: int, known: dict[int, arb], goal: int, depth: int
    ) -> dict[int, arb]:
        """The run of new terms around ``place`` that have the digits, or too little weight to."""
        first, last = (len(self.counts.cells) + arc.places[i] for i in (0, -1))
        column = Column(self.top, self.counts.clusters).values(ar, first, last)
        found = dict(zip(arc.places, arc.coefficients(arc.places) * column.numerators, strict=True))
        total = sum(known.values()) + max(x.lower() for x in found.values())
        small = (total * arb(2) ** -depth).mid() / math.sqrt(len(found))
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
        ceilings = [pair for _, arc in arcs for pair in arc.ceilings]
        small = (allowed / 128).mid()

        @functools.cache
        def bounds(e: int) -> list[arb]:
            weight = self.top.weight(ar, cells + e, k)
            return [(weight * total / (arb(tilt) * e).exp()).upper() for tilt, total in ceilings]

        covered = sorted((places.start, places.stop) for places, _ in arcs)
        starts, stops = zip(*covered, strict=True)
        gaps = zip((0, *stops), (*starts, self.counts.most_extra_tables + 1), strict=True)
        waiting, outside = [(a, stop - 1) for a, stop in gaps if a < stop], arb(0)
        while waiting:
            a, b = waiting.pop()
            heaviest = max((a, b), key=lambda e: min(bounds(e)))
            if not min(bounds(heaviest)) < small:
                return None, heaviest
            x = ar.number(cells + a - k * self.top.sigma)
            bulge = ((b - a) ** 2 * (1 / x + 1 / x**2) / 8).exp() if b > a + 1 else 1
            bound = min(map(max, bounds(a), bounds(b))) * bulge * (b - a + 1)
            if bound < 2 * small or b <= a + 1:
                outside += bound
            else:
                waiting += [(a, (a + b) // 2), ((a + b) // 2 + 1, b)]
        return outside, 0

    def price(self, ar: Arithmetic, question: Question) -> Cost | None:
        if not isinstance(ar, Balls) or question.groups:
            return None
        if question.method == "new_moments" and not self.has_closed_moments():
            return None
        depths = {"likelihood": None, "sampler": None, "predictive": _depth_for_chances(ar)}
        goal, depth = _aims(ar, depths.get(question.method, depth_of(ar)))
        price = costs.calls(1) if self._at_hand(goal, depth) else self._price_cover(goal, depth)
        if question.method == "predictive":
            return price + self._price_cover(goal, depth)
        return price + self.price_new_tables(ar, question.future)

    def _price_cover(self, goal: int, depth: int) -> Cost:
        """From the prior's mean and variance of the tables. An arc then asks for its true price."""
        from ..integral.prices import price_entries, price_sums

        counts, accuracy = self.counts, min(depth, goal + _ARC_BITS)
        thetas = np.array([float(dirichlet_theta(level) or 1) for level in self.bottoms])
        sizes, nats = np.array(counts.by_group, float), 0.7 * accuracy + 10
        tables = float(thetas @ np.log1p(sizes / thetas))
        variance = max(tables - float(thetas @ (sizes / (sizes + thetas))), 0.1)
        largest = tables * max(counts.by_cluster) / self.tree.customers
        arc = min(math.pi, math.sqrt(2 * nats / variance))
        turns = 1 + math.floor(arc / min(1.2, math.sqrt(2 * nats / (largest + 1))))
        period = min(self.counts.most_extra_tables, 4 * math.sqrt(2 * nats * variance) + nats)
        angles, busy = 1 + arc * period / 6, counts.cells > 1
        gammas, nodes = nats * busy.sum(), 2 * nats * len(np.unique(counts.columns[busy]))
        each = price_sums(gammas, nodes, angles, min(turns, angles), nats) + price_entries(period)
        arcs = 1 if depth == accuracy else 1 + 2 * math.sqrt((depth - goal) / _ARC_BITS)
        return LOADING + (each + costs.calls(100_000)) * arcs


def _depth_for_chances(ar: Balls) -> int:
    """A chance keeps its own digits on an arc, so it does not need the margin that a law does."""
    return max((depth_of(ar) or 0) - 32, 10)


def _aims(ar: Balls, depth: int | None) -> tuple[int, int]:
    """The bits that an entry needs, and the depth. A sum alone needs no more depth than bits."""
    goal = _DOUBLE_BITS if allows_doubles(ar) else max(ar.goal, ar.bits - GUARD_BITS)
    if depth is not None:
        return goal, depth
    if isinstance(ar, Pruned):
        goal = max(goal - ar.spare_bits, 16)
    return goal, goal + 2
