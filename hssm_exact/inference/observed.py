"""`Observed`: a model with its counts; it reads the groups and customers that users name."""

from __future__ import annotations

import functools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from ..guards.arguments import is_list, show
from ..guards.budget import limit_memory
from ..guards.errors import InputError
from ..guards.nesting import Sizes, as_lists, flattened, read_lists
from ..levels.tree import Node, locate, pick_group, read_path
from ..partitions.latent_tables import LatentTables
from ..partitions.route import Future
from ..partitions.table import Counts


@dataclass(frozen=True, eq=False)
class Observed:
    """``grow`` gives the tree of the ``model`` for any sizes."""

    model: object
    grow: Callable[[Any], Node]
    counts: Counts

    @functools.cached_property
    def tree(self) -> Node:
        """The tree of the customers seen."""
        return self.grow(self.counts.sizes)

    @functools.cached_property
    def latent(self) -> LatentTables:
        """The sum over the tables."""
        return LatentTables(self.tree, self.counts)

    def __str__(self) -> str:
        groups = (
            "" if isinstance(self.counts.sizes, int) else f"{len(self.counts.by_group)} groups, "
        )
        clusters = f"{self.counts.clusters} clusters"
        return f"{self.model} given {groups}{clusters} and {self.tree.customers} customers"

    @functools.cached_property
    def _places(self) -> dict[str, list[int]]:
        sizes, places = self.counts.sizes, defaultdict(list)
        names = self.counts.group_names or range(0 if isinstance(sizes, int) else len(sizes))
        for place, name in enumerate(names):
            places[str(name)].append(place)
        return places

    def _place(self, name: object) -> int | None:
        """Of the group with this name, if there is one. The names 7 and "7" are the same."""
        place, *others = self._places.get(str(name), [None])
        if others:
            raise InputError(f"the counts have more than one group {show(name)}")
        return place

    def _path(self, group: Any) -> tuple[int, ...]:
        """A number is a position, and a string is a name that the data gave."""
        if not isinstance(group, str):
            return read_path(group)
        if (place := self._place(group)) is None:
            names = show([*self._places]) if self.counts.group_names else "none"
            raise InputError(f"there is no group {show(group)}; the counts name {names}")
        return (place,)

    def leaves(self, group: Any) -> tuple[int, ...] | None:
        """The rows of the counts that ``group`` stands for; ``None`` for all."""
        path = self._path(group)
        if path == (0,) and isinstance(self.counts.sizes, int):
            return None
        before, within = locate(self.counts.sizes, path)
        rows = tuple(range(len(before), len(before) + len(within)))
        return None if len(rows) == len(self.counts.by_group) else rows

    def paths(self) -> list[tuple[int, ...]]:
        """The way to each group of customers."""

        def within(sizes: Sizes) -> list[tuple[int, ...]]:
            if isinstance(sizes, int):
                return [()]
            return [(i, *path) for i, inner in enumerate(sizes) for path in within(inner)]

        return within(self.counts.sizes)

    def next_customer(self, group: Any) -> Future:
        """One more customer in ``group``. At any level, one past the last is a new group."""
        path = self._path(group)

        def further(sizes: Sizes | None, depth: int) -> Sizes:
            if depth == len(path) or isinstance(sizes, int):
                if isinstance(sizes, list) or (path[depth:] and path != (0,)):
                    raise InputError(f"group must name one group of customers, got {show(group)}")
                return 1
            known = sizes or []
            inner = pick_group([*known, None], path, depth)
            more = [scaled_sizes(x, 0) for x in known]
            return [*more[: path[depth]], further(inner, depth + 1), *more[path[depth] + 1 :]]

        return self.future(further(self.counts.sizes, 0))

    def read_further(self, further: Any) -> Sizes:
        """Numbers of further customers, nested as the groups are, or by the groups' names."""
        if hasattr(further, "items") and isinstance(self.counts.sizes, list):
            more: list[Any] = [scaled_sizes(x, 0) for x in self.counts.sizes]
            for name, customers in further.items():
                place = self._place(name)
                if place is None:
                    more.append(customers)
                else:
                    more[place] = customers
            further = more
        sizes = cast(list[Sizes], as_lists(read_lists(further, "further")))
        is_one_number = isinstance(self.counts.sizes, int) or not is_list(further)
        return sizes[0] if is_one_number and len(sizes) == 1 else sizes

    def future(self, further: Sizes) -> Future:
        """Entries past the groups seen are new groups."""
        rows: list[int | None] = []
        numbers = iter(range(len(self.counts.by_group)))
        tree = self.grow(_added(self.counts.sizes, further, "further", rows, numbers))
        return Future(tree, tuple(rows), tuple(flattened(further)))

    def table_shape(self, size: int) -> tuple[int, ...]:
        """The shape of ``size`` draws of the tables, if they fit the budget."""
        shape = size, len(self.counts.by_group), self.counts.width
        limit_memory(f"{size} draws of the tables", 4 * math.prod(shape), "draw fewer")
        return shape

    def spread(self, cells: np.ndarray, out: np.ndarray) -> None:
        """Write draws for the occupied cells, shape ``(cells, size)``, into dense tables."""
        out[:, self.counts.rows, self.counts.seen[self.counts.columns]] = cells.T


def is_endless(further: object) -> bool:
    """Whether ``further`` is ``math.inf``, which stands for all the customers that could come."""
    return isinstance(further, float) and further == math.inf


def scaled_sizes(sizes: Sizes, share: float) -> Sizes:
    """A share of each size, to the nearest customer."""
    return (
        round(sizes * share) if isinstance(sizes, int) else [scaled_sizes(x, share) for x in sizes]
    )


def _added(
    sizes: Sizes | None, further: Sizes, name: str, rows: list[int | None], numbers: Iterator[int]
) -> Sizes:
    """The sizes after the further customers; ``rows`` gets each leaf's row of the counts."""
    if isinstance(further, int) and not isinstance(sizes, list):
        rows.append(None if sizes is None else next(numbers))
        return (sizes or 0) + further
    if isinstance(sizes, int):
        raise InputError(f"{name} must be one number of customers, got {show(further)}")
    known: list[Sizes | None] = list(sizes or [])
    if isinstance(further, int) or len(further) < len(known):
        raise InputError(
            f"{name} must list the further customers of each of the {len(known)} groups seen, "
            f"then those of any new groups; got {show(further)}"
        )
    known += [None] * (len(further) - len(known))
    pairs = enumerate(zip(known, further, strict=True))
    return [_added(old, more, f"{name}[{i}]", rows, numbers) for i, (old, more) in pairs]
