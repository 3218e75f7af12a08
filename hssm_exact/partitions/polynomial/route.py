"""`ByPolynomials`: the laws given data under two Gibbs levels, from the `Terms` of their sum.

`terms` has the formula and the bound.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...arithmetic.certified import Balls, accuracy
from ...arithmetic.interface import Arithmetic
from ...arithmetic.row import Row, objects
from ...guards.budget import cheapest, foresee
from ...guards.memo import Memo
from ...guards.number_types import Value
from ...levels.gibbs import GibbsLevel
from ...levels.level import possible
from ...levels.pitman_yor import dirichlet_theta
from ...levels.tree import Node
from ...levels.window import Window
from ..route import THE_SUM, Future, GrowingGroup, Route, Sampler, seated_in
from ..table import Counts
from .terms import Layout, Terms


class ByPolynomials(Route):
    """For any number of Dirichlet groups and a few others, or any groups and a few clusters."""

    def __init__(
        self, tree: Node, counts: Counts, top: GibbsLevel, bottoms: list[GibbsLevel]
    ) -> None:
        super().__init__(tree, counts)
        self.top, self.bottoms, self._memo = top, bottoms, Memo()
        self.by_cluster, self._in_doubles = Layout(counts, top, bottoms), Memo()

    def _terms(self, ar: Arithmetic, layout: Layout, only_doubles: bool = False) -> Terms:
        """In doubles, if those will do and are cheaper."""

        def computed() -> Terms:
            in_rows, in_doubles = layout.prices(ar)
            methods = [] if only_doubles else [(in_rows, lambda: Terms(ar, layout, False))]
            if in_doubles:
                methods.append((in_doubles, lambda: Terms(ar, layout, True)))
            if not methods:
                raise self.declined(ar)
            return cheapest(THE_SUM, methods, self.advice(ar))

        variables = layout.by_group, layout.separate
        if isinstance(ar, Balls) and ar.allows_doubles:  # more bits would not change the doubles
            known = self._in_doubles.get(variables)
            if known and known.ar.kind == ar.kind and accuracy(known.values) > ar.goal + 1:
                return known
        terms = self._memo.recall((ar, variables, only_doubles), computed)
        if terms.evaluation.row_ar.in_doubles:
            self._in_doubles[variables] = terms
        return terms

    def _shorter(self) -> Layout:
        """Of the two ways round, the one with the fewer coefficients."""
        if not self.by_cluster.separate:
            return self.by_cluster
        by_group = Layout(self.counts, self.top, self.bottoms, by_group=True)
        return min(self.by_cluster, by_group, key=lambda layout: layout.states)

    def posterior(self, ar: Arithmetic, groups: Sequence[int]) -> Terms:
        """The terms, with a variable for each of these groups."""
        layout = Layout(self.counts, self.top, self.bottoms, groups) if groups else self._shorter()
        terms = self._terms(ar, layout)
        possible(ar, terms.total)
        return terms

    def likelihood(self, ar: Arithmetic) -> Value:
        layout = self._shorter()
        return self._terms(ar, layout).total * layout.constant(ar)

    def tables(self, ar: Arithmetic, groups: tuple[int, ...] | None) -> Window:
        terms = self.posterior(ar, groups or ())
        places = terms.tables_of(groups[0]) if groups else terms.tables
        return Window.gathered(places, terms.values).scaled(1 / terms.total)

    def predictive(self, ar: Arithmetic, future: Future) -> list[Value]:
        """The customer joins a table, or opens one, which gets an old dish or a new one."""
        (group,) = future.growing(self.counts)
        row = group.row if depends_on_tables(group) else None
        layout = Layout(self.counts, self.top, self.bottoms, () if row is None else [row])
        more_passes = min(filter(None, layout.prices(ar))) * (2 if row is None else 4)
        foresee(THE_SUM, more_passes, self.advice(ar))
        terms = self._terms(ar, layout)
        possible(ar, terms.total)
        opened = self._memo.recall((ar, row), lambda: self._after_opening(terms, row))
        if row is None:
            return seated_in(ar, self.counts, group, opened)
        joined = self._after_joining(terms, row)
        return [chance + joined.get(d, 0) for d, chance in enumerate(opened)]

    def _after_opening(self, terms: Terms, group: int | None) -> list[Value]:
        """The chance of one more table with each dish, at weight ``m - σ``; then with a new one.

        Without a ``group``, it is the chance of the dish, given that a table is opened.
        """
        ar, tree = terms.ar, terms.tree
        rows = terms.evaluation.by_column(terms.weights(group, tables=1))
        weights = {
            x: rows[x].total() * ar.number(x.cells - self.top.sigma)
            + _dot(rows[x], tree.extra_tables(x).sum(axis=0))
            for x in set(tree.columns)
        }
        new = (terms.coefficients * terms.weights(group, tables=1, clusters=1)).total()
        return [x / terms.total for x in (*map(weights.__getitem__, tree.columns), new)]

    def _after_joining(self, terms: Terms, group: int) -> dict[int, Value]:
        """The chance of joining a table in each of a group's cells, at weight ``n - m σ``."""
        ar, tree, sigma = terms.ar, terms.tree, self.bottoms[group].sigma
        rows, chances = terms.evaluation.by_column(terms.weights(group)), {}
        in_group, variable = self.counts.rows == group, terms.layout.separate.index(group)
        for d, n in zip(
            self.counts.columns[in_group], self.counts.cells[in_group].tolist(), strict=True
        ):
            row, extra_tables = rows[tree.columns[d]], tree.extra_tables(tree.columns[d])[variable]
            weight = ar.number(n - sigma) * row.total() - ar.number(sigma) * _dot(row, extra_tables)
            chances[d] = weight / terms.total
        return chances

    def sampler(self, ar: Arithmetic) -> Sampler:
        terms = self._terms(ar, self.by_cluster, only_doubles=True)
        possible(ar, terms.total)
        from .draws import CellSampler

        return CellSampler(terms.evaluation, terms.weights(), len(self.counts.cells))


def depends_on_tables(group: GrowingGroup) -> bool:
    """Whether a group's future depends on how many latent tables it has."""
    return group.start.n > group.start.k and dirichlet_theta(group.level) is None


def _dot(row: Row, multiples: np.ndarray) -> Value:
    return row.with_numerators(row.numerators * objects(multiples.tolist())).total()
