"""Proposition 5: the probability that ``n[i][d]`` customers of group ``i`` are in cluster ``d``.

The customers' clusters are seen, and their tables are not. With ``m[i][d]`` tables in each cell,
``K`` clusters, and Gibbs families at both levels, the probability of one labelled partition is ::

    Σ_m  V₀(m.., K)  Π_d (1 - σ₀)_(m.d - 1)  Π_i V_i(n_i., m_i.)  Π_(i,d) S_i(n_id, m_id)

where a dot sums over an index. The terms, over their sum, are the posterior of the tables. No term
is negative. The routes to the sum are tried in this order:

=====================  ==========================================================================
`OneLevel`             a flat family, where nothing is latent
`ByPolynomials`        two Gibbs levels: a polynomial for each cluster, or for each group
`Enumeration`          any families, any depth and atoms: the definition, at small sizes
`Quadrature`           a few Pitman-Yor groups, to twelve digits
`OneGroup`             the tables of one Dirichlet group among many
`ByIntegral`           Dirichlet groups, in balls, at a cost that does not grow with the counts
=====================  ==========================================================================

The first whose steps are predicted to take under a second answers, and else the quickest.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from ..arithmetic.interface import Arithmetic
from ..guards import costs
from ..guards.budget import first_feasible, foresee, longest_step, steps_under
from ..guards.errors import InputError, TooLargeError
from ..guards.memo import Memo
from ..guards.number_types import Value
from ..levels.level import IMPOSSIBLE, possible
from ..levels.tree import Node
from ..levels.window import Window
from .enumeration import Enumeration
from .integral.route import ByIntegral
from .one_group import OneGroup
from .one_level import OneLevel
from .polynomial.route import ByPolynomials
from .quadrature import Quadrature
from .route import Future, Route, Sampler, two_gibbs_levels
from .table import Counts

QUICK = 1.0  # estimated seconds
_Result = TypeVar("_Result")


def partition_probability(ar: Arithmetic, tree: Node, rows: Sequence[Sequence[int]]) -> Value:
    """Proposition 5, where ``rows[i][d]`` customers of leaf ``i`` are in cluster ``d``."""
    return LatentTables(tree.with_sizes(map(sum, rows)), Counts.from_rows(rows)).likelihood(ar)


class LatentTables:
    """The sum over the tables, for a tree and the counts of its leaves."""

    def __init__(self, tree: Node, counts: Counts) -> None:
        self.tree, self.counts, self._memo = tree, counts, Memo()
        self.enumeration = Enumeration(tree, counts)
        self.polynomials: ByPolynomials | None = None
        self.routes: list[Route] = [self.enumeration]
        if not tree.by_value().children or not tree.customers:
            self.routes = [OneLevel(tree, counts)]
        elif levels := two_gibbs_levels(tree):
            self.polynomials = ByPolynomials(tree, counts, *levels)
            self.routes = [self.polynomials, self.enumeration]
            if Quadrature.applies(tree, counts, *levels):
                self.routes.append(Quadrature(tree, counts, *levels))
            if ByIntegral.applies(tree, counts, *levels):
                one_group = OneGroup(self.polynomials, functools.partial(self.tables, groups=None))
                self.routes += [one_group, ByIntegral(tree, counts, *levels)]

    def _ask(self, question: Callable[[Route], _Result]) -> _Result:
        return first_feasible([functools.partial(question, x) for x in self.routes], QUICK)

    def likelihood(self, ar: Arithmetic) -> Value:
        """See `Route`, here and below."""
        return ar.number(0) if self.impossible else self._ask(lambda route: route.likelihood(ar))

    def tables(self, ar: Arithmetic, groups: tuple[int, ...] | None) -> Window:
        return self._ask(lambda route: route.tables(ar, groups))

    def likely_tables(self, ar: Arithmetic) -> Window:
        """The law of all the tables, trimmed. Each group's coverage needs it anew."""
        return self._memo.recall(ar, lambda: self.tables(ar, None).trimmed(ar))

    def predictive(self, ar: Arithmetic, future: Future) -> list[Value]:
        routes = [functools.partial(x.predictive, ar, future) for x in self.routes]
        has_one_variable = self.polynomials and not self.polynomials.by_cluster.separate
        if self.tree.by_value().children and not has_one_variable:
            routes.append(functools.partial(self._predictive_by_ratios, ar, future))
        return first_feasible(routes, QUICK)

    def _predictive_by_ratios(self, ar: Arithmetic, future: Future) -> list[Value]:
        """The likelihood of the counts with the one more customer, over their own."""
        clusters, leaf = self.counts.clusters, future.further.index(1)
        what, advice = "a likelihood for each cluster", self.enumeration.advice(ar)
        foresee(what, costs.calls(len(future.rows) * clusters**2), advice)

        def grown(cluster: int) -> Value:
            lines = [[*line, 0] for line in future.lines(self.counts)]
            lines[leaf][cluster] += 1
            return partition_probability(ar, future.tree, lines)

        try:
            with steps_under(longest_step() / (clusters + 2)):
                in_new_cluster = grown(clusters)
        except TooLargeError as refusal:
            declined = self.enumeration.declined(ar)
            declined._seconds = refusal._seconds * (clusters + 2)
            raise declined from None
        now = possible(ar, self.likelihood(ar))
        return [x / now for x in (*map(grown, range(clusters)), in_new_cluster)]

    def sampler(self, ar: Arithmetic) -> Sampler:
        return self._ask(lambda route: route.sampler(ar))

    @functools.cached_property
    def impossible(self) -> bool:
        """Whether some node is known to be unable to keep the clusters below it apart."""
        if not self.tree.children:
            low, high = self.tree.level.count_range(self.tree.customers)
            return not low <= self.counts.clusters <= high
        rows = iter(np.split(np.argsort(self.counts.rows), np.cumsum(self.counts.occupied)[:-1]))
        root, faults = self.tree.by_value(), []

        def clusters_below(node: Node) -> np.ndarray:
            if node.children:
                below = np.concatenate([clusters_below(child) for child in node.children])
                clusters, items = np.unique(below), len(below)
            else:
                clusters, items = self.counts.columns[next(rows)], node.customers
            low, high = node.level.count_range(items)
            faults.append(len(clusters) > high or (node is root and len(clusters) < low))
            return clusters

        clusters_below(root)
        return any(faults)

    def require_possible(self) -> None:
        """Refuse counts that define no posterior."""
        if self.impossible:
            raise InputError(IMPOSSIBLE)

    def tables_range(self, groups: tuple[int, ...] | None = None) -> tuple[int, int]:
        """Bounds on the number of tables in some leaves. A flat family's are its clusters."""
        if not self.tree.by_value().children:
            return self.counts.clusters, self.counts.clusters
        counts, leaves = self.counts, list(self.tree.leaves())
        low = high = cells = 0
        for i in groups or range(len(leaves)):
            fewest, most = leaves[i].level.count_range(leaves[i].customers)
            low, high = low + max(fewest, counts.occupied[i]), high + most
            cells += counts.occupied[i]
        if self.polynomials:  # the top may let only so many tables join an old cluster
            joiners = self.tree.customers - self.tree.level.count_range(self.tree.customers)[0]
            high = min(high, cells + counts.clusters + joiners - len(counts.cells))
        return low, max(low, high)
