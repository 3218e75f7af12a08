"""`Layers`: the cells of every node below the root, where there can be tables to draw."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...levels.tree import Node
from ...partitions.table import Counts

Path = tuple[int, ...]


class Layers:
    """``cells`` has a row for each node but the root, with its customers in each cluster.

    The leaves come first, in their own order; then each node after its children. The root's number
    is the last. A flat family has no other.
    """

    def __init__(self, tree: Node, counts: Counts) -> None:
        ordered = sorted(_from_below(tree, ()), key=lambda entry: bool(entry[1].children))
        self.nodes = [node for _, node in ordered]
        self.numbers = {path: row for row, (path, _) in enumerate(ordered)}
        self.parents = np.array([self.numbers[path[:-1]] for path, _ in ordered[:-1]], np.int64)
        parts = [(counts.rows, counts.columns, counts.cells)] if tree.children else []
        for row, (path, node) in enumerate(ordered[:-1]):
            if node.children:
                leaves = [
                    i
                    for i, (x, leaf) in enumerate(ordered)
                    if x[: len(path)] == path and not leaf.children
                ]
                below = np.isin(counts.rows, leaves)
                totals = np.zeros(counts.clusters, np.int64)
                np.add.at(totals, counts.columns[below], counts.cells[below])
                parts.append((np.full(len(totals), row), np.arange(len(totals)), totals))
        rows, columns, cells = (
            np.concatenate([np.empty(0, np.int64), *(x[i] for x in parts)]) for i in range(3)
        )
        sizes = [node.customers for node in self.nodes[:-1]]
        self.cells = Counts.of(list(sizes), rows, columns, cells, counts.clusters)

    def ancestors(self, row: int) -> list[int]:
        """The nodes above one, up to the root."""
        if row == len(self.parents):
            return []
        return [self.parents[row], *self.ancestors(self.parents[row])]


def _from_below(node: Node, path: Path) -> Iterator[tuple[Path, Node]]:
    for i, child in enumerate(node.children):
        yield from _from_below(child, (*path, i))
    yield path, node
