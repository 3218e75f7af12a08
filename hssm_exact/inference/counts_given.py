"""The counts given data, as `Count`s: the tables, the new clusters, and the unseen ones."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator

from ..arithmetic.interface import Arithmetic
from ..counts.components import Components
from ..counts.count import Count, Tabulated
from ..counts.flat import FLOAT_BITS, Flat
from ..counts.hierarchy import count_blocks
from ..guards.budget import first_feasible
from ..guards.errors import InputError
from ..guards.number_types import Value
from ..levels.gibbs import GibbsLevel
from ..levels.level import Start
from ..levels.pitman_yor import PitmanYorLevel
from ..levels.tree import Node
from ..levels.window import Window
from ..partitions.latent_tables import QUICK, LatentTables
from ..partitions.route import Future
from .forecast.arrivals import Arrivals
from .forecast.moments import new_block_moments
from .forecast.new_blocks import new_blocks
from .forecast.new_tables import arrivals
from .forecast.unseen import Unseen

_LONG = 100  # values; the end of a shorter support is looked at


class Tables(Tabulated):
    """The number of tables in some of the leaves; ``None`` stands for all."""

    float_bits = FLOAT_BITS

    def __init__(self, latent: LatentTables, groups: tuple[int, ...] | None) -> None:
        super().__init__(*latent.tables_range(groups), latent.tree.kind)
        self._latent, self._groups = latent, groups
        self.high_is_sharp = self.high - self.low >= _LONG and latent.tree.allows_any_partition

    def _law(self, ar: Arithmetic) -> Window:
        return self._latent.tables(ar, self._groups)


def new_clusters(latent: LatentTables, future: Future) -> Count:
    """The number of clusters that the further customers open."""
    tree = latent.tree
    if not tree.customers:
        return count_blocks(future.tree)
    if not tree.children and isinstance(tree.level, GibbsLevel):
        return Flat(tree.level, sum(future.further), Start(tree.customers, latent.counts.clusters))
    return _NewClusters(latent, future)


class _NewClusters(Tabulated):
    """Under two Gibbs levels it follows from the top's `Arrivals`, and else by enumeration."""

    float_bits = FLOAT_BITS

    def __init__(self, latent: LatentTables, future: Future) -> None:
        counts, root = latent.counts, future.tree.by_value()
        cells = (0 if row is None else counts.occupied[row] for row in future.rows)
        low, high, _ = _new_blocks_range(root, zip(future.further, cells, strict=True))
        room = (root.level.most_blocks or math.inf) - counts.clusters
        super().__init__(low, int(min(high, room)), future.tree.kind)
        self._latent, self._future = latent, future
        self.high_is_sharp = self.high - self.low >= _LONG and future.tree.allows_any_partition
        self._top = latent.polynomials.top if latent.polynomials else None

    def _arrivals(self, ar: Arithmetic) -> Arrivals:
        return self._memo.recall((ar, "items"), lambda: arrivals(ar, self._latent, self._future))

    def _law(self, ar: Arithmetic) -> Window:
        top, clusters = self._top, self._latent.counts.clusters

        def by_enumeration() -> Window:
            return self._latent.enumeration.new_clusters(ar, self._future)

        if not top:
            return by_enumeration()
        return first_feasible(
            [lambda: new_blocks(ar, top, clusters, self._arrivals(ar)), by_enumeration], QUICK
        )

    def moments(self, ar: Arithmetic, order: int) -> list[Value]:
        """Under a Pitman-Yor top they have a closed form, which needs no law."""
        top, from_the_law = self._top, functools.partial(super().moments, ar, order)
        if not isinstance(top, PitmanYorLevel) or self.low == self.high:
            return from_the_law()

        def closed_form() -> list[Value]:
            items = self._arrivals(ar)
            sums = new_block_moments(ar, top, self._latent.counts.clusters, items, order)
            omitted = Window(0, ar.row([0]), items.omitted)
            return [
                ar.number(1),
                *(omitted.with_omitted(x, self.high**r) for r, x in enumerate(sums) if r),
            ]

        return first_feasible([closed_form, from_the_law])

    def variance(self, ar: Arithmetic) -> Value:
        if isinstance(self._top, PitmanYorLevel):
            return Count.variance(self, ar)
        return super().variance(ar)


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


def unseen_clusters(latent: LatentTables) -> Count:
    """The number of clusters that exist and were not seen."""
    tree, level = latent.tree, latent.tree.level
    if not isinstance(level, GibbsLevel) or any(x.children for x in tree.children):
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
    if not tree.customers:
        return prior._count()
    items = Tables(latent, None)
    if not tree.children:
        items.low = items.high = tree.customers
    return Unseen(level, prior, latent.counts.clusters, items)._count()
