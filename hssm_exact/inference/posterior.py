"""`Posterior`: each question about the data goes to the cheapest route that can answer it."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..arithmetic.interface import Arithmetic, Value
from ..guards.budget import affordable, cheapest
from ..guards.costs import Cost
from ..guards.errors import InputError
from ..laws.components import Components
from ..laws.count import Count
from ..laws.gibbs_level import GibbsLevel
from ..laws.tree import Node
from ..laws.window import Window
from .counts import Counts
from .forecast.unseen import Unseen
from .posterior_law import Windowed
from .questions import Future, Question, Route, can_estimate, is_one_product, two_gibbs_levels
from .routes.by_cluster import ByCluster
from .routes.enumeration import Enumeration
from .routes.integral import Integral
from .routes.one_group import OneGroup
from .routes.one_level import OneLevel
from .routes.quadrature import Quadrature


class Posterior:
    """A tree and the counts of its leaves."""

    def __init__(self, tree: Node, counts: Counts) -> None:
        self.tree, self.counts = tree, counts
        self._routes: list[Route] = [Enumeration(tree, counts)]
        levels = two_gibbs_levels(tree)
        if tree.customers and levels:
            whole = ByCluster(tree, counts, *levels)
            self._routes += [whole, *Quadrature.where_it_applies(tree, counts, *levels)]
            if Integral.applies(tree, counts, *levels):
                self._routes += [OneGroup(whole, self.top_items), Integral(tree, counts, *levels)]
        elif tree.customers and isinstance(tree.level, GibbsLevel) and not tree.children:
            self._routes.insert(0, OneLevel(tree, counts, tree.level))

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
            raise InputError("the counts have probability 0 under this model")

    def likelihood(self, ar: Arithmetic) -> Value:
        """Proposition 5."""
        return ar.number(0) if self.impossible else self.answer(ar, Question("likelihood"))

    def top_items(self, ar: Arithmetic) -> Window:
        """The law of the number of items at the top of one or two levels."""
        if not self.tree.children:
            return Window.point(ar, self.tree.customers)
        return self.answer(ar, Question("tables"), None)

    def unseen(self) -> Count:
        """The number of clusters that exist and were not seen."""
        level = self.tree.level
        if not isinstance(level, GibbsLevel) or any(x.children for x in self.tree.children):
            raise InputError(
                "all the unseen clusters are counted only under a Gibbs top, "
                "for one or two levels without atoms"
            )
        if not isinstance(prior := level.family._limit, Components):
            known = "may have" if prior is None else "has"
            raise InputError(
                f"{level.family} {known} endlessly many clusters, so the unseen ones have no "
                "number; give a number of further customers, or use a top with finitely many, "
                "such as Gnedin"
            )
        if not self.tree.customers:
            return prior._count()
        fewest = self.tree.customers
        if self.tree.children:
            fewest = tables_range(self.tree, self.counts, None)[0]
        return Unseen(
            level, prior, self.counts.clusters, fewest, self.top_items, self.tree.kind
        )._count()

    def answer(self, ar: Arithmetic, question: Question, *arguments: object) -> Any:
        """Call the method that ``question`` names, on the cheapest route."""
        methods = [
            (price, functools.partial(getattr(route, question.method), ar, *arguments))
            for price, route in self._offers(ar, question)
        ]
        return cheapest("the sum over the tables", methods, self._advice(ar))

    def has_answer(self, ar: Arithmetic, question: Question) -> bool:
        """Whether some route offers an answer within the budget."""
        return any(affordable(price) for price, _ in self._offers(ar, question))

    def _offers(self, ar: Arithmetic, question: Question) -> list[tuple[Cost, Route]]:
        offers: list[tuple[Cost, Route]] = []
        for route in self._routes:
            price = route.price(ar, question)
            if price is not None:
                offers.append((price, route))
                if price == Cost():
                    break
        return offers

    def _advice(self, ar: Arithmetic) -> str:
        if ar.exact:
            return ar.advice
        if can_estimate(self.tree) and is_one_product(self.tree):
            return "ask for fewer customers or digits, or use estimate()"
        if can_estimate(self.tree):
            return "use estimate(), or fewer groups or levels, or Dirichlet bottoms"
        return "use fewer customers or levels, or Gibbs families without atoms"


def tables_range(tree: Node, counts: Counts, groups: tuple[int, ...] | None) -> tuple[int, int]:
    """Bounds on the number of tables in some of the leaves. A flat family's are its clusters."""
    if not tree.by_value().children:
        return counts.clusters, counts.clusters
    leaves, low, high = list(tree.leaves()), 0, 0
    for i in groups or range(len(leaves)):
        fewest, most = leaves[i].level.count_range(leaves[i].customers)
        low, high = low + max(fewest, counts.occupied[i]), high + most
    return low, high


class Tables(Windowed):
    """The number of tables in some of the leaves; ``None`` stands for all."""

    def __init__(self, posterior: Posterior, groups: tuple[int, ...] | None) -> None:
        super().__init__(
            *tables_range(posterior.tree, posterior.counts, groups), posterior.tree.kind
        )
        self._posterior, self._groups = posterior, groups

    def _masses(self, ar: Arithmetic) -> Window:
        return self._posterior.answer(ar, Question("tables", self._groups), self._groups)


class NewClusters(Windowed):
    """The number of clusters that the further customers open."""

    def __init__(self, posterior: Posterior, future: Future) -> None:
        counts = posterior.counts
        cells = (0 if row is None else counts.occupied[row] for row in future.rows)
        root = future.tree.by_value()
        low, high, _ = _new_blocks_range(root, zip(future.further, cells, strict=True))
        room = (root.level.most_blocks or math.inf) - counts.clusters
        super().__init__(low, int(min(high, room)), future.tree.kind)
        self._posterior, self._future = posterior, future

    def _masses(self, ar: Arithmetic) -> Window:
        return self._posterior.answer(
            ar, Question("new_clusters", None, self._future), self._future
        )

    def _has_closed_form(self, ar: Arithmetic) -> bool:
        question = Question("new_moments", None, self._future)
        return self.low < self.high and self._posterior.has_answer(ar, question)

    def moments(self, ar: Arithmetic, order: int) -> list[Value]:
        if not self._has_closed_form(ar):
            return super().moments(ar, order)
        question = Question("new_moments", None, self._future)
        return self._posterior.answer(ar, question, self._future, order)

    def variance(self, ar: Arithmetic) -> Value:
        if not self._has_closed_form(ar):
            return super().variance(ar)
        _, mean, square = self.moments(ar, 2)
        return ar.difference(square, mean * mean)


def _new_blocks_range(node: Node, leaves: Iterator[tuple[int, int]]) -> tuple[int, int, int]:
    """Bounds on the blocks that further customers open at ``node``, and the fewest that it has.

    ``leaves`` gives each leaf's further customers, and its occupied cells.
    """
    if node.children:
        lows, highs, below = zip(
            *(_new_blocks_range(x, leaves) for x in node.children), strict=True
        )
        low, high, blocks = sum(lows), sum(highs), min(1, sum(below))
    else:
        low, blocks = next(leaves)
        high = low
    if node.level.count_range(3)[0] < 3:  # else every item opens a block
        low = 0 if blocks else min(low, 1)
    return low, min(high, (node.level.most_blocks or blocks + high) - blocks), blocks
