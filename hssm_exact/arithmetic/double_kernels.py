"""The loops behind `Doubles`. A number is a mantissa and an exponent.

To add two numbers, the lesser is halved until their exponents agree, but at most 999 times. Past
that it is far under half a unit in the last place of the greater, whichever way it is halved, and
the rounded sum is the greater.
"""

import itertools
import math
from typing import Any

import numpy as np

from .compiling import compiled, inlined

ZERO_EXPONENT = -(1 << 60)
HALVINGS = np.ldexp(1.0, -np.arange(1000))
_RUN_RANGE = 480  # bits; a product of two entries of runs is still a normal double
_FRACTION = (1 << 52) - 1


@inlined
def _halved(times: int) -> float:
    """``2**-times``, from its bits; past a thousand halvings nothing is left that counts."""
    return np.int64((1023 - min(times, 999)) << 52).view(np.float64)


@inlined
def add_scaled(total: float, exponent: int, term: float, term_exponent: int) -> tuple[float, int]:
    """Without a branch or a table, so that a loop of these runs in vector instructions."""
    greater = max(exponent, term_exponent)
    return total * _halved(greater - exponent) + term * _halved(greater - term_exponent), greater


def add(
    a: np.ndarray, a_exponents: np.ndarray, b: np.ndarray, b_exponents: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`add_scaled`, entry by entry."""
    greater = np.maximum(a_exponents, b_exponents)
    scales = (HALVINGS[np.minimum(greater - x, 999)] for x in (a_exponents, b_exponents))
    return a * next(scales) + b * next(scales), greater


def running_products(factors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """``1, f0, f0 f1, ...``, with one rounding a factor.

    A mantissa is at least 1/2, so a thousand of them can be multiplied before any could underflow.
    """
    values, exponents = np.frexp(np.append(1.0, factors))
    exponents, carried, shift = exponents.cumsum(dtype=np.int64), 1.0, 0
    for start in range(0, len(values), 1000):
        block = values[start : start + 1000]
        block[0] *= carried
        np.cumprod(block, out=block)
        exponents[start : start + 1000] += shift
        carried, more = math.frexp(block[-1])
        shift += more
    return values, exponents


def running_sums(values: np.ndarray, exponents: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """In bands of one scale, within which the largest term so far grows by under ``2**900``.

    A term that underflows there is too small to change the sum that it is added to.
    """
    peaks = np.maximum.accumulate(exponents)
    ends = np.append(np.flatnonzero(np.diff(peaks // 900)) + 1, len(peaks))
    scales = np.repeat(peaks[ends - 1], np.diff(ends, prepend=0))
    with np.errstate(under="ignore"):
        sums = np.ldexp(values, np.maximum(exponents - scales, -2000).astype(np.int32))
    for start, stop in itertools.pairwise([0, *ends.tolist()]):
        if start:
            sums[start] += math.ldexp(
                sums[start - 1], max(int(scales[start - 1] - scales[start]), -2000)
            )
        np.cumsum(sums[start:stop], out=sums[start:stop])
    return sums, scales


@inlined
def _runs(
    mantissas: np.ndarray, exponents: np.ndarray, slope: int, plain: np.ndarray, runs: np.ndarray
) -> int:
    """Write ``plain`` doubles in runs that share an exponent, and each run's start, stop and
    exponent. The result is the number of runs.
    """
    size = len(mantissas)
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
    return count


@inlined
def _plain_product(short: np.ndarray, long: np.ndarray, out: np.ndarray) -> None:
    for k in range(len(out)):
        out[k] = 0
    for i in range(len(short)):
        factor, target = short[i], out[i:]
        for j in range(len(long)):
            target[j] += factor * long[j]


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

    A factor may be a batch of rows. One with a single row serves all the rows of the other.
    """
    shape = (*max(a.shape[:-1], b.shape[:-1]), length)
    a, a_exponents, b, b_exponents = np.atleast_2d(a, a_exponents, b, b_exponents)
    sums = np.zeros((max(len(a), len(b)), length))
    scales = np.full(sums.shape, ZERO_EXPONENT)
    entries = a.shape[1] + b.shape[1]
    room = np.empty(entries), np.empty((entries, 3), np.int64), np.empty(entries)
    roundings = _convolve_each(a, a_exponents, b, b_exponents, start, sums, scales, *room)
    return sums.reshape(shape), scales.reshape(shape), min(roundings, a.shape[1], b.shape[1])


def _products(a: np.ndarray, _: np.ndarray, b: np.ndarray, *rest: Any) -> float:
    sums, terms = rest[2], np.count_nonzero(a[0]) * np.count_nonzero(b[0])
    return 20 * sums.size + min(sums.size * min(a.shape[1], b.shape[1]), len(sums) * int(terms))


@compiled(_products)
def _convolve_each(
    a: np.ndarray,
    a_exponents: np.ndarray,
    b: np.ndarray,
    b_exponents: np.ndarray,
    start: int,
    sums: np.ndarray,
    scales: np.ndarray,
    plain: np.ndarray,
    runs: np.ndarray,
    scratch: np.ndarray,
) -> int:
    most, split = 0, a.shape[1]
    for row in range(len(sums)):
        i, j, slope = row % len(a), row % len(b), 0
        if a[i, 0] * a[i, -1] * b[j, 0] * b[j, -1] != 0:
            rise = a_exponents[i, -1] - a_exponents[i, 0] + b_exponents[j, -1] - b_exponents[j, 0]
            slope = round(rise / max(1, len(plain) - 2))
        in_a = _runs(a[i], a_exponents[i], slope, plain, runs)
        in_b = _runs(b[j], b_exponents[j], slope, plain[split:], runs[split:])
        for r in range(in_a):
            for s in range(split, split + in_b):
                first, stop = runs[r, 0] + runs[s, 0], runs[r, 1] + runs[s, 1] - 1
                if stop <= start or first >= start + sums.shape[1]:
                    continue
                x, y = (
                    plain[runs[r, 0] : runs[r, 1]],
                    plain[split + runs[s, 0] : split + runs[s, 1]],
                )
                if len(x) > len(y):
                    x, y = y, x
                most = max(most, len(x) + in_a + in_b)
                _plain_product(x, y, scratch[: stop - first])
                for k in range(max(first, start), min(stop, start + sums.shape[1])):
                    term, shift = _split(scratch[k - first])
                    scale, place = runs[r, 2] + runs[s, 2] + slope * k + shift, k - start
                    total = add_scaled(sums[row, place], scales[row, place], term, scale)
                    sums[row, place], scales[row, place] = total
        for k in range(sums.shape[1]):
            if sums[row, k] != 0:
                sums[row, k], shift = _split(sums[row, k])
                scales[row, k] += shift
    return most


@inlined
def _split(x: float) -> tuple[float, int]:
    """The mantissa and the exponent of a normal, positive double, from its bits."""
    bits = np.float64(x).view(np.int64)
    return np.int64(bits & _FRACTION | 1022 << 52).view(np.float64), int(bits >> 52) - 1022
