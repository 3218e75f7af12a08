"""The table of counts after further customers. The columns of the data come first.

A table's chance is its likelihood over that of the data, times the ways in which the further
customers can make it. A draw takes the tables of the data from their posterior, and seats the
further customers one level after the other.
"""

from __future__ import annotations

import functools
import itertools
import math
import operator
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ...arithmetic.interface import Arithmetic
from ...combinatorics.partitions import (
    Column,
    column_sets,
    numbers_of_tables,
    partitions_with_columns,
)
from ...counts.listing import Listing
from ...guards import costs
from ...guards.budget import foresee, longest_step, steps_under
from ...guards.clock import seconds_left, stop, timed
from ...guards.errors import TooLargeError
from ...guards.nesting import nested_like
from ...guards.number_types import Value
from ...levels.level import possible
from ...levels.tree import Node
from ...partitions.latent_tables import partition_probability
from ...partitions.route import Future
from ...sampling.streams import Workers
from ..estimates.estimate import Weights
from ..observed import Observed
from .prior import batches_of, counts_of, largest_first
from .source import (
    ADVICE,
    THE_LIST,
    DrawnTables,
    Source,
    Table,
    foresee_listing,
    from_columns,
    held,
)

if TYPE_CHECKING:
    from ..forecast.seating import Seated

_TRIAL_SECONDS = 4  # more than it takes to compile the loops


class AfterData(Source):
    """The ``observed`` customers, and those of the ``future``."""

    def __init__(self, observed: Observed, future: Future) -> None:
        title = f"{observed}, after {sum(future.further)} more"
        super().__init__(title, future.tree.kind, future.tree.exact_size)
        self._observed, self._future = observed, future

    def _listing(self, ar: Arithmetic) -> Listing:
        counts = self._observed.counts
        how_many, cells = self._how_many(), len(self._future.rows) * (counts.width + 10)
        cost = costs.calls(how_many * (10 + cells / 2)) + costs.memory(how_many * 12 * cells)
        foresee_listing(cost)
        seen = list(zip(*self._future.lines(counts), strict=True))
        empty = (0,) * len(self._future.rows)
        tables, ways, shapes = [], [], []
        for old, new, times in timed(self._extensions(seen)):
            tables.append(
                from_columns(self._future.tree.sizes, [*counts.in_place(old, empty), *new])
            )
            shapes.append(tuple(sorted([*old, *new])))
            ways.append(times)
        place = {shape: i for i, shape in enumerate(dict.fromkeys(shapes))}
        chances = ar.row(self._likelihood_ratios(ar, list(place)))
        chances = chances.pick(np.array([place[shape] for shape in shapes]))
        return Listing.gathered(tables, chances * ar.row(ways))

    def _likelihood_ratios(self, ar: Arithmetic, tables: list[tuple[Column, ...]]) -> list[Value]:
        """A likelihood has many steps and no one price, so the first ones show the pace."""
        refusal = f"{THE_LIST} needs {len(tables)} likelihoods, which would take too long; {ADVICE}"
        ratios = []
        try:
            with steps_under(longest_step() / len(tables)):
                now = possible(ar, self._observed.latent.likelihood(ar))
                at_first = seconds_left()
                for done, columns in enumerate(tables, 1):
                    ratios.append(_likelihood(ar, self._future.tree, columns) / now)
                    used = at_first - seconds_left()
                    if used > _TRIAL_SECONDS and used / done * len(tables) > 2 * at_first:
                        stop(refusal)
        except TooLargeError:
            raise TooLargeError(refusal) from None
        return ratios

    def _how_many(self) -> float:
        """Of the tables: some further customers join the clusters seen, and the rest open some."""
        clusters = self._observed.counts.clusters
        further = [n for n in self._future.further if n]
        tables = numbers_of_tables(further)
        if tables.size == 1 or not clusters:
            return float(tables.flat[-1])
        for n in reversed(further):
            ways = (math.comb(n - rest + clusters - 1, n - rest) for rest in range(n + 1))
            tables = tables @ np.array([min(x, 1e20) for x in ways], float)
        return float(tables)

    def _extensions(self, seen: list[Column]) -> Iterator[tuple[list[Column], list[Column], int]]:
        """The columns of the clusters seen, those of the new ones, and the ways to each table."""
        further, clusters = self._future.further, len(seen)
        places = range(clusters + 1)  # the last stands for all the new clusters
        choices = (itertools.combinations_with_replacement(places, n) for n in further)
        orders = math.prod(map(math.factorial, further))

        @functools.cache
        def new_clusters(rest: Column) -> list[tuple[list[Column], int]]:
            sets = (sorted(x, key=lambda c: (sum(c), c), reverse=True) for x in column_sets(rest))
            return [(columns, partitions_with_columns(columns)) for columns in sets]

        for chosen in itertools.product(*([*map(Counter, x)] for x in choices)):
            old = list(seen)
            for d in set().union(*chosen) - {clusters}:
                old[d] = tuple(map(operator.add, old[d], (x[d] for x in chosen)))
            ways = orders // math.prod(math.factorial(n) for x in chosen for n in x.values())
            for new, times in new_clusters(tuple(x[clusters] for x in chosen)):
                yield old, new, ways * times

    def sample(self, size: int, rng: np.random.Generator, workers: Workers) -> DrawnTables:
        from ..estimates.weighted_draws import Estimated

        observed, further = self._observed, self._future.further
        growing = sum(map(bool, further))
        numbers = sum(further) + growing * observed.counts.width  # in one draw
        cost = costs.doubles(40 * numbers * size) + costs.memory(40 * numbers)
        cost += costs.memory(30 * size * (growing + 1) * observed.counts.width)
        foresee(f"seating {sum(further)} customers {size} times", cost, "draw fewer")
        seated, weights = {}, Weights(np.zeros(size))
        if observed.tree.customers:
            draws = Estimated(observed, size, rng, workers, None)
            seated, weights = draws._seated(self._future.tree), draws._weights
        size = len(weights.shares)  # scouts may have added draws
        batches = (self._drawn(seated, rows, rng) for rows in batches_of(size, 4 * numbers))
        each = growing * (observed.counts.width + 10) + len(further)
        return DrawnTables(held(batches, size, lambda _: each), weights)

    def _drawn(
        self, seated: dict[tuple[int, ...], Seated], draws: range, rng: np.random.Generator
    ) -> list[Table]:
        """Draws share the rows of the groups that do not grow."""
        from ..forecast.seating import seat_further

        counts, future = self._observed.counts, self._future
        lines = [counts.in_place(line, 0) for line in future.lines(counts)]
        unchanged = functools.cache(lambda new: [(*line, *[0] * new) for line in lines])
        growing = np.flatnonzero(future.further).tolist()
        if not growing:
            return [nested_like(future.tree.sizes, iter(unchanged(0)))] * len(draws)
        labels = seat_further(future, seated, counts.clusters, draws, rng)
        added = counts_of(labels, counts.clusters)
        new, numbers = largest_first(added[:, :, counts.clusters :])
        old = np.tile(np.array([lines[leaf] for leaf in growing], np.int64), (len(draws), 1, 1))
        old[:, :, counts.seen] += added[:, :, : counts.clusters]
        tables = []
        for table, opened in zip(timed(np.concatenate([old, new], axis=2)), numbers, strict=True):
            rows = list(unchanged(opened))
            for leaf, row in zip(growing, table[:, : counts.width + opened].tolist(), strict=True):
                rows[leaf] = tuple(row)
            tables.append(nested_like(future.tree.sizes, iter(rows)))
        return tables


def _likelihood(ar: Arithmetic, tree: Node, columns: tuple[Column, ...]) -> Value:
    if not columns:
        return ar.number(1)
    if not (root := tree.by_value()).children:
        return root.level.eppf(ar, [size for (size,) in reversed(columns)])
    return partition_probability(ar, tree, list(zip(*columns, strict=True)))
