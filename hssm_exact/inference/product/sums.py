"""Proposition 5 for two Gibbs levels: the ways to evaluate the product of a `Plan`, with prices."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arithmetic.interface import Arithmetic, Value
from ...arithmetic.row import Row
from ...guards import costs
from ...guards.costs import Cost
from ...laws.gibbs_level import GibbsLevel
from ...laws.partition import dirichlet_theta
from ..counts import Counts
from ..pruning import LOADING, Memo, allows_doubles
from ..questions import suits_doubles
from ..weight_column import Column
from .plan import Plan, Seat
from .rings import Ring, RowRing


@dataclass(frozen=True)
class Sum:
    """The terms of Proposition 5, by the exponents of a plan's root.

    The groups in ``own`` have a variable. Each of the others has a constant factor that is left
    out here, its weight ``V`` at its fewest tables.
    """

    sums: ClusterSums
    ar: Arithmetic
    plan: Plan
    ring: Ring[Any]
    own: tuple[int, ...]

    @functools.cached_property
    def coefficients(self) -> Row:
        """The product over clusters."""
        return self.ring.row(self.ar, self.ring.evaluate(self.plan))

    @functools.cached_property
    def tables(self) -> np.ndarray:
        """For each coefficient, the number of tables in all."""
        return len(self.sums.counts.cells) + np.sum(self.plan.extras(self.plan.root), axis=0)

    def tables_of(self, group: int) -> np.ndarray:
        """For each coefficient, the number of tables in a group that has a variable."""
        extras = self.plan.extras(self.plan.root)[self.own.index(group)]
        return self.sums.counts.occupied[group] + extras

    def closing(self, grown: int | None = None, tables: int = 0, dishes: int = 0) -> Row:
        """The weights ``V`` for each coefficient, perhaps after one more customer in ``grown``."""
        counts, first, last = self.sums.counts, int(self.tables.min()), int(self.tables.max())
        column = Column(self.sums.top, counts.clusters + dishes)
        closing = column.values(self.ar, first + tables, last + tables)
        closing = closing.with_numerators(closing.numerators[self.tables - first])
        for i in self.own:
            n, places = counts.by_group[i] + (i == grown), self.tables_of(i)
            row = self.sums.bottoms[i].weights(self.ar, n, n).head(n + 1).reduced()
            closing *= row.with_numerators(row.numerators[places + tables * (i == grown)])
        return closing

    @functools.cached_property
    def terms(self) -> Row:
        """The coefficients times their weights."""
        return self.coefficients * self.closing()

    @functools.cached_property
    def total(self) -> Value:
        """The sum."""
        return self.terms.total()


class ClusterSums:
    """Under Dirichlet groups the product has one variable, and each other group adds one."""

    def __init__(self, counts: Counts, top: GibbsLevel, bottoms: Sequence[GibbsLevel]) -> None:
        self.counts, self.top, self.bottoms, self._memo = counts, top, bottoms, Memo()
        self.extras = [n - m for n, m in zip(counts.by_group, counts.occupied, strict=True)]
        self._customers = sum(counts.by_group)

    def own(self, marked: Sequence[int] = ()) -> tuple[int, ...]:
        """The groups that need a variable, if the tables of those ``marked`` are asked about."""
        needs = zip(self.extras, map(dirichlet_theta, self.bottoms), strict=True)
        return tuple(
            i for i, (extra, x) in enumerate(needs) if i in marked or (extra and x is None)
        )

    def _shape(self, own: Sequence[int]) -> tuple[int, ...]:
        shared = sum(self.extras) - sum(self.extras[i] for i in own)
        return *(self.extras[i] + 1 for i in own), shared + 1

    def seats(self, own: Sequence[int] = ()) -> list[Seat]:
        """How each group's cells enter the product."""
        seats, shape = [Seat(0, dirichlet_theta(x) or 1) for x in self.bottoms], self._shape(own)
        for place, i in enumerate(own):
            seats[i] = Seat(self.bottoms[i].sigma, 1, math.prod(shape[place + 1 :]), i)
        return seats

    def evaluated(self, ar: Arithmetic, marked: Sequence[int] = (), doubles: bool = False) -> Sum:
        """In the cheaper ring, unless ``doubles`` are asked for."""
        own = self.own(marked)
        prices = self.prices(ar, own)
        doubles = doubles or min(prices, key=prices.__getitem__)
        return self._memo.recall((ar, own, doubles), lambda: self._evaluated(ar, own, doubles))

    def _evaluated(self, ar: Arithmetic, own: tuple[int, ...], doubles: bool) -> Sum:
        shape = self._shape(own)
        ring: Ring[Any] = RowRing(ar, self.top.sigma, shape)
        if doubles:
            from .double_ring import DoubleRing

            ring = DoubleRing(self.top.sigma, shape)
        return Sum(self, ar, Plan(self.counts, self.seats(own), shape), ring, own)

    def width(self, ar: Arithmetic) -> float:
        """About how many bits a coefficient takes."""
        widest = max(ar.width(self._customers, *level.parameters) for level in set(self.bottoms))
        return (ar.width(self._customers, *self.top.parameters) + widest) / 2

    def prices(self, ar: Arithmetic, own: Sequence[int]) -> dict[bool, Cost]:
        """Of the product in ``ar``, under false; and under true in doubles, if those will do."""
        states, width = min(math.prod(self._shape(own)), 10**100), self.width(ar)
        busy = self.counts.cells[self.counts.cells > 1].astype(float)
        sizes, rounds = np.unique(busy), math.log2(self.counts.clusters + 1)
        terms, triangles = costs.calls(40 * len(busy)), float(sizes @ sizes)
        closing = costs.numbers(products=(8 + 2 * len(own)) * states, held=8 * states, width=width)
        whole = terms + closing + costs.numbers(products=triangles / 4, width=width)
        if ar.exact:
            whole += costs.numbers(products=2 * rounds, held=4 * rounds, width=2 * states * width)
        else:
            whole += costs.numbers(products=rounds * states * (10 + states / 400), width=width)
        if not (allows_doubles(ar) and suits_doubles(self.top, *self.bottoms)):
            return {False: whole}
        multiplying = costs.doubles(states**2 / 4 ** len(own) + triangles + 100 * states)
        return {False: whole, True: LOADING + terms + closing + multiplying}
