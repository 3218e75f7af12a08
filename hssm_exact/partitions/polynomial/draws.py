"""Independent draws of the tables, by walking a `ProductTree` from its root down.

Given a product's exponent, its split between the two factors has chances in proportion to the
products of their coefficients. So one pass draws every cell from the posterior, with no chain.
"""

import numpy as np

from ...arithmetic.compiling import compiled
from ...arithmetic.double_kernels import HALVINGS, ZERO_EXPONENT
from ...arithmetic.doubles import Doubles
from ...arithmetic.row import Row
from .product_tree import Cell, Column, Evaluation, Product, Subproduct

_FAINT = 90  # bits under the likeliest split, from which a uniform double cannot pick one


def draw_places(logs: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    """Indices, with chances in proportion to ``exp(logs)``: one row, or a row for each draw."""
    sums = np.cumsum(np.exp(logs - logs.max(axis=-1, keepdims=True)), axis=-1)
    levels = rng.random(size) * sums[..., -1]
    if sums.ndim == 1:
        return np.searchsorted(sums, levels, side="right")
    return (sums <= levels[:, None]).sum(axis=1)


class CellSampler:
    """A `Sampler`, from an evaluation in doubles, whose values have one row or one for each draw.

    ``weights`` has the remaining factor for each coefficient of the root. The places drawn for the
    waiting terms are kept on a stack, and each of the ``steps`` starts with a height on it. A
    cell's step then has its number and its stride. A product's has -1, and where each factor's
    coefficients start and stop.
    """

    def __init__(self, evaluation: Evaluation, weights: Row, cells: int) -> None:
        root, order = evaluation.tree.root, evaluation.tree.order
        steps: list[tuple[int, ...]] = []
        spans: dict[Subproduct, tuple[int, int]] = {root: (0, len(root))}
        waiting, end = [(root, 0)], len(root)
        while waiting:
            term, leaf = waiting.pop()
            if isinstance(term, Column):
                waiting.append((term.inner, leaf))
            elif isinstance(term, Cell) and term.last:
                steps.append((len(waiting), order[leaf], term.line.stride, 0, 0, 0))
            elif isinstance(term, Product) and term.last:
                for factor in (term.left, term.right):
                    if factor not in spans:
                        spans[factor] = end, end + len(factor)
                        end += len(factor)
                steps.append((len(waiting), -1, *spans[term.left], *spans[term.right]))
                waiting += [(term.left, leaf), (term.right, leaf + term.left.leaves)]
        values = [Doubles.of(evaluation.value(term)) for term in spans]
        self._logs = values[0].logs() + Doubles.of(weights).logs()
        self._steps, self._cells = np.array(steps, np.int64).reshape(-1, 6), cells
        rows = len(np.atleast_2d(self._logs))
        self._coefficients = [
            np.hstack([np.broadcast_to(x, (rows, x.shape[-1])) for x in arrays]).copy(order="C")
            for arrays in zip(*(value.arrays for value in values), strict=True)
        ]

    def __call__(self, size: int, rng: np.random.Generator) -> np.ndarray:
        tables = np.ones((self._cells, size), np.int32)
        _walk(self._steps, *self._coefficients, draw_places(self._logs, size, rng), rng, tables)
        return tables


@compiled
def _walk(
    steps: np.ndarray,
    mantissas: np.ndarray,
    exponents: np.ndarray,
    places: np.ndarray,
    rng: np.random.Generator,
    tables: np.ndarray,
) -> None:
    stack = np.empty((steps[:, 0].max() + 2 if len(steps) else 1, len(places)), np.int64)
    stack[0] = places
    for step in steps:
        height, cell = step[0], step[1]
        totals = stack[height].copy()
        if cell >= 0:
            stride = step[2]
            for draw, total in enumerate(totals):
                tables[cell, draw] += total if stride == 1 else total // stride
        else:
            _split(mantissas, exponents, step[2:], totals, rng.random(len(totals)), stack[height])
            for draw, total in enumerate(totals):
                stack[height + 1, draw] = total - stack[height, draw]


@compiled
def _split(
    mantissas: np.ndarray,
    exponents: np.ndarray,
    spans: np.ndarray,
    totals: np.ndarray,
    uniforms: np.ndarray,
    chosen: np.ndarray,
) -> None:
    """Choose for each total a place ``i`` in the first factor, and so ``total - i`` in the second.

    Draws with the same total are linked in a list, and share one table of running sums.
    """
    a, a_length, b, b_length = spans[0], spans[1] - spans[0], spans[2], spans[3] - spans[2]
    heads, links = np.full(a_length + b_length, -1), np.empty(len(totals), np.int64)
    for draw, total in enumerate(totals):
        links[draw], heads[total] = heads[total], draw
    sums = np.empty(a_length)
    for total, draw in enumerate(heads):
        low = high = row = -1
        while draw >= 0:
            if row != min(draw, len(mantissas) - 1):
                low, high = max(0, total - b_length + 1), min(a_length, total + 1)
                row, peak, running = min(draw, len(mantissas) - 1), 2 * ZERO_EXPONENT, 0.0
                for i in range(low, high):
                    peak = max(peak, exponents[row, a + i] + exponents[row, b + total - i])
                while exponents[row, a + low] + exponents[row, b + total - low] < peak - _FAINT:
                    low += 1
                while (
                    exponents[row, a + high - 1] + exponents[row, b + total - high + 1]
                    < peak - _FAINT
                ):
                    high -= 1
                for i in range(low, high):
                    gap = peak - exponents[row, a + i] - exponents[row, b + total - i]
                    weight = mantissas[row, a + i] * mantissas[row, b + total - i]
                    sums[i] = running = running + weight * HALVINGS[min(gap, 999)]
            level, place, length = uniforms[draw] * sums[high - 1], low, high - low
            while length > 1:  # a bisection without a branch that could be mispredicted
                half = length // 2
                place += half if sums[place + half - 1] <= level else 0
                length -= half
            chosen[draw], draw = place, links[draw]
