"""`GibbsTop`: what the routes that end in a Gibbs top level share."""

import functools
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ...arithmetic.interface import Arithmetic, Value, product
from ...guards.costs import Cost
from ...laws.gibbs_level import GibbsLevel
from ...laws.partition import dirichlet_theta
from ...laws.pitman_yor_level import PitmanYorLevel
from ...laws.tree import Node
from ...laws.window import Window
from ..counts import Counts
from ..forecast.arrivals import Arrivals
from ..forecast.moments import new_block_moments
from ..forecast.new_blocks import new_blocks
from ..forecast.onward import onward, price_onward
from ..pruned_windows import trimmed
from ..questions import Future, Route


class Start(NamedTuple):
    """A group that gets ``more`` customers; it has ``n`` in ``cells`` cells, in ``row`` if any."""

    row: int | None
    level: GibbsLevel
    n: int
    cells: int
    more: int


class GibbsTop(Route):
    """The forecast needs no more of a route than the law of the top level's items."""

    def __init__(self, tree: Node, counts: Counts, top: GibbsLevel) -> None:
        super().__init__(tree, counts)
        self.top = top

    def arrivals(self, ar: Arithmetic, future: Future) -> Arrivals:
        """The joint law of the items that the top level has, and of those that it will get.

        This is for groups whose new tables do not depend on their old ones, as under Dirichlet.
        """
        before, new = trimmed(ar, self.tables(ar, None)), new_tables(ar, self.starts(future))
        return Arrivals([(before, new)], before.outside + new.outside)

    def starts(self, future: Future) -> list[Start]:
        """The groups that get further customers."""
        starts = []
        for row, leaf, more in zip(future.rows, future.leaves, future.further, strict=True):
            if more and isinstance(level := leaf.level, GibbsLevel):
                n = 0 if row is None else self.counts.by_group[row]
                cells = 0 if row is None else self.counts.occupied[row]
                if dirichlet_theta(level):  # its future ignores its tables, so groups can share it
                    cells = min(cells, 1)
                starts.append(Start(row, level, n, cells, more))
        return starts

    def price_new_tables(self, ar: Arithmetic, future: Future | None) -> Cost:
        """Of the laws that `new_tables` adds up, if there is a future."""
        starts = set(self.starts(future)) if future else ()
        return sum((price_onward(ar, *start[1:]) for start in starts), Cost())

    def has_closed_moments(self) -> bool:
        """Whether `new_moments` is there."""
        return isinstance(self.top, PitmanYorLevel)

    def new_clusters(self, ar: Arithmetic, future: Future) -> Window:
        return new_blocks(ar, self.top, self.counts.clusters, self.arrivals(ar, future))

    def new_moments(self, ar: Arithmetic, future: Future, order: int) -> list[Value]:
        assert isinstance(self.top, PitmanYorLevel)
        arrivals, most = self.arrivals(ar, future), sum(future.further)
        sums = new_block_moments(ar, self.top, self.counts.clusters, arrivals, order)
        missing = Window(0, ar.row([0]), arrivals.outside)
        return [ar.number(1), *(missing.completed(x, most**r) for r, x in enumerate(sums) if r)]


def first_weights(
    ar: Arithmetic, counts: Counts, bottoms: Sequence[GibbsLevel], but: Sequence[int] = ()
) -> Value:
    """The product of the groups' weights at their fewest tables, ``but`` for some groups."""

    def weight(level: GibbsLevel, n: int, k: int) -> Value:
        theta = dirichlet_theta(level)  # a power is quicker
        return ar.number(theta) ** k / ar.rising(theta, n) if theta else level.weight(ar, n, k)

    groups = enumerate(zip(bottoms, counts.by_group, counts.occupied, strict=True))
    alike = Counter(group for i, group in groups if group[1] and i not in but)
    return product(weight(*group) ** times for group, times in alike.items())


def new_tables(ar: Arithmetic, starts: Sequence[Start]) -> Window:
    """The law of the tables that independent groups open. Equal groups are added only once."""

    @functools.cache
    def law(groups: tuple[tuple[GibbsLevel, int, int, int], ...]) -> Window:
        if len(groups) == 1:
            return onward(ar, *groups[0])
        return trimmed(ar, law(groups[: len(groups) // 2]).plus(law(groups[len(groups) // 2 :])))

    alike = sorted((start[1:] for start in starts), key=lambda start: start[1:])
    return law(tuple(alike)) if alike else Window.point(ar, 0)
