"""`Route`: one way to sum over the latent tables, and what can be asked of it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias, cast

import numpy as np

from ..arithmetic.interface import Arithmetic, product
from ..guards.errors import InputError, TooLargeError
from ..guards.number_types import Value
from ..levels.gibbs import GibbsLevel
from ..levels.level import EMPTY, Level, Start
from ..levels.pitman_yor import dirichlet_theta
from ..levels.tree import Node
from ..levels.window import Window
from .table import Counts

#: Draws ``size`` times the tables of each occupied cell, in the shape ``(cells, size)``.
Sampler: TypeAlias = Callable[[int, np.random.Generator], np.ndarray]
THE_SUM = "the sum over the tables in Proposition 5"


class GrowingGroup(NamedTuple):
    """A group that gets ``more`` customers. ``start`` has its customers and its fewest tables."""

    row: int | None  # of the counts; a new group has none
    level: GibbsLevel
    start: Start
    more: int


@dataclass(frozen=True, eq=False)
class Future:
    """``tree`` has the customers seen and, in its leaf ``i``, ``further[i]`` more.

    ``rows[i]`` is that leaf's row of the counts, or ``None`` for a new group.
    """

    tree: Node
    rows: tuple[int | None, ...]
    further: tuple[int, ...]

    def lines(self, counts: Counts) -> list[list[int]]:
        """Each leaf's customers so far, by cluster."""
        table = counts.dense(len(counts.by_group) + 1).tolist()
        return [table[-1 if row is None else row] for row in self.rows]

    def growing(self, counts: Counts) -> list[GrowingGroup]:
        """The groups that get further customers, under Gibbs levels."""
        groups = []
        for row, leaf, more in zip(self.rows, self.tree.leaves(), self.further, strict=True):
            if more and isinstance(leaf.level, GibbsLevel):
                start = EMPTY if row is None else Start(counts.by_group[row], counts.occupied[row])
                groups.append(GrowingGroup(row, leaf.level, start, more))
        return groups


class Route:
    """A route raises `TooLargeError` for what is too large for it, and for what it cannot do."""

    def __init__(self, tree: Node, counts: Counts) -> None:
        self.tree, self.counts = tree, counts

    def likelihood(self, ar: Arithmetic) -> Value:
        """Proposition 5."""
        raise self.declined(ar)

    def tables(self, ar: Arithmetic, groups: tuple[int, ...] | None) -> Window:
        """The posterior law of the number of tables in some of the leaves, or in all."""
        raise self.declined(ar)

    def predictive(self, ar: Arithmetic, future: Future) -> list[Value]:
        """The chance that the one further customer joins each cluster, then a new one."""
        raise self.declined(ar)

    def sampler(self, ar: Arithmetic) -> Sampler:
        """A function that draws the tables from their posterior; ``ar`` holds balls."""
        raise self.declined(ar)

    def declined(self, ar: Arithmetic) -> TooLargeError:
        """The error for a question that this route has no answer to."""
        return TooLargeError(f"{THE_SUM} is out of reach; {self.advice(ar)}")

    def advice(self, ar: Arithmetic) -> str:
        """What a user can do if no route is feasible."""
        if ar.exact:
            return ar.advice
        if not can_estimate(self.tree):
            return "use fewer customers or levels, or Gibbs families without atoms"
        if all(dirichlet_theta(x.level) and not x.children for x in self.tree.children):
            return "ask for fewer customers or digits, or use estimate()"
        return "use estimate(), or fewer groups, clusters or levels, or Dirichlet bottoms"


def two_gibbs_levels(tree: Node) -> tuple[GibbsLevel, list[GibbsLevel]] | None:
    """The top level and each group's, if the tree is a Gibbs level over Gibbs leaves."""
    nodes = (tree, *tree.children)
    levels = [node.level for node in nodes if isinstance(node.level, GibbsLevel)]
    if len(levels) < max(2, len(nodes)) or any(child.children for child in tree.children):
        return None
    return levels[0], levels[1:]


def can_estimate(tree: Node) -> bool:
    """Whether every level is Gibbs, with parameters that suit doubles."""
    if not (isinstance(tree.level, GibbsLevel) and tree.level.suits_doubles):
        return False
    return all(map(can_estimate, set(tree.children)))


def estimable(level: Level) -> GibbsLevel:
    """The level, if the draws given data can take it."""
    if not can_estimate(Node(level, (), 0)):
        raise InputError(
            "estimate() needs Gibbs families with parameters between 1e-30 and 1e30, and no atoms; "
            f"got {level.family}"
        )
    return cast(GibbsLevel, level)


def weights_at_fewest_tables(
    ar: Arithmetic, counts: Counts, bottoms: list[GibbsLevel], groups: Iterable[int] | None = None
) -> Value:
    """The product of some groups' weights ``V``, or of all, at one table in each occupied cell."""

    def weight(level: GibbsLevel, n: int, k: int) -> Value:
        theta = dirichlet_theta(level)  # a power is quicker
        return ar.number(theta) ** k / ar.rising(theta, n) if theta else level.weight(ar, n, k)

    chosen = range(len(bottoms)) if groups is None else groups
    alike = Counter((bottoms[i], counts.by_group[i], counts.occupied[i]) for i in chosen)
    return product(weight(*group) ** times for group, times in alike.items() if group[1])


def seated_in(
    ar: Arithmetic, counts: Counts, group: GrowingGroup, dishes: list[Value]
) -> list[Value]:
    """`Route.predictive`, for a group whose next seat does not depend on its latent tables.

    The customer joins a table of the group, or opens one, whose cluster has the chances ``dishes``.
    """
    if not group.start.n:
        return dishes
    stay, move = group.level.next_item(ar, group.start)
    chances, in_group = [move * x for x in dishes], counts.rows == group.row
    for d, n in zip(counts.columns[in_group], counts.cells[in_group].tolist(), strict=True):
        chances[d] += stay * ar.number(n - group.level.sigma)
    return chances
