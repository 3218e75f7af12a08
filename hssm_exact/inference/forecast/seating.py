"""Further customers in a tree of Gibbs levels, seated one by one with their clusters.

A node's chain says which of its further items open a block. Each of the others joins a block in
proportion to its size less ``σ``. All of a node's old blocks in one cluster count as one, since the
cluster is all that matters. The blocks that a node opens are the further items of its parent.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...arithmetic.compiling import compiled
from ...arithmetic.workspace import nearest_double
from ...levels.tree import Node
from ...partitions.route import Future, estimable
from ...sampling.kernels import relabel
from .chain import simulate_chain


class Seated(NamedTuple):
    """In each draw, a node's ``items`` and ``blocks``, and each cluster's ``weight`` there."""

    items: np.ndarray
    blocks: np.ndarray
    weights: np.ndarray


def seat_further(
    future: Future,
    seated: Mapping[tuple[int, ...], Seated],
    clusters: int,
    draws: range,
    rng: np.random.Generator,
) -> list[np.ndarray]:
    """For each leaf that grows, its further customers' clusters in each of the ``draws``.

    The ``clusters`` seen have the first labels. A node whose path is not ``seated`` is empty.
    """
    further, none = iter(future.further), np.zeros(len(draws), np.int64)
    old = np.tile(np.arange(clusters, dtype=np.int32), (len(draws), 1))

    def seat(node: Node, path: tuple[int, ...]) -> tuple[list[np.ndarray], np.ndarray]:
        """The labels in the leaves below, with new blocks of this node; and how many those are."""
        below = [seat(child, (*path, i)) for i, child in enumerate(node.children)]
        more = sum((opened for _, opened in below), none) if below else none + next(further)
        if (not below and not more.any()) or (below and not any(labels for labels, _ in below)):
            return [], none
        state = Seated(none, none, np.zeros(old.shape))
        if path in seated:
            state = Seated(*(x[draws.start : draws.stop] for x in seated[path]))
        level, opens = estimable(node.level), np.zeros((len(draws), more.max() + 1), bool)
        opened = simulate_chain(level, state.items, state.blocks, more, rng, opens)
        edges = np.cumsum(np.column_stack([none, state.weights]), axis=1, dtype=float)
        blocks = np.zeros(opens.shape, np.int32)
        _choose_blocks(edges, opens, more, nearest_double(1 - level.sigma), rng, blocks)
        if not below:
            return [blocks[:, :-1].copy()], opened
        first = none  # a draw with fewer items than the most reads the spare last column
        for labels, items in below:
            places = np.minimum(first[:, None] + np.arange(items.max()), more.max())
            mapping = np.hstack([old, np.take_along_axis(blocks, places, axis=1)])
            for of_leaf in labels:
                relabel(of_leaf, mapping, of_leaf)
            first = first + items
        return [of_leaf for labels, _ in below for of_leaf in labels], opened

    return seat(future.tree, ())[0]


@compiled(lambda edges, opens, more, *_: 8 * more.sum(dtype=float))
def _choose_blocks(
    edges: np.ndarray,
    opens: np.ndarray,
    more: np.ndarray,
    gap: float,
    rng: np.random.Generator,
    blocks: np.ndarray,
) -> None:
    """``edges`` are the running sums of the old clusters' weights, from 0.

    A new block adds the weight ``gap``, and an item that joins any block adds 1 to it. So an item
    picks an old cluster by its first weight, or copies an earlier joiner, or picks a new block.
    """
    clusters, joiners = edges.shape[1] - 1, np.zeros(blocks.shape[1], np.int32)
    for draw in range(len(more)):
        opened, old = 0, edges[draw, clusters]
        for item in range(more[draw]):
            joined = item - opened
            if opens[draw, item]:
                blocks[draw, item] = clusters + opened
                opened += 1
                continue
            share = rng.random() * (old + joined + opened * gap)
            if share < old:
                block = np.searchsorted(edges[draw], share, side="right") - 1
            elif share - old < joined or opened == 0:
                block = joiners[min(int(share - old), joined - 1)]
            else:
                block = clusters + min(int((share - old - joined) / gap), opened - 1)
            blocks[draw, item] = joiners[joined] = block
