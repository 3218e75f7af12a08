"""Stirling numbers as `Doubles`: by the recurrence, or for a long row by the contour integral.

*The roundings.* The recurrence is ``S(m + 1, k) = ((m - k) + shift + k (1 - σ)) S(m, k) +
S(m, k - 1)``, where no term is negative. A step rounds five times: ``1 - σ``, its multiple, the
factor, the product and the sum. A shift adds one. Changes of scale are powers of two, and exact.
The contour's sums are kept only where they stay within the recurrence's ``5 n`` roundings.
"""

import math
from functools import partial

import numpy as np
from flint import arb
from gmpy2 import mpq

from ..arithmetic.certified import Balls
from ..arithmetic.compiling import compiled
from ..arithmetic.double_kernels import ZERO_EXPONENT, add_scaled, running_products
from ..arithmetic.doubles import Doubles
from ..arithmetic.workspace import nearest_double, working_precision
from ..guards.budget import cheapest
from . import prices
from .contour import Stretch, stretches
from .triangle import Run, Triangle, first_column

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
    # A step multiplies an entry by less than n² times these sizes; rescale before that overflows.
    sizes = abs(math.log2(gap)) + abs(math.log2(shift or 1))
    period = max(1, int(900 / (2 * math.log2(n + 2) + sizes + 2)))
    lag = 1 if shift else 0  # the kernel starts from one item in one block
    row = Doubles.of_kernel(_stirling(n + lag, ks[-1] + lag, gap, shift, period), (5 + lag) * n)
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
    sums = _mixed_stirling(*by_row.arrays, *by_depth.arrays, first, *start.arrays, k_max, gap)
    of_factors = by_row.roundings + by_depth.roundings + start.roundings + 5 * (last - first)
    return Doubles.of_kernel(sums, of_factors + 2 + (last - first))


@compiled
def _step(
    row: np.ndarray,
    out: np.ndarray,
    links: np.ndarray,
    m: int,
    k_max: int,
    gap: float,
    shift: float,
) -> None:
    """From row ``m`` to row ``m + 1``; ``links[k]`` converts the scale of ``k - 1`` to ``k``'s."""
    same, left, target, link = row[1:], row[:-1], out[1:], links[1:]
    first = 1 if shift == 0 else 0  # the blocks in the first entry
    last = (m - 1 + first) * 1.0
    for i in range(min(m + 1, k_max)):
        k = np.float64(np.int32(i + first))
        target[i] = same[i] * ((last - k) + shift + k * gap) + left[i] * link[i]


@compiled
def _rescale(row: np.ndarray, exponents: np.ndarray, links: np.ndarray, last: int) -> None:
    """Move each entry's power of two into ``exponents``, by its bits."""
    bits, link_bits = row.view(np.int64)[1:], links.view(np.int64)[1:]
    left, same = exponents[:-1], exponents[1:]
    for i in range(last):
        shift = (bits[i] >> 52) - 1023
        bits[i] -= shift << 52
        same[i] += shift
    for i in range(1, min(last + 1, len(same))):
        link_bits[i] = (1023 + left[i] - same[i]) << 52


@compiled
def _stirling(
    n: int, k_max: int, gap: float, shift: float, period: int
) -> tuple[np.ndarray, np.ndarray]:
    row, out, links = np.zeros(k_max + 1), np.zeros(k_max + 1), np.ones(k_max + 1)
    exponents = np.zeros(k_max + 1, np.int64)
    row[min(n, 1)] = 1.0
    for m in range(1, n):
        _step(row, out, links, m, k_max, gap, shift)
        row, out = out, row
        if m % period == 0:
            _rescale(row, exponents, links, min(m + 1, k_max))
    return row, exponents


@compiled
def _mixed_stirling(
    by_row: np.ndarray,
    row_exponents: np.ndarray,
    by_depth: np.ndarray,
    depth_exponents: np.ndarray,
    first: int,
    start: np.ndarray,
    start_exponents: np.ndarray,
    k_max: int,
    gap: float,
) -> tuple[np.ndarray, np.ndarray]:
    row, out, links = np.zeros(k_max + 1), np.zeros(k_max + 1), np.ones(k_max + 1)
    exponents = np.zeros(k_max + 1, np.int64)
    sums, scales = np.zeros(k_max + 1), np.full(k_max + 1, ZERO_EXPONENT)
    row[1 : len(start) + 1], exponents[1 : len(start) + 1] = start, start_exponents
    _rescale(row, exponents, links, len(start))
    backwards = by_depth[::-1].copy()
    backwards_exponents = depth_exponents[::-1].copy()
    into, into_scales, shifts = sums[1:], scales[1:], exponents[1:]
    for m in range(first, len(by_row)):
        numbers, factor, shift = row[1:], by_row[m], row_exponents[m]
        depths = backwards[len(by_depth) - m :]
        depth_shifts = backwards_exponents[len(by_depth) - m :]
        for i in range(min(m, k_max)):
            term, exponent = factor * depths[i] * numbers[i], shift + depth_shifts[i] + shifts[i]
            into[i], into_scales[i] = add_scaled(into[i], into_scales[i], term, exponent)
        _step(row, out, links, m, k_max, gap, 0.0)
        row, out = out, row
        _rescale(row, exponents, links, min(m + 1, k_max))
    return sums, scales
