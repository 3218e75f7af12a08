"""Compiled float64 laws. Every entry has an exponent of its own, so none underflows.

All terms are positive, so each rounding adds at most ``u = 2**-53`` to a relative error. A step of
the Stirling recurrence rounds five times (``1 - σ``, its multiple, the factor, the product and
the sum), and a weight ``V(n, k)`` twice for each of its ``2n`` factors: ``9 n u`` for a flat law.
Adding groups, a second level and a tail sum stay within ``24 n u``, for ``n`` customers in all.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from flint import arb
from gmpy2 import mpq

from ..arithmetic.compiling import compiled
from ..arithmetic.rationals import RATIONALS, height
from ..arithmetic.row import polynomial_values
from ..arithmetic.workspace import nearest_double

_NOTHING = -(1 << 60)  # the exponent of zero
_HALVINGS = 2.0 ** -np.arange(1000)


class Scaled(NamedTuple):
    """The numbers ``mantissas * 2**exponents``; a mantissa is 0 or in ``[1/2, 1)``."""

    mantissas: np.ndarray
    exponents: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, exponents: np.ndarray | int = 0) -> Scaled:
        """Normalise ``values * 2**exponents``."""
        mantissas, shifts = np.frexp(values)
        return cls(mantissas, np.where(values == 0, _NOTHING, shifts + np.int64(0) + exponents))

    @classmethod
    def from_balls(cls, balls: Iterable[arb]) -> Scaled:
        """Round the midpoints."""
        pairs = [tuple(map(int, ball.mid().man_exp())) for ball in balls]
        values = np.array([m / (1 << m.bit_length()) for m, _ in pairs])
        return cls.of(values, np.array([e + m.bit_length() for m, e in pairs]))

    def pick(self, index: np.ndarray | slice) -> Scaled:
        """Some of the entries."""
        return Scaled(self.mantissas[index], self.exponents[index])

    def after_zero(self) -> Scaled:
        """The entries, each moved up one place."""
        return Scaled(np.append(0.0, self.mantissas), np.append(_NOTHING, self.exponents))

    def times(self, other: Scaled) -> Scaled:
        """The product, entry by entry."""
        return Scaled.of(self.mantissas * other.mantissas, self.exponents + other.exponents)

    def over(self, other: Scaled) -> Scaled:
        """The quotient, entry by entry."""
        return Scaled.of(self.mantissas / other.mantissas, self.exponents - other.exponents)

    def convolve(self, other: Scaled, length: int) -> Scaled:
        """The product as polynomials, cut to ``length`` coefficients."""
        length = min(length, len(self.mantissas) + len(other.mantissas) - 1)
        return Scaled.of(*_convolve(*self, *other, length))

    def cumulative(self) -> Scaled:
        """The running sums."""
        return Scaled.of(*_cumulative(*map(np.ascontiguousarray, self)))

    def values(self) -> np.ndarray:
        """As plain doubles, which may underflow."""
        with np.errstate(under="ignore"):
            return np.ldexp(self.mantissas, np.maximum(self.exponents, -2000).astype(np.int32))

    def logs(self) -> np.ndarray:
        """The natural logarithms."""
        with np.errstate(divide="ignore"):
            return np.log(self.mantissas) + self.exponents * math.log(2)


def in_range(*parameters: mpq) -> bool:
    """Whether the parameters are moderate, and short enough that no sum of them underflows."""
    return all(height(x) <= 300 and (x == 0 or 2**-100 < abs(x) < 2**100) for x in parameters)


def running_products(coefficients: Sequence[mpq], count: int) -> Scaled:
    """``1, p(0), p(0) p(1), ...``, ``count + 1`` of them, from correctly rounded factors."""
    row = RATIONALS.row(map(mpq, coefficients))
    integers, denominator = [int(c) for c in row.numerators], int(row.denominator)
    if denominator + sum(abs(c) * (count + 1) ** i for i, c in enumerate(integers)) < 2**53:
        values = np.polyval(integers[::-1], np.arange(count, dtype=np.float64))  # without rounding
    else:
        values = polynomial_values(integers, count)
    return Scaled.of(*_running_products((values / denominator).astype(np.float64)))


def stirling_floats(n: int, top: int, sigma: mpq) -> Scaled:
    """``S(n, k)`` for ``k = 0..top``."""
    gap = nearest_double(1 - sigma)
    # A step multiplies an entry by less than n² max(gap, 1/gap); rescale before that overflows.
    period = max(1, int(900 / (2 * math.log2(n + 2) + abs(math.log2(gap)) + 1)))
    return Scaled.of(*_stirling(n, top, gap, period))


def mixed_stirling(by_row: Scaled, by_depth: Scaled, top: int, sigma: mpq) -> Scaled:
    """``Σ_m by_row[m] by_depth[m - k] S(m, k)`` for ``k = 0..top``, from ``m = 1``."""
    return Scaled.of(*_mixed_stirling(*by_row, *by_depth, top, nearest_double(1 - sigma)))


@compiled
def _add(total: float, exponent: int, term: float, term_exponent: int) -> tuple[float, int]:
    gap = term_exponent - exponent
    if gap > 0:
        return total * _HALVINGS[min(gap, 999)] + term, term_exponent
    return total + term * _HALVINGS[min(-gap, 999)], exponent


@compiled
def _running_products(factors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    values, exponents = np.ones(len(factors) + 1), np.zeros(len(factors) + 1, np.int64)
    for i in range(len(factors)):
        values[i + 1], shift = math.frexp(values[i] * factors[i])
        exponents[i + 1] = exponents[i] + shift
    return values, exponents


@compiled
def _cumulative(values: np.ndarray, exponents: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    sums, scales = values.copy(), exponents.copy()
    for k in range(1, len(sums)):
        sums[k], scales[k] = _add(sums[k - 1], scales[k - 1], values[k], exponents[k])
    return sums, scales


@compiled
def _convolve(
    a: np.ndarray, a_exponents: np.ndarray, b: np.ndarray, b_exponents: np.ndarray, length: int
) -> tuple[np.ndarray, np.ndarray]:
    sums, scales = np.zeros(length), np.full(length, _NOTHING)
    for i in range(min(len(a), length)):
        for j in range(min(len(b), length - i)):
            exponent = a_exponents[i] + b_exponents[j]
            sums[i + j], scales[i + j] = _add(sums[i + j], scales[i + j], a[i] * b[j], exponent)
    return sums, scales


@compiled
def _step(
    row: np.ndarray, out: np.ndarray, links: np.ndarray, m: int, top: int, gap: float
) -> None:
    """From row ``m`` to row ``m + 1``; ``links[k]`` converts the scale of ``k - 1`` to ``k``'s."""
    same, left, target, link = row[1:], row[:-1], out[1:], links[1:]
    for i in range(min(m + 1, top)):
        k = np.float64(np.int32(i + 1))
        target[i] = same[i] * ((m - k) + k * gap) + left[i] * link[i]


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
def _stirling(n: int, top: int, gap: float, period: int) -> tuple[np.ndarray, np.ndarray]:
    row, out, links = np.zeros(top + 1), np.zeros(top + 1), np.ones(top + 1)
    exponents = np.zeros(top + 1, np.int64)
    row[min(n, 1)] = 1.0
    for m in range(1, n):
        _step(row, out, links, m, top, gap)
        row, out = out, row
        if m % period == 0:
            _rescale(row, exponents, links, min(m + 1, top))
    return row, exponents


@compiled
def _mixed_stirling(
    by_row: np.ndarray,
    row_exponents: np.ndarray,
    by_depth: np.ndarray,
    depth_exponents: np.ndarray,
    top: int,
    gap: float,
) -> tuple[np.ndarray, np.ndarray]:
    row, out, links = np.zeros(top + 1), np.zeros(top + 1), np.ones(top + 1)
    exponents = np.zeros(top + 1, np.int64)
    sums, scales = np.zeros(top + 1), np.full(top + 1, _NOTHING)
    row[1] = 1.0
    for m in range(1, len(by_row)):
        for k in range(1, min(m, top) + 1):
            term = by_row[m] * by_depth[m - k] * row[k]
            exponent = row_exponents[m] + depth_exponents[m - k] + exponents[k]
            sums[k], scales[k] = _add(sums[k], scales[k], term, exponent)
        _step(row, out, links, m, top, gap)
        row, out = out, row
        _rescale(row, exponents, links, min(m + 1, top))
    return sums, scales
