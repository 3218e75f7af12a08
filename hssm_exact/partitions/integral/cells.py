"""The factor of each cell in doubles, as a function of the weight ``x`` of a table.

A cell of ``n`` customers has one table and ``e`` *extra* ones. Its factor is::

    Z(x) = Σ_e x**e S(n, 1 + e) / S(n, 1)

In a group without a discount that is ``(x + 1)_(n - 1) / (n - 1)!``, whose cost does not depend on
``n``. Otherwise it is summed from the ratios of neighbouring Stirling numbers. With the terms for
chances, the first two derivatives of ``log Z`` in ``log x`` are the mean and the variance of ``e``.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arithmetic.compiling import compiled, inlined
from ...arithmetic.log_rising import harmonic_sums, log_gamma, log_rising
from ...guards import costs
from ...guards.budget import foresee
from ...guards.costs import Cost
from ..table import Counts

_SHORT_SUM = 40  # customers; up to here the sum is quicker than the closed form
_CLOSED_FORM = -1
_LARGE = 1e100
#: A term so far below the sum ends it. The terms can rise again only at ``e = n - 1``, by a factor
#: of about ``n² / (1 - σ)``.
_NEGLIGIBLE = 1e-30


class Cells(NamedTuple):
    """The cells with more than one customer; cluster ``d`` has ``starts[d]`` to ``starts[d + 1]``.

    ``S(n, 2 + e) / S(n, 1 + e)`` is ``ratios[offsets[cell] + e]``. A cluster with ``e`` extra
    tables has the factor ``Γ(shapes[d] + e)``, where the shape is its cells less the top's σ.
    """

    starts: np.ndarray
    groups: np.ndarray
    sizes: np.ndarray
    offsets: np.ndarray
    ratios: np.ndarray
    shapes: np.ndarray
    twins: np.ndarray  # see `Counts.twins`

    @classmethod
    def of(cls, counts: Counts, top_gap: float, gaps: Sequence[float]) -> Cells:
        """A gap is ``1 - σ``, which keeps its digits where the discount is next to 1."""
        nonsingleton = counts.cells > 1
        groups, sizes = counts.rows[nonsingleton], counts.cells[nonsingleton]
        starts = np.searchsorted(counts.columns[nonsingleton], np.arange(counts.clusters + 1))
        cell_gaps = np.asarray(gaps)[groups]
        offsets, ratios = np.full(len(sizes), _CLOSED_FORM), np.empty(0)
        for gap in set(gaps):
            summed = (cell_gaps == gap) & ((sizes <= _SHORT_SUM) | (gap != 1))
            distinct, which = np.unique(sizes[summed], return_inverse=True)
            foresee("the Stirling numbers of the cells", price_ratios(distinct), "use no discount")
            offsets[summed] = len(ratios) + (np.cumsum(distinct) - distinct)[which]
            ratios = np.append(ratios, _stirling_ratios(tuple(distinct.tolist()), gap))
        shapes = np.diff(counts.starts) - 1 + top_gap
        return cls(starts, groups, sizes, offsets, ratios, shapes, counts.twins)

    def updates(self) -> float:
        """About so many make each cluster's factor once."""
        terms = np.where(self.offsets == _CLOSED_FORM, 0, self.sizes)
        return 20 * len(self.shapes) + np.maximum(terms, 40).sum()


def price_ratios(sizes: np.ndarray) -> Cost:
    """Of the rows of ratios for these sizes of cells."""
    return costs.doubles(2 * float(sizes.max(initial=0)) ** 2) + costs.memory(8.0 * sizes.sum())


@functools.lru_cache(maxsize=4)  # a search asks again, with another θ
def _stirling_ratios(sizes: tuple[int, ...], gap: float) -> np.ndarray:
    """The rows ``S(n, k + 1) / S(n, k)`` for ``k = 1..n``, end to end, for rising ``n``."""
    rows, largest = np.zeros(sum(sizes)), max(sizes, default=0)
    _fill_ratios(np.array(sizes, np.int64), gap, np.zeros(largest + 2), np.ones(largest + 2), rows)
    return rows


@compiled(lambda sizes, gap, q, *_: len(q) ** 2)
def _fill_ratios(
    sizes: np.ndarray, gap: float, q: np.ndarray, growth: np.ndarray, rows: np.ndarray
) -> None:
    """With ``q[k] = S(n, k - 1) / S(n, k)``, an entry grows in one step by ``n - k σ + q[k]``."""
    end, n = 0, 1
    for size in sizes:
        while n < size:
            for k in range(1, n + 1):
                growth[k] = (n - k) + k * gap + q[k]
            for k in range(1, n + 1):
                q[k] *= growth[k - 1] / growth[k]
            q[n + 1], n = growth[n], n + 1
        for k in range(n - 1):
            rows[end + k] = 1 / q[k + 2]
        end += n


@inlined
def cell_factor(ratios: np.ndarray, at: int, n: int, x: float) -> tuple[float, float, float, float]:
    """``Z(x)`` as a number and a logarithm to add to its own; then the mean and the variance."""
    if at == _CLOSED_FORM:
        big, small = max(x + 1, n), min(x + 1, n)  # the formula is symmetric in these
        first, second = harmonic_sums(x + 1, n - 1.0)
        log = log_rising(big, min(x, n - 1.0)) - log_gamma(small)
        return 1.0, log, x * first, max(x * (first - x * second), 0.0)
    term = total = 1.0
    log = first = second = e = 0.0
    for place in range(np.uint64(at), np.uint64(at + n - 1)):  # unsigned: no wrapping to test
        term, e = term * (ratios[place] * x), e + 1
        total, first, second = total + term, first + e * term, second + e * e * term
        if total > _LARGE:
            log += math.log(total)
            term, first, second, total = term / total, first / total, second / total, 1.0
        if term < _NEGLIGIBLE * total:
            break
    mean = first / total
    return total, log, mean, max(second / total - mean * mean, 0.0)


def cluster_factor(
    cells: Cells, d: int, weights: np.ndarray, u: float, moments: np.ndarray
) -> tuple[float, float, float]:
    """``Σ log Z(weights[group] u)`` over a cluster's cells, and their summed mean and variance.

    Each cell's own mean and variance go into a row of ``moments``.
    """
    ratios, offsets, sizes, groups = cells.ratios, cells.offsets, cells.sizes, cells.groups
    product, log_product, mean, variance = 1.0, 0.0, 0.0, 0.0
    first = cells.starts[d]
    for c in range(first, cells.starts[d + 1]):
        factor, log, cell_mean, cell_variance = cell_factor(
            ratios, offsets[c], sizes[c], weights[groups[c]] * u
        )
        moments[c - first, 0], moments[c - first, 1] = cell_mean, cell_variance
        product, log_product = product * factor, log_product + log
        mean, variance = mean + cell_mean, variance + cell_variance
        if product > _LARGE:
            product, log_product = 1.0, log_product + math.log(product)
    return log_product + math.log(product), mean, variance


def draw_extra_tables(
    ratios: np.ndarray, at: int, n: int, x: float, rng: np.random.Generator
) -> tuple[int, float]:
    """A cell's extra tables, with the terms of ``Z(x)`` for their chances; and ``log Z(x)``."""
    factor, log, _, _ = cell_factor(ratios, at, n, x)
    if at == _CLOSED_FORM:
        return _toss_coins(n, x, rng), log
    log_total = log + math.log(factor)
    left, term, scale = rng.random() * factor, 1.0, -log  # a term is ``term exp(scale)``
    unit = math.exp(scale) if log else 1.0
    for e in range(n - 1):
        left -= term * unit
        if left < 0:
            return e, log_total
        term *= ratios[at + e] * x
        if term > _LARGE:
            term, scale = 1.0, scale + math.log(term)
            unit = math.exp(scale)
    return n - 1, log_total


def _toss_coins(n: int, x: float, rng: np.random.Generator) -> int:
    """How many of the customers ``j = 1..n - 1`` open a table, each with chance ``x / (x + j)``.

    The chances fall. So once they are small, skip to the next success at the present chance, and
    keep it with the ratio of its own chance to that one.
    """
    tables, j = 0, 1.0
    while j < min(n, 8 * x):
        if rng.random() * (x + j) < x:
            tables += 1
        j += 1
    while j < n:
        later = j + np.floor(rng.standard_exponential() / math.log1p(x / j))
        if later < n and rng.random() * (x + later) < x + j:
            tables += 1
        j = later + 1
    return tables
