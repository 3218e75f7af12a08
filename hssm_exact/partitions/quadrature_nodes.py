"""`Integrand`: the product of `Quadrature` in doubles, at many nodes of its grid at once.

`quadrature` has the formula and the bounds. The rows are `Doubles`, which count their roundings.
"""

from __future__ import annotations

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arithmetic.doubles import FLOATS, Doubles
from ..arithmetic.interface import Arithmetic
from ..arithmetic.row import Row
from .polynomial.draws import CellSampler, draw_places
from .polynomial.product_tree import Evaluation, Factor, ProductTree

_ENTRIES_A_BATCH = 1 << 18


@dataclass(frozen=True, eq=False)
class PowersAtNodes:
    """The `Factor` of a group that is an axis: the powers of its ``θ``, a row for each node."""

    axis: int
    thetas: Row

    def values(self, ar: Arithmetic, row_ar: Arithmetic, most: int) -> Doubles:
        thetas = Doubles.of(self.thetas).pick(np.arange(len(self.thetas))[:, None])
        powers = [Doubles.scaled(np.ones((len(self.thetas), 1)), 0, 0)]
        while len(powers) < most:
            powers.append(powers[-1] * thetas)
        return Doubles.joined(powers)


class _AtNodes(Evaluation):
    """Every value that depends on an axis has a row for each of the ``nodes``."""

    nodes: np.ndarray

    def at(self, nodes: np.ndarray) -> _AtNodes:
        """The evaluation for these nodes, which shares this one's tables."""
        other = copy.copy(self)
        other.nodes, other.values = nodes, {}
        return other

    def factor(self, factor: Factor, most: int) -> Row:
        table = Doubles.of(super().factor(factor, most))
        if not isinstance(factor, PowersAtNodes):
            return table
        rows = self.nodes[:, factor.axis]
        return Doubles(table.mantissas[rows], table.exponents[rows], table.roundings)


class Integrand:
    """The product against the ``top``'s weights. Each axis has a weight for each of its nodes."""

    def __init__(self, tree: ProductTree, ar: Arithmetic, top: Row, weights: Sequence[Row]) -> None:
        self._top = Doubles.of(top)
        self._weights = [Doubles.of(row) for row in weights]
        self._evaluation = _AtNodes(tree, ar, FLOATS)

    def log_bounds(self, stride: int) -> np.ndarray:
        """Upper bounds on the logarithm at every node, from the values at every ``stride``-th."""
        shape = tuple((len(weights) - 1) // stride + 1 for weights in self._weights)
        nodes = stride * np.argwhere(np.ones(shape, bool))
        logs = [self._terms(batch).summed(axis=1).logs() for batch in self._batches(nodes)]
        bounds = np.concatenate(logs).reshape(shape)
        for weights in self._weights:  # interpolate along the first axis, which then goes last
            below, share = np.divmod(np.arange(len(weights)), stride)
            moved = np.moveaxis(bounds, 0, -1)
            left, right = moved[..., below], moved[..., np.minimum(below + 1, moved.shape[-1] - 1)]
            with np.errstate(invalid="ignore"):
                bounds = left + (right - left) * (share / stride) + weights.logs()
        return bounds

    def total(self, nodes: np.ndarray) -> tuple[Doubles, np.ndarray]:
        """The weighted sum over ``nodes``, by extra tables; and the logarithm of each part."""
        sums, logs = [], []
        for batch in self._batches(nodes):
            terms = self._terms(batch)
            for axis, weights in enumerate(self._weights):
                terms *= weights.pick(np.broadcast_to(batch[:, axis, None], terms.mantissas.shape))
            sums.append(terms.summed(axis=0))
            logs.append(terms.summed(axis=1).logs())
        return sum(sums[1:], sums[0]), np.concatenate(logs)

    def draw(
        self, nodes: np.ndarray, logs: np.ndarray, cells: int, size: int, rng: np.random.Generator
    ) -> np.ndarray:
        """The tables of each cell, each draw at a node that is picked by its part of the total."""
        batches = self._batches(nodes[draw_places(logs, size, rng)])
        samplers = (
            (CellSampler(self._evaluation.at(x), self._top, cells), len(x)) for x in batches
        )
        return np.hstack([sampler(count, rng) for sampler, count in samplers])

    def _batches(self, nodes: np.ndarray) -> Iterator[np.ndarray]:
        size = max(1, _ENTRIES_A_BATCH // len(self._top))
        return (nodes[start : start + size] for start in range(0, len(nodes), size))

    def _terms(self, nodes: np.ndarray) -> Doubles:
        return self._top * self._evaluation.at(nodes).value(self._evaluation.tree.root)
