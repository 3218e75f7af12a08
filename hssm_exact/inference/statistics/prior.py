"""The table of counts before any data. Its largest clusters come first."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from ...arithmetic.interface import Arithmetic
from ...counts.listing import Listing, list_blocks, list_shapes, price_listing
from ...guards.budget import foresee, limit_memory
from ...guards.nesting import Nested, flattened, nested_like
from ...levels.tree import Node
from ...sampling.franchise import Franchise
from ...sampling.simulation import simulate
from ...sampling.streams import Workers
from ..estimates.estimate import Weights
from .source import DrawnTables, Source, Table, first_row, foresee_listing, from_columns, held

_NUMBERS_A_BATCH = 1 << 25


class Prior(Source):
    """Under any tree."""

    def __init__(self, title: str, tree: Node) -> None:
        super().__init__(title, tree.kind, tree.exact_size)
        self._tree = tree

    def _listing(self, ar: Arithmetic) -> Listing:
        root, leaves = self._tree.by_value(), flattened(self._tree.sizes)
        foresee_listing(price_listing(ar, root, by_group=True, whole=True))
        if not root.children:
            return list_shapes(ar, root.level, root.customers)
        # A cluster's contents have a digit for each leaf, and above those its size.
        base = root.customers + 1
        digits = [base**place for place in reversed(range(len(leaves)))]
        blocks, chances = list_blocks(ar, root, [base * digits[0] + digit for digit in digits])
        column = functools.cache(lambda contents: [contents // digit % base for digit in digits])
        order = sorted(range(len(blocks)), key=blocks.__getitem__, reverse=True)
        tables = [from_columns(root.sizes, [*map(column, blocks[i])]) for i in order]
        return Listing(tables, chances.pick(np.array(order)))

    def sample(self, size: int, rng: np.random.Generator, workers: Workers) -> DrawnTables:
        franchise, tree = Franchise(self._tree, labels=True), self._tree
        what = f"a sample of {size} with {tree.customers} customers each"
        foresee(what, franchise.price(size), "draw fewer")
        leaves = len(flattened(tree.sizes))
        batches = (
            tables_of(simulate(franchise, len(rows), rng, workers)[-1], tree.sizes)
            for rows in batches_of(size, tree.customers * leaves)
        )
        tables = held(batches, size, lambda table: leaves * len(first_row(table)))
        return DrawnTables(tables, Weights(np.zeros(size)))


def batches_of(size: int, numbers: int) -> Iterator[range]:
    """The draws, in batches that fit in memory if each draw takes so many ``numbers``."""
    step = max(1, _NUMBERS_A_BATCH // (numbers + 100))
    return (range(start, min(start + step, size)) for start in range(0, size, step))


def counts_of(labels: Sequence[np.ndarray], fewest: int = 0) -> np.ndarray:
    """From each leaf's labels, its counts in each draw: shape ``(draws, leaves, clusters)``."""
    from ...sampling.kernels import tally

    width = max(fewest, *(1 + int(x.max(initial=-1)) for x in labels))
    shape = len(labels), len(labels[0]), width
    limit_memory("a table of counts", 24 * shape[0] * shape[1] * width, "use fewer groups")
    counts = np.zeros(shape, np.int32)
    for of_leaf, out in zip(labels, counts, strict=True):
        tally(np.ascontiguousarray(of_leaf, np.int32), out)
    return counts.swapaxes(0, 1)


def largest_first(counts: np.ndarray) -> tuple[np.ndarray, list[int]]:
    """`counts_of`, with each draw's clusters in the order of a listing; and how many there are."""
    sizes = counts.sum(axis=1)
    order = np.lexsort((*counts.swapaxes(0, 1)[:-1][::-1], sizes))[:, None, ::-1]
    return np.take_along_axis(counts, order, axis=2), np.count_nonzero(sizes, axis=1).tolist()


def tables_of(labels: np.ndarray, sizes: Nested) -> list[Table]:
    """From rows of labels, which run from 0, through the groups with these ``sizes``."""
    by_leaf = np.split(labels, np.cumsum(flattened(sizes))[:-1], axis=1)
    counts, clusters = largest_first(counts_of(by_leaf))
    return [
        nested_like(sizes, map(tuple, table[:, :k].tolist()))
        for table, k in zip(counts, clusters, strict=True)
    ]
