"""Proposition 5 for two Gibbs levels, as the coefficients of a product of polynomials.

A term has a factor for each cell, for each group, for each cluster, and one for all the tables. So
the `ProductTree` may have a column for each cluster and a variable for each group, or the other way
round. Below, a *row* is whichever of the two is not a column.

A row needs no variable of its own if its factor can go into its cells: where it has one cell, where
it has no extra table, or where the factor is a power, as a Dirichlet group's is. All such rows
share the last variable. Under Dirichlet groups that is the only one.

The work may run in `Doubles`, whose count of roundings then gives the bound.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np

from ...arithmetic.interface import Arithmetic, product
from ...arithmetic.row import Row
from ...guards import costs
from ...guards.costs import Cost
from ...guards.number_types import Parameter, Value
from ...levels.gibbs import GibbsLevel
from ...levels.pitman_yor import dirichlet_theta
from ..route import weights_at_fewest_tables
from ..table import Counts
from .product_tree import Evaluation, GroupWeight, Line, ProductTree, RunningProduct


class Layout:
    """A column for each cluster; or ``by_group``, one for each group with customers.

    ``separate`` are the rows with a variable of their own, the ``marked`` ones among them.
    """

    def __init__(
        self,
        counts: Counts,
        top: GibbsLevel,
        bottoms: list[GibbsLevel],
        marked: Sequence[int] = (),
        by_group: bool = False,
    ) -> None:
        self.counts, self.top, self.bottoms, self.by_group = counts, top, bottoms, by_group
        self.table = table = counts.transposed() if by_group else counts
        sizes = zip(table.by_group, table.occupied, strict=True)
        self.room = [customers - cells for customers, cells in sizes]
        self.separate = tuple(
            i
            for i, room in enumerate(self.room)
            if i in marked or (room and table.occupied[i] > 1 and self._theta(i) is None)
        )
        shared = sum(self.room) - sum(self.room[i] for i in self.separate)
        self.shape = (*(self.room[i] + 1 for i in self.separate), shared + 1)
        self.states = min(math.prod(self.shape), 10**100)

    def _theta(self, row: int) -> Parameter | None:
        return None if self.by_group else dirichlet_theta(self.bottoms[row])

    def _group(self, i: int) -> Line:
        return Line(self.bottoms[i].sigma, GroupWeight(self.bottoms[i], self.counts.by_group[i]))

    @functools.cached_property
    def _cluster(self) -> Line:
        return Line(None, RunningProduct(1 - self.top.sigma, 1))

    def row(self, i: int) -> Line:
        """With its whole factor."""
        return self._cluster if self.by_group else self._group(i)

    def cells_of(self, i: int) -> Line:
        """How the cells of a row enter the product."""
        if i in self.separate:
            stride = math.prod(self.shape[self.separate.index(i) + 1 :])
            return Line(self.row(i).sigma, None, stride)
        if self._theta(i) is not None or not self.room[i]:
            return Line(0, RunningProduct(self._theta(i) or 1, 0))
        return self.row(i)

    @property
    def columns(self) -> list[Line]:
        """With their whole factors."""
        if self.by_group:
            return [self._group(i) for i in self.table.seen.tolist()]
        return [self._cluster] * self.table.clusters

    def product(self, table: Counts | None = None) -> ProductTree:
        """The tree of the product; perhaps of another ``table`` with the same occupied cells."""
        rows = [self.cells_of(i) for i in range(len(self.room))]
        return ProductTree(table or self.table, rows, self.columns, self.shape)

    def constant(self, ar: Arithmetic) -> Value:
        """The factor that is common to all the terms, and left out of them.

        It comes from the Dirichlet groups, and from the rows that have no extra table.
        """
        rows = [i for i, room in enumerate(self.room) if not room or self._theta(i) is not None]
        rows = [i for i in rows if i not in self.separate]
        if self.by_group:
            return product(ar.rising(1 - self.top.sigma, self.table.occupied[i] - 1) for i in rows)
        return weights_at_fewest_tables(ar, self.counts, self.bottoms, rows)

    def prices(self, ar: Arithmetic) -> tuple[Cost, Cost | None]:
        """Of the `Terms` in ``ar``, and in doubles if those will do."""
        states, variables, levels = self.states, len(self.separate), {self.top, *self.bottoms}
        widths = {x: ar.width(sum(self.counts.by_group), *x.parameters) for x in levels}
        width = (widths[self.top] + max(widths[x] for x in self.bottoms)) / 2
        nonsingleton = self.table.cells[self.table.cells > 1].astype(float)
        sizes, rounds = np.unique(nonsingleton), math.log2(self.table.clusters + 1)
        triangles, longest = float(sizes @ sizes), min(max(self.shape), states)
        common = costs.calls(40 * len(nonsingleton))
        common += costs.numbers(products=(4 + variables) * states, held=8 * states, width=width)
        whole = common + costs.numbers(products=triangles / 4, width=width)
        if ar.exact:
            whole += costs.numbers(products=rounds, held=4 * rounds, width=2 * states * width)
        else:
            whole += costs.numbers(products=rounds * states * (10 + longest / 150), width=width)
        if not (ar.allows_doubles and all(level.suits_doubles for level in levels)):
            return whole, None
        pairs = states**2 / 4 ** min(variables, 100) * (1 + 30 / longest)
        return whole, costs.LOADING_KERNELS + common + costs.doubles(
            pairs + triangles + 1000 * states
        )


class Terms:
    """The terms of Proposition 5 by the exponents of the product, but for `Layout.constant`."""

    def __init__(self, ar: Arithmetic, layout: Layout, in_doubles: bool) -> None:
        row_ar = ar
        if in_doubles:
            from ...arithmetic.doubles import FLOATS

            row_ar = FLOATS
        self.ar, self.layout, self.tree = ar, layout, layout.product()
        self.evaluation = Evaluation(self.tree, ar, row_ar)
        self.coefficients = self.evaluation.lifted(self.evaluation.value(self.tree.root))
        self._extra_tables = self.tree.extra_tables(self.tree.root)
        #: For each coefficient, the number of tables in all.
        self.tables = len(layout.table.cells) + self._extra_tables.sum(axis=0)
        self.values = self.coefficients * self.weights()
        self.total = self.values.total()

    def tables_of(self, row: int) -> np.ndarray:
        """For each coefficient, the number of tables in a row that has a variable."""
        layout = self.layout
        return layout.table.occupied[row] + self._extra_tables[layout.separate.index(row)]

    def weights(self, grown: int | None = None, tables: int = 0, clusters: int = 0) -> Row:
        """The factors that each coefficient lacks: the top's ``V``, and those of the variables.

        One more customer may have come to the group ``grown``, with a new table, or a new cluster.
        """
        layout, fewest = self.layout, len(self.layout.table.cells)
        items = range(fewest + tables, int(self.tables.max()) + tables + 1)
        column = layout.top.weight_column(self.ar, layout.counts.clusters + clusters, items)
        weights = column.pick(self.tables - fewest)
        for i in layout.separate:
            factor = layout.row(i).factor
            n = layout.table.by_group[i]
            in_row = self.tables_of(i)
            if i == grown:
                n, in_row = n + 1, in_row + tables
                factor = GroupWeight(layout.bottoms[i], n)
            assert factor
            weights *= factor.values(self.ar, self.ar, n).pick(in_row - 1)
        return weights
