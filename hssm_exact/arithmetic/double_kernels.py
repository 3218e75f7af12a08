"""The compiled loops behind `Doubles`. A number is a mantissa and an exponent.

To add two numbers, the lesser is halved until their exponents agree, but at most 999 times. Past
that it is far under half a unit in the last place of the greater, whichever way it is halved, and
the rounded sum is the greater.
"""

import math

import numpy as np

from .compiling import compiled

ZERO_EXPONENT = -(1 << 60)
HALVINGS = np.ldexp(1.0, -np.arange(1000))
_RUN_RANGE = 480  # bits; a product of two entries of runs is still a normal double
_FRACTION = (1 << 52) - 1


@compiled
def _halved(times: int) -> float:
    """``2**-times``, from its bits; past a thousand halvings nothing is left that counts."""
    return np.int64((1023 - min(times, 999)) << 52).view(np.float64)


@compiled
def add_scaled(total: float, exponent: int, term: float, term_exponent: int) -> tuple[float, int]:
    """Without a branch or a table, so that a loop of these runs in vector instructions."""
    greater = max(exponent, term_exponent)
    return total * _halved(greater - exponent) + term * _halved(greater - term_exponent), greater


@compiled
def add(
    a: np.ndarray, a_exponents: np.ndarray, b: np.ndarray, b_exponents: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Entry by entry."""
    values, exponents = np.empty_like(a), np.empty_like(a_exponents)
    for k in range(len(a)):
        values[k], exponents[k] = add_scaled(a[k], a_exponents[k], b[k], b_exponents[k])
    return values, exponents


@compiled
def running_products(factors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """``1, f0, f0 f1, ...``, with one rounding a factor."""
    values, exponents = np.ones(len(factors) + 1), np.zeros(len(factors) + 1, np.int64)
    for i in range(len(factors)):
        values[i + 1], shift = math.frexp(values[i] * factors[i])
        exponents[i + 1] = exponents[i] + shift
    return values, exponents


@compiled
def running_sums(values: np.ndarray, exponents: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    sums, scales = values.copy(), exponents.copy()
    for k in range(1, len(sums)):
        sums[k], scales[k] = add_scaled(sums[k - 1], scales[k - 1], values[k], exponents[k])
    return sums, scales


@compiled
def _runs(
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
            if max(most, level) - min(least, level) > _RUN_RANGE:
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
def convolve(
    a: np.ndarray,
    a_exponents: np.ndarray,
    b: np.ndarray,
    b_exponents: np.ndarray,
    start: int,
    length: int,
) -> tuple[np.ndarray, np.ndarray, int]:
    """Take out a common slope, multiply run by run in plain doubles, and add the results.

    The last result bounds the roundings of a term. It is rounded in the sum for its two runs, and
    then once for each pair of runs that reaches its place. And in whatever order they are added,
    the terms of one place are no more than the entries of the shorter factor.
    """
    longest = 0
    slope = 0
    if a[0] * a[-1] * b[0] * b[-1] != 0:
        rise = a_exponents[-1] - a_exponents[0] + b_exponents[-1] - b_exponents[0]
        slope = round(rise / max(1, len(a) + len(b) - 2))
    a_plain, a_runs = _runs(a, a_exponents, slope)
    b_plain, b_runs = _runs(b, b_exponents, slope)
    sums, scales = np.zeros(length), np.full(length, ZERO_EXPONENT)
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
    return sums, scales, min(longest + len(a_runs) + len(b_runs), len(a), len(b))


@compiled
def convolve_each(
    a: np.ndarray,
    a_exponents: np.ndarray,
    b: np.ndarray,
    b_exponents: np.ndarray,
    start: int,
    length: int,
) -> tuple[np.ndarray, np.ndarray, int]:
    """For each row of a batch. A factor with one row serves all the rows of the other."""
    rows, most = max(len(a), len(b)), 0
    sums, scales = np.empty((rows, length)), np.empty((rows, length), np.int64)
    for row in range(rows):
        i, j = row % len(a), row % len(b)
        sums[row], scales[row], roundings = convolve(
            a[i], a_exponents[i], b[j], b_exponents[j], start, length
        )
        most = max(most, roundings)
    return sums, scales, most
