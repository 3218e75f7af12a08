"""Stirling numbers as `Doubles`: by the recurrence, or for a long row by the contour integral.

*The roundings.* The recurrence is ``S(m + 1, k) = ((m - k) + shift + k (1 - σ)) S(m, k) +
S(m, k - 1)``, where no term is negative. A step rounds five times: ``1 - σ``, its multiple, the
factor, the product and the sum. A shift adds one. Changes of scale are powers of two, and exact.
The contour's sums are kept only where they stay within the recurrence's ``5 n`` roundings.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from flint import arb
from gmpy2 import mpq

from ..arithmetic.certified import Balls
from ..arithmetic.compiling import compiled, inlined
from ..arithmetic.double_kernels import ZERO_EXPONENT, add_scaled, running_products
from ..arithmetic.doubles import Doubles
from ..arithmetic.workspace import nearest_double, working_precision
from ..guards.budget import cheapest
from . import prices
from .contour import Stretch, stretches
from .triangle import Run, Triangle, first_column, steps_within_range

_BITS = 56  # of the contour's rule, a little past a double's


def window_in_doubles(triangle: Triangle, n: int, ks: range) -> Doubles:
    """``S(n, k)`` for ``k`` in ``ks``, which end between 1 and ``n``, in a positive triangle."""
    methods = [
        (prices.compiled_recurrence(n, ks[-1]), partial(_by_recurrence, triangle, n, ks)),
        (prices.contour_in_doubles(n, ks), partial(_by_contour, triangle, n, ks)),
    ]
    return cheapest(f"a row of Stirling numbers at n = {n}", methods, "ask for fewer entries")


def _by_recurrence(triangle: Triangle, n: int, ks: range) -> Doubles:
    gap, shift = nearest_double(1 - triangle.sigma), nearest_double(triangle.shift)
    period = steps_within_range(n, gap, shift)
    lag = 1 if shift else 0  # the kernel starts from one item in one block
    rows = _Rows.empty(ks[-1] + lag)
    rows.entries[0, 1] = 1.0
    _stirling(rows, n + lag, gap, shift, period)
    row = Doubles.scaled(rows.entries[(n + lag - 1) % 2], rows.exponents, (5 + lag) * n)
    return row.shifted(-ks.start - lag)


def _by_contour(triangle: Triangle, n: int, ks: range) -> Doubles:
    first = max(ks.start, 1)
    log_cancellation = min(max(math.log(n / 1000), 1), 8)  # what the bound leaves for cancellation
    run = Run(n, first, ks.stop - first)
    parts = [_stretch_floats(part) for part in stretches(triangle, run, log_cancellation)]
    if ks.start == 0:
        with working_precision(2 * _BITS):
            parts.insert(0, Doubles.of(first_column(Balls(2 * _BITS, _BITS), triangle, n)))
    return Doubles.joined(parts)


def _stretch_floats(stretch: Stretch) -> Doubles:
    """The sum in doubles may err by ``n u``; if it could err by more, it is done in balls.

    Its factor ``exp(level + slope i) n! / k!`` takes three roundings for each step in ``k``.
    """
    n, k, size, _ = stretch.run
    with working_precision(stretch.working_bits(_BITS)):
        heights = stretch.mean_heights(_BITS)
        sums, error = heights.doubles()
        if not error <= n * 2.0**-53:
            return Doubles.of(stretch.numbers(Balls(_BITS + 8, _BITS)))
        log_first = heights.level + heights.slope * heights.places.start
        first = (log_first + arb(n + 1).lgamma() - arb(k + 1).lgamma()).exp()
        scales = Doubles.of([first, heights.slope.exp()])
    steps = Doubles.of_kernel(running_products(scales.mantissas[1] / np.arange(k + 1, k + size)), 0)
    exponents = steps.exponents + scales.exponents[0] + scales.exponents[1] * np.arange(size)
    roundings = error * 2.0**53 + (2 + scales.roundings) * size + 2
    return Doubles.scaled(steps.mantissas * sums * scales.mantissas[0], exponents, roundings)


def mixed_stirling(by_row: Doubles, by_depth: Doubles, k_max: int, sigma: mpq) -> Doubles:
    """``Σ_m by_row[m] by_depth[m - k] S(m, k)`` for ``k = 0..k_max``, where ``by_row[0]`` is 0.

    A term has its factors' roundings, two for the products, and one for each row of the sum.
    """
    first, last = max(1, int(np.argmax(by_row.mantissas != 0))), len(by_row) - 1
    start = window_in_doubles(Triangle(sigma), first, range(1, min(first, k_max) + 1))
    gap = nearest_double(1 - sigma)
    rows, backwards = _Rows.empty(k_max), by_depth.flipped().arrays
    rows.entries[0, 1 : len(start) + 1], rows.exponents[1 : len(start) + 1] = start.arrays
    sums = np.zeros(k_max + 1), np.full(k_max + 1, ZERO_EXPONENT)
    _mixed_stirling(rows, first, *by_row.arrays, *backwards, gap, *sums)
    of_factors = by_row.roundings + by_depth.roundings + start.roundings + 5 * (last - first)
    return Doubles.of_kernel(sums, of_factors + 2 + (last - first))


class _Rows(NamedTuple):
    """Two rows of ``entries``, which take turns as the last and the next.

    Column ``k`` is scaled by ``2**exponents[k]``, and ``links[k]`` converts from column ``k - 1``.
    """

    entries: np.ndarray
    exponents: np.ndarray
    links: np.ndarray

    @classmethod
    def empty(cls, k_max: int) -> "_Rows":
        return cls(np.zeros((2, k_max + 1)), np.zeros(k_max + 1, np.int64), np.ones(k_max + 1))


@inlined
def _step(rows: _Rows, turn: int, m: int, gap: float, shift: float) -> None:
    """From row ``m``, which is in ``entries[turn]``, to row ``m + 1``."""
    left = rows.entries[turn]
    same, target, link = left[1:], rows.entries[1 - turn][1:], rows.links[1:]
    first = 1 if shift == 0 else 0  # the blocks in the first entry
    last = (m - 1 + first) * 1.0
    for i in range(min(m + 1, len(link))):
        k = np.float64(np.int32(i + first))
        target[i] = same[i] * ((last - k) + shift + k * gap) + left[i] * link[i]


@inlined
def _rescale(rows: _Rows, turn: int, last: int) -> None:
    """Move the power of two of each entry up to ``last`` into its column's exponent."""
    row, link, left, same = (
        rows.entries[turn][1:],
        rows.links[1:],
        rows.exponents,
        rows.exponents[1:],
    )
    for i in range(min(last, len(row))):
        bits = np.float64(row[i]).view(np.int64)
        shift = (bits >> 52) - 1023
        row[i] = np.int64(bits - (shift << 52)).view(np.float64)
        same[i] += shift
    for i in range(1, min(last + 1, len(row))):
        link[i] = np.int64((1023 + left[i] - same[i]) << 52).view(np.float64)


@compiled(lambda rows, n, *_: len(rows.links) * (2 * n - len(rows.links)) + 20 * n)
def _stirling(rows: _Rows, n: int, gap: float, shift: float, period: int) -> None:
    """From row 1 to row ``n``."""
    for m in range(1, n):
        _step(rows, (m - 1) % 2, m, gap, shift)
        if m % period == 0:
            _rescale(rows, m % 2, m + 1)


@compiled(lambda rows, first, by_row, *_: (len(by_row) - first) * (8 * len(rows.links) + 50))
def _mixed_stirling(
    rows: _Rows,
    first: int,
    by_row: np.ndarray,
    row_exponents: np.ndarray,
    backwards: np.ndarray,
    backwards_exponents: np.ndarray,
    gap: float,
    sums: np.ndarray,
    scales: np.ndarray,
) -> None:
    """Add the terms from row ``first`` on to the ``sums``. The factors by depth run backwards."""
    into, into_scales, shifts = sums[1:], scales[1:], rows.exponents[1:]
    for m in range(first, len(by_row)):
        turn = (m - first) % 2
        _rescale(rows, turn, m)
        numbers, factor, shift = rows.entries[turn][1:], by_row[m], row_exponents[m]
        depths = backwards[len(backwards) - m :]
        depth_shifts = backwards_exponents[len(backwards) - m :]
        for i in range(min(m, len(into))):
            term, exponent = factor * depths[i] * numbers[i], shift + depth_shifts[i] + shifts[i]
            into[i], into_scales[i] = add_scaled(into[i], into_scales[i], term, exponent)
        _step(rows, turn, m, gap, 0.0)
