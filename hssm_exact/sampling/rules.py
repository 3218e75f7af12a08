"""Seating rules as plain data, and how each seats a batch."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from ..combinatorics.partitions import about_how_many_shapes

_NO_TABLE = np.zeros((0, 0))


@dataclass(frozen=True)
class GibbsRule:
    """A table of size ``c`` has weight ``c - 1 + gap``, where ``gap = 1 - σ``.

    With ``n`` customers at ``k < most`` tables, the next opens one with chance ``table[n, k]`` or,
    without a table, ``opening(k - 1) / whole(n - 1)``, for polynomials of degree two at most.
    """

    gap: float
    most: int
    opening: tuple[float, float, float] = (0.0, 0.0, 0.0)
    whole: tuple[float, float, float] = (0.0, 0.0, 0.0)
    table: np.ndarray = field(default_factory=lambda: _NO_TABLE)

    compiled = True

    def seconds(self, size: int, customers: int) -> float:
        """About how long it takes to seat ``size`` rows."""
        return customers * (3e-9 * size + 2e-8)

    def seat(self, sizes: np.ndarray, labels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Seat ``sizes[row, group]`` customers, numbering the tables through all groups."""
        from .kernels import LANES, seat

        seeds = rng.integers(2**64, size=(3, LANES), dtype=np.uint64)
        return seat(self.gap, self.most, self.opening, self.whole, self.table, sizes, labels, seeds)

    def count(self, sizes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The number of tables in each row."""
        return self.seat(sizes, np.empty((len(sizes), 0), np.int32), rng)


@dataclass(frozen=True)
class ShapeRule:
    """Any EPPF: ``predictive(shape)`` gives a weight for each block, then the new block's.

    The rows advance together, and the function is called once for each shape that turns up.
    """

    predictive: Callable[[tuple[int, ...]], Any]
    seconds_a_call: float
    _known: dict[tuple[int, ...], np.ndarray] = field(default_factory=dict)

    compiled = False

    def seconds(self, size: int, customers: int) -> float:
        """About how long it takes to seat ``size`` rows."""
        calls = min(size, about_how_many_shapes(customers) / 8) * customers
        return calls * self.seconds_a_call + size * customers * (2e-6 + 1e-8 * customers)

    def weights_by_size(self, shape: tuple[int, ...]) -> np.ndarray:
        """The weight of a block of each size; size 0 stands for the new block."""
        if shape not in self._known:
            weights = np.zeros(sum(shape) + 1)
            weights[[*shape, 0]] = self.predictive(shape) if shape else 1
            self._known[shape] = weights
        return self._known[shape]

    def seat(self, sizes: np.ndarray, labels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Seat ``sizes[row, group]`` customers, numbering the tables through all groups."""
        starts, totals = np.zeros(len(sizes), np.int64), np.zeros(len(sizes), np.int64)
        for group in sizes.T:
            blocks = np.zeros((len(group), group.max(initial=0) + 1), np.int64)
            tables, states = np.zeros_like(group), np.zeros_like(group)
            known: list[tuple[int, ...]] = [()]
            for n in range(group.max(initial=0)):
                rows = np.flatnonzero(group > n)
                present = blocks[rows, : tables.max() + 1]
                by_size = np.array([self.weights_by_size(shape) for shape in known])
                weights = by_size[states[rows, None], present]
                weights[np.arange(present.shape[1]) > tables[rows, None]] = 0
                edges = weights.cumsum(axis=1)
                chosen = (edges <= rng.random((len(rows), 1)) * edges[:, -1:]).sum(axis=1)
                labels[rows, starts[rows] + n] = totals[rows] + chosen
                moves = states[rows] * (n + 1) + blocks[rows, chosen]
                blocks[rows, chosen] += 1
                tables[rows] += chosen == tables[rows]
                going_on = group[rows] > n + 1
                known, states[rows[going_on]] = _advance(known, moves[going_on], n + 1)
            starts, totals = starts + group, totals + tables
        return totals

    def count(self, sizes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The number of tables in each row."""
        return self.seat(sizes, np.empty((len(sizes), sizes.sum(axis=1).max()), np.int32), rng)


def _advance(
    shapes: list[tuple[int, ...]], moves: np.ndarray, base: int
) -> tuple[list[tuple[int, ...]], np.ndarray]:
    """The shapes after ``moves``, each ``state * base + size of the block joined``."""
    distinct, inverse = np.unique(moves, return_inverse=True)
    numbers: dict[tuple[int, ...], int] = {}
    states = []
    for state, size in (divmod(move, base) for move in distinct.tolist()):
        grown = [*shapes[state], 0]
        grown[grown.index(size)] += 1  # the first of its size, so the order stays decreasing
        states.append(numbers.setdefault(tuple(filter(None, grown)), len(numbers)))
    return list(numbers), np.array(states, np.int64)[inverse]


Rule: TypeAlias = GibbsRule | ShapeRule
