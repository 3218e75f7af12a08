"""`Doubles`: positive coefficients in floating point, with a count of their roundings.

Nothing is subtracted, and each entry has an exponent of its own, so nothing cancels or underflows.
After ``r`` roundings an entry is then within a factor ``(1 + 2**-53)**r`` of the truth.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from flint import arb

from ...arithmetic.compiling import compiled
from ...arithmetic.interface import Arithmetic
from ...arithmetic.row import Row, objects
from ...arithmetic.scaled import NOTHING, Scaled

HALVINGS = 2.0 ** -np.arange(1000)
_BLOCK_RANGE = 480  # bits; a product of two entries of blocks is still a normal double
_FRACTION = (1 << 52) - 1


@dataclass(frozen=True, slots=True)
class Doubles:
    """``mantissas * 2**exponents`` along the last axis; an axis before it holds a batch."""

    mantissas: np.ndarray
    exponents: np.ndarray
    roundings: float

    @classmethod
    def of(cls, row: Row) -> Doubles:
        """Round a row of balls. Their radii count as roundings."""
        balls = [arb(value) for value in row]
        errors = np.array([float(x.rad() / x.abs_lower()) for x in balls if not x.is_exact()])
        worst = math.inf if np.isnan(errors).any() else float(errors.max(initial=0))
        return cls(*Scaled.from_balls(balls), 1 + worst * 2.0**53)

    @classmethod
    def stacked(cls, rows: Sequence[Doubles], shifts: Sequence[int]) -> Doubles:
        """A batch of these rows, each moved up by its shift and filled with zeros."""
        ends = [shift + len(row) for row, shift in zip(rows, shifts, strict=True)]
        shape = len(rows), max(ends)
        mantissas, exponents = np.zeros(shape), np.full(shape, NOTHING)
        for i, row in enumerate(rows):
            places = slice(shifts[i], ends[i])
            mantissas[i, places], exponents[i, places] = row.mantissas, row.exponents
        return cls(mantissas, exponents, max(row.roundings for row in rows))

    def summed(self) -> Doubles:
        """The sum over a batch. A term that underflows beside the largest counts as a rounding."""
        peaks = self.exponents.max(axis=0)
        sums = Scaled(self.mantissas, self.exponents - peaks).values().sum(axis=0)
        return Doubles(*Scaled.of(sums, peaks), self.roundings + len(self.mantissas) + 1)

    def row(self, ar: Arithmetic) -> Row:
        """Balls around the true values."""
        error = arb(1, (arb(self.roundings) * 2.0**-53 * 1.001).expm1())
        whole = (self.mantissas * 2.0**53).astype(np.int64).tolist()
        pairs = zip(whole, (self.exponents - 53).tolist(), strict=True)
        return Row(ar, objects(arb(pair if pair[0] else 0) * error for pair in pairs), 1)

    def logs(self) -> np.ndarray:
        """The natural logarithms."""
        return Scaled(self.mantissas, self.exponents).logs()

    def __len__(self) -> int:
        return self.mantissas.shape[-1]

    def __mul__(self, other: Doubles) -> Doubles:
        product = Scaled.of(self.mantissas * other.mantissas, self.exponents + other.exponents)
        return Doubles(*product, self.roundings + other.roundings + 1)

    def pick(self, index: np.ndarray | slice) -> Doubles:
        """Some of the entries."""
        return Doubles(self.mantissas[..., index], self.exponents[..., index], self.roundings)

    def spread(self, stride: int) -> Doubles:
        """Entry ``k`` moves to ``k * stride``."""
        shape = (*self.mantissas.shape[:-1], (len(self) - 1) * stride + 1)
        mantissas, exponents = np.zeros(shape), np.full(shape, NOTHING)
        mantissas[..., ::stride], exponents[..., ::stride] = self.mantissas, self.exponents
        return Doubles(mantissas, exponents, self.roundings)

    def convolve(self, other: Doubles, start: int, length: int) -> Doubles:
        """``length`` coefficients of the product as polynomials, from ``start``."""
        parts = self.mantissas, self.exponents, other.mantissas, other.exponents
        kernel = _convolve if self.mantissas.ndim == 1 else _convolve_each
        mantissas, exponents, roundings = kernel(*map(np.ascontiguousarray, parts), start, length)
        return Doubles(mantissas, exponents, self.roundings + other.roundings + roundings)


@compiled
def _blocks(
    mantissas: np.ndarray, exponents: np.ndarray, slope: int
) -> tuple[np.ndarray, np.ndarray]:
    """Plain doubles in runs that share an exponent, and each run's start, stop and exponent."""
    size = len(mantissas)
    plain, runs = np.empty(size), np.empty((size, 3), np.int64)
    count, start = 0, 0
    while start < size:
        if mantissas[start] == 0:
            start += 1
            continue
        least = most = exponents[start] - slope * start
        stop = start + 1
        while stop < size and mantissas[stop] != 0:
            level = exponents[stop] - slope * stop
            if max(most, level) - min(least, level) > _BLOCK_RANGE:
                break
            least, most, stop = min(least, level), max(most, level), stop + 1
        for k in range(start, stop):
            plain[k] = mantissas[k] * HALVINGS[most - exponents[k] + slope * k]
        runs[count, 0], runs[count, 1], runs[count, 2] = start, stop, most
        count, start = count + 1, stop
    return plain, runs[:count]


@compiled
def _plain_product(short: np.ndarray, long: np.ndarray, out: np.ndarray) -> None:
    out[:] = 0
    for i in range(len(short)):
        factor, target = short[i], out[i:]
        for j in range(len(long)):
            target[j] += factor * long[j]


@compiled
def _convolve(
    a: np.ndarray,
    a_exponents: np.ndarray,
    b: np.ndarray,
    b_exponents: np.ndarray,
    start: int,
    length: int,
) -> tuple[np.ndarray, np.ndarray, int]:
    """Take out a common slope, multiply run by run in plain doubles, and add the results.

    A term is rounded in the sum for its two runs, and then once for each pair of runs that reaches
    its place. The last result bounds the number of those roundings.
    """
    longest = 0
    slope = 0
    if a[0] * a[-1] * b[0] * b[-1] != 0:
        rise = a_exponents[-1] - a_exponents[0] + b_exponents[-1] - b_exponents[0]
        slope = round(rise / max(1, len(a) + len(b) - 2))
    a_plain, a_runs = _blocks(a, a_exponents, slope)
    b_plain, b_runs = _blocks(b, b_exponents, slope)
    sums, scales = np.zeros(length), np.full(length, NOTHING)
    scratch = np.empty(len(a) + len(b))
    bits = scratch.view(np.int64)
    for i in range(len(a_runs)):
        for j in range(len(b_runs)):
            first, stop = a_runs[i, 0] + b_runs[j, 0], a_runs[i, 1] + b_runs[j, 1] - 1
            if stop <= start or first >= start + length:
                continue
            x, y = a_plain[a_runs[i, 0] : a_runs[i, 1]], b_plain[b_runs[j, 0] : b_runs[j, 1]]
            if len(x) > len(y):
                x, y = y, x
            longest = max(longest, len(x))
            _plain_product(x, y, scratch[: stop - first])
            for k in range(max(first, start), min(stop, start + length)):
                scale = a_runs[i, 2] + b_runs[j, 2] + slope * k + (bits[k - first] >> 52) - 1022
                bits[k - first] = bits[k - first] & _FRACTION | 1022 << 52
                term, gap = scratch[k - first], scale - scales[k - start]
                if gap > 0:
                    sums[k - start] = sums[k - start] * HALVINGS[min(gap, 999)] + term
                    scales[k - start] = scale
                else:
                    sums[k - start] += term * HALVINGS[min(-gap, 999)]
    bits = sums.view(np.int64)
    for k in range(length):
        if bits[k]:
            scales[k] += (bits[k] >> 52) - 1022
            bits[k] = bits[k] & _FRACTION | 1022 << 52
    return sums, scales, longest + len(a_runs) + len(b_runs)


@compiled
def _convolve_each(
    a: np.ndarray,
    a_exponents: np.ndarray,
    b: np.ndarray,
    b_exponents: np.ndarray,
    start: int,
    length: int,
) -> tuple[np.ndarray, np.ndarray, int]:
    sums, scales = np.empty((len(a), length)), np.empty((len(a), length), np.int64)
    most = 0
    for i in range(len(a)):
        sums[i], scales[i], roundings = _convolve(
            a[i], a_exponents[i], b[i], b_exponents[i], start, length
        )
        most = max(most, roundings)
    return sums, scales, most
