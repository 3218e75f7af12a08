"""Counts as people have them, read into one sparse table."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..files.count_tables import MOST_CUSTOMERS, CountTable
from ..files.names import is_total
from ..guards.arguments import is_list, read_integer, read_list, show
from ..guards.budget import limit_memory
from ..guards.errors import InputError, TooLargeError
from ..guards.nesting import DEEPEST, Sizes, flattened


@dataclass(frozen=True, eq=False)
class Counts:
    """The occupied cells of a table: ``cells[c]`` customers are in ``rows[c]``, ``columns[c]``.

    A row is a leaf of the model's tree, and ``sizes`` nests as the data did. Only the clusters
    that were seen have a column; ``seen`` gives their places among the user's ``width`` columns.
    """

    sizes: Sizes
    rows: np.ndarray
    columns: np.ndarray
    cells: np.ndarray
    seen: np.ndarray
    width: int
    group_names: tuple[Hashable, ...] | None = None
    cluster_names: tuple[Hashable, ...] | None = None

    @classmethod
    def of(cls, sizes: Sizes, rows: Any, columns: Any, cells: Any, width: int) -> Counts:
        """From cells in any order, some of which may be zero."""
        rows, columns, cells = (np.asarray(x, dtype=np.int64) for x in (rows, columns, cells))
        kept = np.flatnonzero(cells)
        kept = kept[np.lexsort((rows[kept], columns[kept]))]
        seen, renumbered = np.unique(columns[kept], return_inverse=True)
        return cls(sizes, rows[kept], renumbered, cells[kept], seen, width)

    @classmethod
    def from_rows(cls, rows: Sequence[Sequence[int]]) -> Counts:
        """From a dense table that has been checked."""
        _total(map(sum, rows))
        table = np.array(rows, np.int64)
        i, d = np.nonzero(table)
        return cls.of([*map(sum, rows)], i, d, table[i, d], table.shape[1])

    def transposed(self) -> Counts:
        """With the clusters for groups, and the groups for clusters."""
        return Counts.of(
            [*self.by_cluster], self.columns, self.rows, self.cells, len(self.by_group)
        )

    @functools.cached_property
    def by_group(self) -> list[int]:
        """The number of customers in each row."""
        return flattened(self.sizes)

    @functools.cached_property
    def by_cluster(self) -> list[int]:
        """The number of customers in each column."""
        return _sums(self.columns, self.cells, len(self.seen))

    @functools.cached_property
    def occupied(self) -> list[int]:
        """The number of occupied cells in each row: the fewest tables that it can have."""
        return np.bincount(self.rows, minlength=len(self.by_group)).tolist()

    @functools.cached_property
    def starts(self) -> np.ndarray:
        """Column ``d`` has the cells from ``starts[d]`` up to ``starts[d + 1]``."""
        return np.searchsorted(self.columns, np.arange(len(self.seen) + 1))

    @functools.cached_property
    def twins(self) -> np.ndarray:
        """For each cluster, the first one that has the same counts in the same groups."""
        cells, firsts = np.column_stack([self.rows, self.cells]), dict[bytes, int]()
        spans = enumerate(itertools.pairwise(self.starts.tolist()))
        return np.array(
            [firsts.setdefault(cells[a:b].tobytes(), d) for d, (a, b) in spans], np.int64
        )

    @property
    def clusters(self) -> int:
        """How many were seen."""
        return len(self.seen)

    @functools.cached_property
    def frequencies(self) -> tuple[np.ndarray, np.ndarray]:
        """The sizes of the occupied cells, and how many have each."""
        sizes, times = np.unique(self.cells, return_counts=True)
        return sizes, times

    @property
    def pooled_frequencies(self) -> tuple[np.ndarray, np.ndarray]:
        """The sizes of the clusters, over all groups, and how many have each."""
        if len(self.by_group) == 1:
            return self.frequencies
        sizes, times = np.unique(self.by_cluster, return_counts=True)
        return sizes, times

    @functools.cached_property
    def most_extra_tables(self) -> int:
        """The most tables that there can be beyond one in each occupied cell."""
        return sum(self.by_group) - sum(self.occupied)

    @functools.cached_property
    def log_factorials(self) -> float:
        """``Σ log (n - 1)!`` over the cells, less that over the groups. No parameter changes this
        part of the log-likelihood, which is most of it where the counts are large.
        """
        sizes, times = self.frequencies
        cells = math.fsum(math.lgamma(n) * c for n, c in zip(sizes, times, strict=True))
        return cells - math.fsum(math.lgamma(n) for n in self.by_group if n)

    def log_equally_likely(self) -> float:
        """A lower bound on the logarithm of the number of partitions that have these counts."""
        sizes, times = self.frequencies
        return -self.log_factorials - float(times @ np.log(sizes)) - math.lgamma(self.clusters + 1)

    def nested(self, sizes: Sizes) -> Counts:
        """The same counts, with their rows nested in another way."""
        return replace(self, sizes=sizes)

    def dense(self, groups: int = 0) -> np.ndarray:
        """The table of the seen clusters, filled up to ``groups`` rows with empty ones."""
        shape = max(groups, len(self.by_group)), self.clusters
        limit_memory("a dense table of the counts", 16 * shape[0] * shape[1])
        table = np.zeros(shape, np.int64)
        table[self.rows, self.columns] = self.cells
        return table

    def in_place(self, by_seen_cluster: Sequence[Any], unseen: Any) -> list[Any]:
        """A value for each of the user's columns."""
        values = [unseen] * self.width
        for place, value in zip(self.seen.tolist(), by_seen_cluster, strict=True):
            values[place] = value
        return values


class Histogram(Counts):
    """One sample, by its `frequencies`. Its clusters are listed only if something asks for each."""

    def __init__(self, sizes: Sizes, block_sizes: np.ndarray, times: np.ndarray) -> None:
        self.__dict__.update(sizes=sizes, width=int(times.sum()), _rows=(block_sizes, times))

    def __getattr__(self, name: str) -> np.ndarray:
        if name not in ("rows", "columns", "cells", "seen"):
            raise AttributeError(name)
        limit_memory("a list of so many clusters", 100 * self.width, "use fewer")
        cells = np.repeat(*self._rows)
        listed = Counts.of(0, np.zeros(len(cells)), np.arange(len(cells)), cells, len(cells))
        self.__dict__.update(
            rows=listed.rows, columns=listed.columns, cells=listed.cells, seen=listed.seen
        )
        return self.__dict__[name]

    def nested(self, sizes: Sizes) -> Counts:
        return Histogram(sizes, *self._rows)

    @functools.cached_property
    def frequencies(self) -> tuple[np.ndarray, np.ndarray]:
        sizes, times = self._rows
        kept = (sizes > 0) & (times > 0)
        return sizes[kept], times[kept]

    @property
    def clusters(self) -> int:
        return int(self.frequencies[1].sum())

    @functools.cached_property
    def occupied(self) -> list[int]:
        return [self.clusters]


def read_counts(counts: Any = None, frequencies: Any = None) -> Counts:
    """Read a table, one row of block sizes, or else a histogram of block sizes.

    >>> read_counts([[2, 0, 1], [0, 0, 4]]).by_cluster
    [2, 5]
    >>> read_counts(frequencies={1: 3, 5: 1}).by_cluster
    [1, 1, 1, 5]
    """
    if (counts is None) == (frequencies is None):
        raise InputError("give either counts or frequencies=, and not both")
    if isinstance(counts, Counts):
        return counts
    if frequencies is not None:
        return _from_histogram(frequencies)
    if isinstance(counts, CountTable):
        return _from_table(counts)
    if hasattr(counts, "tocoo"):
        return _from_sparse(counts)
    if hasattr(counts, "columns") and hasattr(counts, "to_numpy"):
        return _from_frame(counts)
    if hasattr(counts, "items"):
        pairs = list(counts.items())
        if pairs and all(isinstance(key, tuple) and len(key) == 2 for key, _ in pairs):
            counts = _by_group(pairs)
    return _Nested(counts).counts()


def _from_histogram(frequencies: Any) -> Counts:
    if hasattr(frequencies, "items"):
        pairs = list(frequencies.items())
    else:
        pairs = list(enumerate(read_list(frequencies, "frequencies"), start=1))
    sizes = [read_integer(size, "a block size in frequencies") for size, _ in pairs]
    times = [read_integer(times, f"frequencies[{show(size)}]") for size, times in pairs]
    total = _total(size * count for size, count in zip(sizes, times, strict=True))
    _total(times)
    return Histogram(total, np.array([min(x, total) for x in sizes], int), np.array(times, int))


def _from_sparse(matrix: Any) -> Counts:
    if matrix.ndim != 2:
        return read_counts(matrix.toarray())
    entries = matrix.tocoo(copy=True)
    cells = _whole(entries.data, lambda c: f"counts[{entries.row[c]}][{entries.col[c]}]")
    return _merged(entries.row, entries.col, cells, *matrix.shape)


def _merged(
    rows: np.ndarray, columns: np.ndarray, cells: np.ndarray, height: int, width: int
) -> Counts:
    """From cells that add up where they have the same place."""
    places, merged = np.unique(rows.astype(np.int64) * width + columns, return_inverse=True)
    sizes: Any = _sums(rows, cells, height)
    return Counts.of(sizes, *np.divmod(places, width), _sums(merged, cells, len(places)), width)


def _from_table(table: CountTable) -> Counts:
    counts = _merged(table.i, table.j, table.cells, len(table.rows), len(table.columns))
    return replace(counts, group_names=tuple(table.rows), cluster_names=tuple(table.columns))


def _from_frame(frame: Any) -> Counts:
    clusters = tuple(frame.columns)
    groups = tuple(getattr(frame, "index", range(len(frame))))

    def name(cell: int) -> str:
        row, column = divmod(cell, len(clusters))
        return f"the count in row {show(groups[row])}, column {show(clusters[column])}"

    table = _whole(frame.to_numpy().ravel(), name).reshape(len(groups), len(clusters))
    _refuse_totals(table, groups, clusters)
    return replace(_Nested(table).counts(), group_names=groups, cluster_names=clusters)


def _refuse_totals(cells: np.ndarray, groups: Sequence[object], clusters: Sequence[object]) -> None:
    """A margin is last. It is the sum of the rest, or is called a total and has the largest counts.

    Under another name, a sum over fewer than three places may be chance.
    """
    i, j = np.nonzero(cells)
    table = CountTable([*map(str, groups)], [*map(str, clusters)], i, j, cells[i, j])
    for kind, side, dense in (("row", table, cells), ("column", table.transposed(), cells.T)):
        if len(side.rows) < 2:
            continue
        last = side.rows[-1]
        totals = [x for x in side.margins() if is_total(x) or (x == last and len(side.columns) > 2)]
        if totals or (is_total(last) and (dense <= dense[-1]).all()):
            raise InputError(
                f"the {kind} {show([*totals, last][0])} of the data frame is a total; "
                "drop it, or if it does hold counts, give the frame's to_numpy()"
            )


def _by_group(pairs: list[tuple[Any, Any]]) -> dict[Hashable, dict[Hashable, int]]:
    """A tally of (group, cluster) pairs, as a tally for each group."""
    groups: dict[Hashable, dict[Hashable, int]] = {}
    for (group, cluster), count in pairs:
        row = groups.setdefault(group, {})
        name = f"counts[{show(group)}, {show(cluster)}]"
        row[cluster] = row.get(cluster, 0) + read_integer(count, name)
    return groups


class _Nested:
    """A walk through lists and mappings. A row is a collection of numbers."""

    def __init__(self, counts: Any) -> None:
        self._rows: list[tuple[np.ndarray, np.ndarray]] = []
        self._lengths: set[int] = set()
        self._clusters: dict[Hashable, int] = {}
        self._groups: tuple[Hashable, ...] | None = None
        self._sizes = self._walk(counts, "counts", 0)

    def _walk(self, counts: Any, name: str, depth: int) -> Sizes:
        if depth > DEEPEST:
            raise InputError(f"counts is nested more than {DEEPEST} deep")
        keys = None
        if hasattr(counts, "items"):
            pairs = list(counts.items())
            keys, counts = tuple(key for key, _ in pairs), [item for _, item in pairs]
        elif hasattr(counts, "__array__") and not np.ma.isMaskedArray(counts):
            counts = np.asarray(counts)
        plain = type(counts) is np.ndarray and counts.ndim == 1 and counts.dtype != object
        items = counts if plain else read_list(counts, name)

        def place(i: int) -> str:
            return f"{name}[{i if keys is None else show(keys[i])}]"

        if len(items) and is_list(items[0]):
            self._groups = keys if depth == 0 else self._groups
            return [self._walk(item, place(i), depth + 1) for i, item in enumerate(items)]
        cells = _whole(items, place)
        if keys is None:
            self._lengths.add(len(cells))
            columns = np.arange(len(cells))
        else:
            numbers = [self._clusters.setdefault(key, len(self._clusters)) for key in keys]
            if len(set(numbers)) < len(numbers):
                raise InputError(f"{name} names a cluster twice")
            columns = np.array(numbers, np.int64)
        self._rows.append((columns[cells > 0], cells[cells > 0]))
        return int(cells.sum())

    def counts(self) -> Counts:
        """The table that the walk found."""
        lengths = self._lengths - {0}
        if lengths and self._clusters:
            raise InputError("counts mixes rows that name their clusters with rows that do not")
        if len(lengths) > 1:
            raise InputError(
                "counts is ragged: each row needs every cluster, "
                f"got lengths {show(sorted(lengths))}"
            )
        _total(flattened(self._sizes))
        columns, cells = map(np.concatenate, zip(*self._rows, strict=True))
        rows = np.repeat(np.arange(len(self._rows)), [len(row) for row, _ in self._rows])
        width = max(lengths, default=len(self._clusters))
        table = Counts.of(self._sizes, rows, columns, cells, width)
        return replace(table, group_names=self._groups, cluster_names=tuple(self._clusters) or None)


def _whole(values: Any, name: Any) -> np.ndarray:
    """The counts as integers; ``name(i)`` says where a bad one stands."""
    if isinstance(values, np.ndarray) and values.dtype.kind in "biuf":
        fine = (values >= 0) & (values == np.floor(values))
        if fine.all() and values.sum(dtype=np.float64) < MOST_CUSTOMERS:
            return values.astype(np.int64)
    numbers = [
        value if type(value) is int and value >= 0 else read_integer(value, name(i))
        for i, value in enumerate(values)
    ]
    _total(numbers)
    return np.array(numbers, dtype=np.int64)


def _total(counts: Iterable[int]) -> int:
    total = sum(counts)
    if total > MOST_CUSTOMERS:
        raise TooLargeError(f"the counts must sum to at most 10**18, got {show(total)}")
    return total


def _sums(places: np.ndarray, cells: np.ndarray, length: int) -> list[int]:
    sums = np.zeros(length, np.int64)
    np.add.at(sums, places, cells)
    return sums.tolist()
