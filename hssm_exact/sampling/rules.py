"""Seating rules as plain data, and how each seats a batch."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np

from ..arithmetic.interface import Kind
from ..arithmetic.workspace import nearest_double
from ..combinatorics.partitions import about_how_many_shapes
from ..counts.components import Components
from ..guards import costs
from ..guards.costs import Cost
from ..guards.errors import InputError, TooLargeError
from ..levels.gibbs import GibbsLevel
from ..levels.level import Level
from ..levels.product import ProductLevel

_NO_TABLE = np.zeros((0, 0))
_NO_BOUND = 2**62


class Seats(NamedTuple):
    """Where each row's next labels go: into ``labels`` from column ``starts``, from ``totals`` up.

    An array without columns asks for counts alone.
    """

    labels: np.ndarray
    starts: np.ndarray
    totals: np.ndarray

    @classmethod
    def empty(cls, labels: np.ndarray) -> Seats:
        return cls(labels, np.zeros(len(labels), np.int64), np.zeros(len(labels), np.int64))


@dataclass(frozen=True, eq=False)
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

    def price(self, size: float, customers: int) -> Cost:
        """Of seating ``size`` rows."""
        return costs.doubles(customers * (6 * size + 40))

    def seat(self, sizes: np.ndarray, seats: Seats, rng: np.random.Generator) -> np.ndarray:
        """Seat ``sizes[row, group]`` customers, and give the number of tables of each."""
        from .kernels import LANES, seat

        seeds = rng.integers(2**64, size=(3, LANES), dtype=np.uint64)
        return seat(self.gap, self.most, self.opening, self.whole, self.table, sizes, *seats, seeds)


@dataclass(frozen=True, eq=False)
class ShapeRule:
    """Any EPPF: ``predictive(shape)`` gives a weight for each block, then the new block's.

    The rows advance together, and the function is called once for each shape that turns up.
    """

    predictive: Callable[[tuple[int, ...]], np.ndarray]
    price_a_call: Cost
    _known: dict[tuple[int, ...], np.ndarray] = field(default_factory=dict)

    compiled = False
    most = _NO_BOUND

    def price(self, size: float, customers: int) -> Cost:
        """Of seating ``size`` rows."""
        calls = min(size, about_how_many_shapes(customers) / 8) * customers
        return self.price_a_call * calls + costs.calls(size * customers * (2 + customers / 100))

    def weights_by_size(self, shape: tuple[int, ...]) -> np.ndarray:
        """The weight of a block of each size; size 0 stands for the new block."""
        if shape not in self._known:
            weights = np.zeros(sum(shape) + 1)
            weights[[*shape, 0]] = self.predictive(shape) if shape else 1
            self._known[shape] = weights
        return self._known[shape]

    def _weights(self, blocks: np.ndarray) -> np.ndarray:
        """`weights_by_size` for each entry, where a row has the sizes of one partition's blocks."""
        decreasing = np.sort(blocks)[:, ::-1].copy()
        as_bytes = decreasing.view(f"V{decreasing[0].nbytes}")[:, 0]  # so that rows sort quickly
        _, examples, which = np.unique(as_bytes, return_index=True, return_inverse=True)
        shapes = (tuple(filter(None, row)) for row in decreasing[examples].tolist())
        by_size = np.array([self.weights_by_size(shape) for shape in shapes])
        return by_size[which[:, None], blocks]

    def seat(self, sizes: np.ndarray, seats: Seats, rng: np.random.Generator) -> np.ndarray:
        """Seat ``sizes[row, group]`` customers, and give the number of tables of each."""
        (labels, starts, totals), counts = seats, []
        for group in sizes.T:
            blocks = np.zeros((len(group), group.max(initial=0) + 1), np.int64)
            tables = np.zeros_like(group)
            for n in range(group.max(initial=0)):
                rows = np.flatnonzero(group > n)
                present = blocks[rows, : tables.max() + 1]
                weights = self._weights(present)
                weights[np.arange(present.shape[1]) > tables[rows, None]] = 0
                edges = weights.cumsum(axis=1)
                chosen = (edges <= rng.random((len(rows), 1)) * edges[:, -1:]).sum(axis=1)
                if labels.shape[1]:
                    labels[rows, starts[rows] + n] = totals[rows] + chosen
                blocks[rows, chosen] += 1
                tables[rows] = np.maximum(tables[rows], chosen + 1)
            starts += group
            totals += tables
            counts.append(tables)
        return np.column_stack(counts)


Rule: TypeAlias = GibbsRule | ShapeRule

#: Every item opens a table, so that a node hands up what it gets.
EACH_ALONE = GibbsRule(1.0, _NO_BOUND, (1.0, 0.0, 0.0), (1.0, 0.0, 0.0))


def seating_rule(level: Level, n: int, whole: bool = False) -> Rule:
    """The rule for up to ``n`` customers.

    Unless ``whole``, it may leave out numbers of tables that no prior draw would ever reach.
    """
    if Kind.SYMBOLIC in level.kind:
        raise InputError(f"sampling needs rational parameters, got {level.family}")
    n = max(n, 1)
    if not isinstance(level, GibbsLevel):
        return ShapeRule(*level.predictive_floats(n))
    gap = nearest_double(1 - level.sigma)
    if not 1e-100 < gap < 1e100:
        raise TooLargeError("sampling needs 1 - sigma between 1e-100 and 1e100")
    most, limit = level.count_range(n)[1], level.family._limit
    if isinstance(limit, Components) and not whole:
        most = limit._reach(most)
    if isinstance(level, ProductLevel):
        return _from_factors(level, gap, most)
    from ..levels.seating_chances import seating_chances

    chances, _ = seating_chances(level, range(1, n), range(1, most + 1))
    return GibbsRule(gap, most, table=np.pad(np.nan_to_num(chances[0]), ((1, 0), (1, 0))))


def _from_factors(level: ProductLevel, gap: float, most: int) -> GibbsRule:
    opening, _, whole = level.factors
    a, b, c, x, y, z = (nearest_double(t) for p in (opening, whole) for t in (*p, 0, 0)[:3])
    if not 1e-100 < x < 1e100:
        raise TooLargeError(f"the seating weights of {level.family} are out of the sampler's range")
    return GibbsRule(gap, min(most, _NO_BOUND), (a, b, c), (x, y, z))
