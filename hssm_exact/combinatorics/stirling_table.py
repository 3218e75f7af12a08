"""`stirling_table`: the whole triangle of Stirling numbers in doubles, a row at a time in NumPy.

*The bound.* With ``u = 2**-53``, a step of the recurrence has no negative term and rounds five
times, as in `stirling_doubles`. Each column is scaled by a power of two, which is exact.
So ``S(n, k)`` has a relative error of at most about ``5 n u``.

Its logarithm is ``a + b``: that of the scaled entry, to an ulp or ``2 u |a|``, and that of the
scale, with two roundings. The sum rounds once more. A column that has left the diagonal only grows,
from at least ``min(1 - σ, 1)``, so ``|a| + |b| <= |log S| + 2 |log(1 - σ)|``.
"""

import itertools
import math

import numpy as np

from ..arithmetic.rationals import are_moderate
from ..arithmetic.workspace import nearest_double
from ..guards.arguments import read_integer, read_rational, require
from ..guards.budget import limit_memory
from ..guards.clock import check_time, request
from ..guards.errors import InputError
from ..guards.number_types import Number
from .triangle import steps_within_range


@request()
def stirling_table(n: int, *, sigma: Number, log: bool = True) -> np.ndarray:
    """Every generalized Stirling number up to row ``n``, as doubles.

    Entry ``[m, k]`` is ``log S(m, k)``, which is ``-inf`` where the number is 0. With
    ``u = 2**-53`` it is off by at most ``(5 m + 4 |log S(m, k)| + 5 |log(1 - σ)|) u``.

    Parameters
    ----------
    n : int
        The last row. The table has the shape ``(n + 1, n + 1)``.
    sigma : rational
        The discount ``σ``, below 1.
    log : bool, default True
        If false, the table holds the numbers themselves, with a relative error of at most
        ``5 m u``. They pass the largest double at about ``n = 170``, which is an error.

    Examples
    --------
    >>> stirling_table(4, sigma="1/2", log=False)[4].tolist()
    [0.0, 1.875, 3.75, 3.0, 1.0]
    >>> print(stirling_table(3000, sigma=0)[3000, 1].round(6), round(math.lgamma(3000), 6))
    21016.018485 21016.018485
    """
    n, discount = read_integer(n, "n"), read_rational(sigma, "sigma")
    require(discount < 1, "sigma", sigma, "less than 1")
    if not are_moderate(1 - discount):
        raise InputError(
            "a table in doubles needs 1 - sigma between 1e-30 and 1e30, with at most 90 digits; "
            "use stirling_row"
        )
    limit_memory(f"a table of Stirling numbers up to n = {n}", 8 * (n + 1) ** 2)
    gap, table = nearest_double(1 - discount), np.empty((n + 1, n + 1))
    descending, by_column = np.arange(n, -1.0, -1), np.arange(n + 1) * gap
    exponents, links = np.zeros(n + 1, np.int32), np.ones(n + 1)
    row, period = np.eye(1, n + 1)[0], steps_within_range(n, gap, 0.0)
    with np.errstate(all="ignore"):
        for first in range(0, n + 1, period):
            check_time()
            stop = min(first + period, n + 1)
            block = np.zeros((stop - first + 1, stop + 1))
            block[0, :stop] = row[:stop]
            for m, (last, following) in enumerate(itertools.pairwise(block), first):
                last = last[: m + 1]
                np.multiply(last, links[: m + 1], out=following[1 : m + 2])
                following[: m + 1] += (descending[n - m :] + by_column[: m + 1]) * last
            _write(block[:-1, :stop], exponents[:stop], log, table[first:stop])
            if stop <= n:  # move the next row's powers of two into the columns' scales
                mantissas, shifts = np.frexp(block[-1])
                row[: stop + 1] = 2 * mantissas
                exponents[1 : stop + 1] += shifts[1:] - 1
                links[:n] = np.ldexp(1.0, exponents[:-1] - exponents[1:])
    if not log and not np.isfinite(table[n]).all():
        raise InputError(f"row {n} is past the range of float64; use log=True")
    return table


def _write(block: np.ndarray, exponents: np.ndarray, log: bool, rows: np.ndarray) -> None:
    """Take the scales out of some rows, and fill in the zeros past them."""
    filled = rows[:, : len(exponents)]
    if log:
        np.add(np.log(block, out=block), exponents * math.log(2), out=filled)
    else:
        np.ldexp(block, exponents, out=filled)
    rows[:, len(exponents) :] = -math.inf if log else 0
