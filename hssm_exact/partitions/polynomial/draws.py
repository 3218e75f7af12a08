"""Independent draws of the tables, by walking a `ProductTree` from its root down.

Given a product's exponent, its split between the two factors has chances in proportion to the
products of their coefficients. So one pass draws every cell from the posterior, with no chain.
"""

import numpy as np

from ...arithmetic.compiling import compiled
from ...arithmetic.double_kernels import HALVINGS, ZERO_EXPONENT
from ...arithmetic.doubles import Doubles
from ...arithmetic.row import Row
from .product_tree import Cell, Column, Evaluation, Product


def draw_places(logs: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    """Indices, with chances in proportion to ``exp(logs)``: one row, or a row for each draw."""
    sums = np.cumsum(np.exp(logs - logs.max(axis=-1, keepdims=True)), axis=-1)
    levels = rng.random(size) * sums[..., -1]
    if sums.ndim == 1:
        return np.searchsorted(sums, levels, side="right")
    return (sums <= levels[:, None]).sum(axis=1)


class CellSampler:
    """A `Sampler`, from an evaluation in doubles, whose values have one row or one for each draw.

    ``weights`` has the remaining factor for each coefficient of the root.
    """

    def __init__(self, evaluation: Evaluation, weights: Row, cells: int) -> None:
        self._root, self._order, self._cells = evaluation.tree.root, evaluation.tree.order, cells
        self._logs = Doubles.of(evaluation.value(self._root)).logs() + Doubles.of(weights).logs()
        self._coefficients = {
            term: np.atleast_2d(*Doubles.of(row).arrays) for term, row in evaluation.values.items()
        }

    def __call__(self, size: int, rng: np.random.Generator) -> np.ndarray:
        tables = np.ones((self._cells, size), np.int32)
        # A term, the number of its first cell, and its exponent in each draw.
        waiting = [(self._root, 0, draw_places(self._logs, size, rng))]
        while waiting:
            term, leaf, totals = waiting.pop()
            if isinstance(term, Column):
                waiting.append((term.inner, leaf, totals))
            elif isinstance(term, Cell) and term.last:
                tables[self._order[leaf]] += totals // term.line.stride
            elif isinstance(term, Product) and term.last:
                left, right = self._coefficients[term.left], self._coefficients[term.right]
                in_left = _split(*left, *right, totals, rng.random(size))
                waiting.append((term.left, leaf, in_left))
                waiting.append((term.right, leaf + term.left.leaves, totals - in_left))
        return tables


@compiled(
    lambda a, *rest: 20 * len(rest[-1]) + 3 * a.shape[1] * min(len(rest[-1]), rest[1].shape[1])
)
def _split(
    a: np.ndarray,
    a_powers: np.ndarray,
    b: np.ndarray,
    b_powers: np.ndarray,
    totals: np.ndarray,
    uniforms: np.ndarray,
) -> np.ndarray:
    """For each total, a place ``i`` with a chance in proportion to ``a[i] b[total - i]``.

    A factor comes as mantissas and powers of 2. Draws with the same total are linked in a list,
    and share their running sums as long as they have the same rows of the factors.
    """
    a_length, b_length = a.shape[1], b.shape[1]
    heads, links = np.full(a_length + b_length, -1), np.empty(len(totals), np.int64)
    for draw, total in enumerate(totals):
        links[draw], heads[total] = heads[total], draw
    sums, chosen = np.empty(a_length), np.empty_like(totals)
    for total, draw in enumerate(heads):
        low, high = max(0, total - b_length + 1), min(a_length, total + 1)
        summed_rows = (-1, -1)
        while draw >= 0:
            r, s = min(draw, len(a) - 1), min(draw, len(b) - 1)
            if (r, s) != summed_rows:
                summed_rows, peak, running = (r, s), 2 * ZERO_EXPONENT, 0.0
                for i in range(low, high):
                    peak = max(peak, a_powers[r, i] + b_powers[s, total - i])
                for i in range(low, high):
                    gap = peak - a_powers[r, i] - b_powers[s, total - i]
                    running += a[r, i] * b[s, total - i] * HALVINGS[min(gap, 999)]
                    sums[i] = running
            level = uniforms[draw] * sums[high - 1]
            chosen[draw] = low + np.searchsorted(sums[low : high - 1], level, "right")
            draw = links[draw]
    return chosen
