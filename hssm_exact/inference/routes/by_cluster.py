"""`ByCluster`: the laws given data under two Gibbs levels, from a product over the clusters."""

from __future__ import annotations

import functools
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, cast

import numpy as np
from flint import arb

from ...arithmetic.interface import Arithmetic, Value
from ...arithmetic.row import Row, objects
from ...guards import costs
from ...guards.costs import Cost
from ...laws.gibbs_level import GibbsLevel
from ...laws.tree import Node
from ...laws.window import Window
from ..counts import Counts
from ..forecast.arrivals import Arrivals
from ..forecast.onward import price_onward
from ..forecast.tied_groups import TiedGroups
from ..product.rings import RowRing
from ..product.sums import ClusterSums, Sum
from ..pruned_windows import gathered, trimmed
from ..pruning import Memo, depth_of
from ..questions import Future, Question, Sampler
from .gibbs_top import GibbsTop, first_weights, new_tables

if TYPE_CHECKING:
    from ..product.double_ring import DoubleRing


class ByCluster(GibbsTop):
    """It takes any number of Dirichlet groups, and a few others."""

    def __init__(
        self, tree: Node, counts: Counts, top: GibbsLevel, bottoms: Sequence[GibbsLevel]
    ) -> None:
        super().__init__(tree, counts, top)
        self.sums, self._memo = ClusterSums(counts, top, bottoms), Memo()

    def likelihood(self, ar: Arithmetic) -> Value:
        found = self.sums.evaluated(ar)
        return found.total * first_weights(ar, self.counts, self.sums.bottoms, but=found.own)

    def _posterior(self, ar: Arithmetic, marked: Sequence[int] = (), doubles: bool = False) -> Sum:
        found = self.sums.evaluated(ar, marked, doubles)
        self.possible(ar, found.total)
        return found

    def tables(self, ar: Arithmetic, groups: tuple[int, ...] | None) -> Window:
        found = self._posterior(ar, groups or ())
        places = found.tables_of(groups[0]) if groups else found.tables
        return gathered(places, found.terms * (1 / found.total))

    def predictive(self, ar: Arithmetic, future: Future) -> list[Value]:
        """The customer joins a table, or opens one, which gets an old dish or a new one."""
        found, ((row, level, n, m, _),) = self._posterior(ar), self.starts(future)
        own = row if row in found.own else None
        stay = move = 1 / found.total
        if own is None and n:
            now = found.total * level.weight(ar, n, m)
            stay, move = (level.weight(ar, n + 1, m + j) / now for j in (0, 1))
        opened = self._memo.recall((ar, own), lambda: self._after_opening(found, own))
        chances = [weight * move for weight in opened]
        for d, weight in self._after_joining(found, row, level):
            chances[d] += weight * stay
        return chances

    def _after_opening(self, found: Sum, own: int | None) -> list[Value]:
        """The sum with one more table, for each dish that it may get, at weight ``m - σ``."""
        ar, plan = found.ar, found.plan
        rows = found.ring.by_dish(ar, plan.root, found.closing(own, tables=1))
        weights = {
            dish: rows[dish].total() * ar.number(dish.cells - self.top.sigma)
            + _dot(rows[dish], np.sum(plan.extras(dish), axis=0))
            for dish in set(plan.dishes)
        }
        new = found.coefficients * found.closing(own, tables=1, dishes=1)
        return [*(weights[dish] for dish in plan.dishes), new.total()]

    def _after_joining(
        self, found: Sum, row: int | None, level: GibbsLevel
    ) -> list[tuple[int, Value]]:
        """The sum with one more customer in each of a group's cells, at weight ``n - m σ``."""
        ar, plan, own = found.ar, found.plan, self.counts.rows == row
        clusters = self.counts.columns[own].tolist()
        sizes = [ar.number(size - level.sigma) for size in self.counts.cells[own].tolist()]
        if row is None or row not in found.own:  # either σ is 0, or no cell has extra tables
            kept = found.terms.total()
            return [(d, size * kept) for d, size in zip(clusters, sizes, strict=True)]
        rows, weights = found.ring.by_dish(ar, plan.root, found.closing(row)), []
        for d, size in zip(clusters, sizes, strict=True):
            terms, extras = rows[plan.dishes[d]], plan.extras(plan.dishes[d])[found.own.index(row)]
            weights.append((d, size * terms.total() - _dot(terms, extras) * ar.number(level.sigma)))
        return weights

    def arrivals(self, ar: Arithmetic, future: Future) -> Arrivals:
        """A group's new tables depend on the past through its own number of tables alone."""
        found, starts = self._posterior(ar), self.starts(future)
        tied = [start for start in starts if start.row in found.own]
        if not tied:
            return super().arrivals(ar, future)
        free = new_tables(ar, [start for start in starts if start not in tied])
        keys = np.column_stack([found.tables, *(found.tables_of(x.row or 0) for x in tied)])
        states, which = np.unique(keys, axis=0, return_inverse=True)
        masses = gathered(which.ravel(), found.terms * (1 / found.total)).row
        depth, outside, by_tables = depth_of(ar), free.outside, defaultdict(list)
        for (tables, *own), mass in zip(states.tolist(), masses, strict=True):
            if ar.is_zero(mass):
                continue
            if depth and mass * len(states) < arb(2) ** -depth:
                outside += mass
            else:
                by_tables[tables].append((mass, own))
        in_doubles = not isinstance(found.ring, RowRing)
        groups = TiedGroups(ar, [(x.level, x.n, x.more) for x in tied], in_doubles)
        laws = {m: groups.new_tables(*zip(*ways, strict=True)) for m, ways in by_tables.items()}
        parts = [(Window.point(ar, m), trimmed(ar, law.plus(free))) for m, law in laws.items()]
        return Arrivals(parts, outside + sum(new.outside for _, new in parts))

    def sampler(self, ar: Arithmetic) -> Sampler:
        from ..product.doubles import Doubles
        from ..product.draws import draw_cells

        found = self._posterior(ar, doubles=True)
        ring, closing = cast("DoubleRing", found.ring), Doubles.of(found.closing()).logs()
        return functools.partial(draw_cells, found.plan, ring, closing, len(self.counts.cells))

    def price(self, ar: Arithmetic, question: Question) -> Cost | None:
        own, depth = self.sums.own(question.groups or ()), depth_of(ar)
        prices = self.sums.prices(ar, own)
        price = prices.get(True) if question.method == "sampler" else min(prices.values())
        if price is None or question.future is None:
            return price
        if question.method == "predictive":
            return price * (5 if own else 3)
        if question.method == "new_moments" and not self.has_closed_moments():
            return None
        states = 1.0
        for start in set(self.starts(question.future)):
            times = 1.0 + (self.sums.extras[start.row or 0] if start.row in own else 0)
            times = min(times, 1 + 1.3 * math.sqrt(times * depth)) if depth else times
            price += price_onward(ar, *start[1:]) * times
            states = min(states * times, 1e100)
        steps = states * min(sum(question.future.further), 300) * 10
        return price + costs.numbers(products=steps, width=self.sums.width(ar))


def _dot(row: Row, multiples: np.ndarray) -> Value:
    return row.with_numerators(row.numerators * objects(multiples.tolist())).total()
