"""Triangles of Stirling numbers, and the formulas that follow from their recurrence.

Each is exact, or in balls has rounding as its only error.
"""

import math
from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from flint import fmpz
from gmpy2 import mpq

from ..arithmetic.interface import Arithmetic
from ..arithmetic.row import Row, objects, polynomial_values
from ..guards.clock import timed
from ..guards.number_types import Parameter, Value


class Triangle(NamedTuple):
    """The numbers ``S(0, 0) = 1``, ``S(n + 1, k) = (step n + shift - k σ) S(n, k) + S(n, k - 1)``.

    ``S(n, k)`` is the coefficient of ``x (x + σ) ... (x + (k - 1) σ)`` in the product of
    ``x + shift + step m`` over ``m < n``. The step is 1 but for the second kind, where it is 0 and
    ``σ = -1``.
    """

    sigma: Parameter
    shift: Parameter = mpq(0)
    step: int = 1

    @property
    def positive(self) -> bool:
        """For rational parameters: whether the recurrence adds positive terms only."""
        return bool(self.sigma < self.step and self.shift >= 0)

    @property
    def is_classical(self) -> bool:
        """Whether these are the plain numbers of the first or the second kind."""
        return bool(self.shift == 0 and self.sigma == self.step - 1)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """Those that make the numbers longer."""
        return (self.sigma,) if self.shift == 0 else (self.sigma, self.shift)


class Run(NamedTuple):
    """``size`` cells of a triangle from ``(n, k)`` on: along the row, or ``down`` the column."""

    n: int
    k: int
    size: int
    down: bool = False

    def cell(self, i: int) -> tuple[int, int]:
        """The ``(n, k)`` that is ``i`` places on."""
        return (self.n + i, self.k) if self.down else (self.n, self.k + i)


def steps_within_range(n: int, gap: float, shift: float) -> int:
    """How many steps of the recurrence in doubles may pass between changes of scale.

    A step up to row ``n`` multiplies an entry by less than ``n²`` times the sizes of
    ``gap = 1 - σ`` and of the shift.
    """
    sizes = abs(math.log2(gap)) + abs(math.log2(shift or 1))
    return max(1, int(900 / (2 * math.log2(n + 2) + sizes + 2)))


def times_linear(row: np.ndarray, shift: Any, step: Any, k_max: int) -> np.ndarray:
    """Multiply by ``x + shift`` in the basis ``x (x + step) (x + 2 step) ...``, up to ``k_max``."""
    result = np.append(row * polynomial_values((shift, -step), len(row)), 0)
    result[1:] += row
    return result[: k_max + 1]


def _over_one_denominator(ar: Arithmetic, triangle: Triangle) -> tuple[Any, Any, Any]:
    """``(p, r, q)`` with ``σ = p/q`` and ``shift = r/q``."""
    both = ar.row([ar.number(triangle.sigma), ar.number(triangle.shift)])
    return both.numerators[0], both.numerators[1], both.denominator


def _scaled_rows(ar: Arithmetic, triangle: Triangle, n: int, k_max: int) -> Iterator[np.ndarray]:
    """The rows of ``q**(m - k) S(m, k)``, which are integers."""
    p, r, q = _over_one_denominator(ar, triangle)
    row = ar.row([1]).numerators
    yield row
    for m in timed(range(n)):
        row = times_linear(row, triangle.step * m * q + r, p, k_max)
        yield row


def all_rows(ar: Arithmetic, triangle: Triangle, n: int, k_max: int) -> Iterator[Row]:
    """The rows ``0..n``, cut after ``k_max``."""
    q = _over_one_denominator(ar, triangle)[2]
    powers = objects(q**k for k in range(k_max + 1))
    for m, scaled in enumerate(_scaled_rows(ar, triangle, n, k_max)):
        yield Row(ar, scaled if q == 1 else scaled * powers[: len(scaled)], q**m)


def by_recurrence(ar: Arithmetic, triangle: Triangle, n: int, ks: range) -> Row:
    """``S(n, k)`` for ``k`` in ``ks``, from all the rows before."""
    (scaled,) = deque(_scaled_rows(ar, triangle, n, ks[-1]), maxlen=1)
    q = _over_one_denominator(ar, triangle)[2]
    return Row(ar, scaled[ks.start :] * objects(q**k for k in ks), q**n)


def first_column(ar: Arithmetic, triangle: Triangle, n: int) -> Row:
    """``S(n, 0)`` alone."""
    shift = triangle.shift
    return ar.row([ar.rising(shift, n) if triangle.step else ar.number(shift) ** n])


def near_diagonal(ar: Arithmetic, triangle: Triangle, n: int, ks: range) -> Row:
    """``S(n, n - d)`` is a polynomial in ``n`` of degree ``2 d``: Newton's formula gives it."""
    deepest = n - ks.start
    q = _over_one_denominator(ar, triangle)[2]
    depths = [n - k for k in ks]
    rows = enumerate(_scaled_rows(ar, triangle, 2 * deepest, 2 * deepest - depths[-1]))
    diagonals = zip(
        *([row[m - d] if d <= m <= 2 * d else 0 for d in depths] for m, row in rows), strict=True
    )
    choices = [math.comb(n, j) for j in range(2 * deepest + 1)]

    def newton(depth: int, diagonal: tuple[Any, ...]) -> Value:
        values, total = objects(diagonal[: 2 * depth + 1]), 0
        for choice in choices[: 2 * depth + 1]:
            total += values[0] * choice
            values = np.diff(values)
        return ar.ratio(total, q**depth)

    return ar.row(map(newton, depths, diagonals))


def classical(triangle: Triangle, n: int, k: int) -> mpq:
    """One number of the first or the second kind, from FLINT."""
    if k > n:
        return mpq(0)
    return mpq(abs(int((fmpz.stirling_s1 if triangle.step else fmpz.stirling_s2)(n, k))))


def first_kind(ar: Arithmetic, triangle: Triangle, n: int, ks: range) -> Row:
    """At ``σ = 0`` the row holds the coefficients of the rising factorial of ``x + shift``."""
    if triangle.shift == 0:
        return ar.rising_series(1, n - 1, ks[-1]).shifted(1 - ks.start)
    return ar.rising_series(triangle.shift, n, ks.stop).shifted(-ks.start)


def lah(ar: Arithmetic, triangle: Triangle, n: int, ks: range) -> Row:
    """``S(n, k) = C(n, k) (shift + k)_(n - k)`` at ``σ = -1``, where ``shift + k > 0``."""
    first, shift = ks.start, ar.number(triangle.shift)
    choices = ar.rising(n - first + 1, first) / ar.rising(1, first)
    values = [choices * ar.rising(triangle.shift + first, n - first)]
    for k in ks[:-1]:
        values.append(values[-1] * (n - k) / ((shift + k) * (k + 1)))
    return ar.row(values)
