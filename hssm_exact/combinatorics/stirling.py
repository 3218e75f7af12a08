"""Generalized Stirling numbers ``S(n, k)``: the public functions, and the choice of a method.

``S(n, k)`` sums ``Π (1 - σ)_(size - 1)`` over the partitions of ``n`` items into ``k`` blocks.
Equally, it is the coefficient of ``x (x + σ) ... (x + (k - 1) σ)`` in the rising factorial
``(x)_n``, so ``S(n + 1, k) = (n - k σ) S(n, k) + S(n, k - 1)``.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
from gmpy2 import mpq

from ..arithmetic.certified import Balls, accuracy
from ..arithmetic.interface import Arithmetic, Kind
from ..arithmetic.precision import UNKNOWN_SIZE, ExactSize, Precision, evaluate, evaluate_all
from ..arithmetic.rationals import RATIONALS, Rationals
from ..arithmetic.result_types import function_gives_number, function_gives_numbers
from ..arithmetic.row import Row
from ..guards import costs
from ..guards.arguments import is_symbolic, read_integer, read_number
from ..guards.budget import cheapest, foresee
from ..guards.costs import FREE, Cost
from ..guards.number_types import Number, Parameter, Value
from . import prices
from .alternating import alternating_sum
from .contour import by_contour, scattered
from .triangle import (
    Run,
    Triangle,
    all_rows,
    by_recurrence,
    classical,
    first_column,
    first_kind,
    lah,
    near_diagonal,
)

_AT_ONCE = 200  # rows in which FLINT takes less time than a choice of method would
_MINUS_ONE = mpq(-1)
_Method = tuple[Cost, Callable[[], Row]]


@function_gives_number
def stirling(
    n: int, k: int, *, sigma: Number, shift: Number = 0, precision: Precision = None
) -> Any:
    """The generalized Stirling number ``S(n, k)``, central or not.

    It is defined by ``S(0, 0) = 1`` and ``S(n + 1, k) = (n + r - k σ) S(n, k) + S(n, k - 1)``.
    Without a shift ``r`` it weighs the ways for ``n`` customers to sit at ``k`` tables. With
    ``r = m - j σ`` it weighs the ways for them to open ``k`` new tables, when ``m`` customers
    already sit at ``j``.

    Parameters
    ----------
    n, k : int
        The row and the place in it, from 0.
    sigma : rational or sympy expression
        The discount ``σ``.
    shift : rational or sympy expression, default 0
        The shift ``r`` of the non-central numbers.
    precision : "exact", "float64" or int, optional
        An exact value, a double, or a `Ball` with so many digits.

    Examples
    --------
    ``sigma=0`` gives the unsigned numbers of the first kind, ``sigma=-1`` the Lah numbers.

    >>> stirling(4, 2, sigma=0), stirling(4, 2, sigma=-1), stirling(4, 2, sigma="1/2")
    (mpq(11,1), mpq(36,1), mpq(15,4))

    The first customer always opens a table, which shifts the others by ``1 - σ``.

    >>> stirling(3, 1, sigma="1/2", shift="1/2")
    mpq(15,4)
    """
    return read_entry(_read_triangle(sigma, shift), n, k, precision)


@function_gives_number
def stirling2(n: int, k: int, *, shift: Number = 0, precision: Precision = None) -> Any:
    """The Stirling number of the second kind: how many partitions of ``n`` items have ``k`` blocks.

    It is defined by ``S(0, 0) = 1`` and ``S(n + 1, k) = (k + r) S(n, k) + S(n, k - 1)``. A whole
    shift ``r`` stands for ``r`` further blocks, which are told apart and may stay empty.

    Parameters
    ----------
    n, k : int
        The numbers of items and of blocks.
    shift : rational or sympy expression, default 0
        The shift ``r`` of the non-central numbers.
    precision : "exact", "float64" or int, optional
        An exact value, a double, or a `Ball` with so many digits.

    Examples
    --------
    >>> print(stirling2(4, 2), stirling2(24, 9))
    7 120622574326072500
    """
    return read_entry(second_kind(read_number(shift, "shift")), n, k, precision)


@function_gives_numbers
def stirling_row(n: int, *, sigma: Number, shift: Number = 0, precision: Precision = None) -> Any:
    """The list of ``S(n, k)`` for ``k = 0..n``; an array for ``precision="float64"``.

    Parameters
    ----------
    n, sigma, shift, precision
        As for `stirling`.

    Examples
    --------
    >>> print(*stirling_row(4, sigma="1/2"))
    0 15/8 15/4 3 1
    """
    return read_row(_read_triangle(sigma, shift), n, precision)


def second_kind(shift: Parameter = 0) -> Triangle:
    """The triangle of `stirling2`."""
    return Triangle(_MINUS_ONE, shift, 0)


def _read_triangle(sigma: Number, shift: Number) -> Triangle:
    return Triangle(read_number(sigma, "sigma"), read_number(shift, "shift"))


def read_entry(triangle: Triangle, n: int, k: int, precision: Precision) -> Any:
    """One number, for a user's ``n``, ``k`` and ``precision``."""
    n = read_integer(n, "n")
    k = read_integer(k, "k")
    if n <= _AT_ONCE and (precision is None or precision == "exact") and triangle.is_classical:
        return classical(triangle, n, k)
    kind, size = Kind.of(*triangle.parameters), _exact_size(triangle, n, 1)
    size = size if size.is_tiny else UNKNOWN_SIZE  # near the diagonal an entry is short at any n
    return evaluate(lambda ar: window(ar, triangle, n, k, k)[0], precision, kind, size=size)


def _exact_size(triangle: Triangle, n: int, entries: int) -> ExactSize:
    if Kind.of(*triangle.parameters) is not Kind.RATIONAL:
        return UNKNOWN_SIZE
    return ExactSize(entries, RATIONALS.width(n, *triangle.parameters))


def read_row(triangle: Triangle, n: int, precision: Precision) -> Any:
    """A whole row, for a user's ``n`` and ``precision``."""
    n, kind = read_integer(n, "n"), Kind.of(*triangle.parameters)
    size = _exact_size(triangle, n, n + 1)
    row = evaluate_all(lambda ar: window(ar, triangle, n, 0, n), precision, kind, size=size)
    return np.array(row) if precision == "float64" else row


def triangle_rows(
    ar: Arithmetic, n: int, k_max: int, sigma: Parameter, shift: Parameter = 0
) -> Iterator[Row]:
    """The rows ``0..n``, cut after ``k_max``, by the recurrence: no cancellation for ``σ < 1``."""
    triangle = Triangle(sigma, shift)
    foresee(_task(n), prices.recurrence(ar, triangle, n, k_max), ar.advice)
    return all_rows(ar, triangle, n, k_max)


def window(ar: Arithmetic, triangle: Triangle, n: int, k_min: int, k_max: int) -> Row:
    """``S(n, k)`` for ``k = k_min..k_max``, indexed from 0, by the cheapest method."""
    ks = _support(triangle, n, k_min, k_max)
    if n == 0 or not ks:
        return ar.row([1 if n == k_min == 0 else 0]).head(k_max + 1 - k_min)
    if ar.in_doubles:
        from .stirling_doubles import window_in_doubles

        row: Row = window_in_doubles(triangle, n, ks)
    else:
        row = cheapest(_task(n), _methods(ar, triangle, n, ks), ar.advice)
        if isinstance(ar, Balls) and ks[-1] == n:  # a ball around 1 would never give its logarithm
            row = row.with_numerators(np.append(row.numerators[: n - ks.start], ar.number(1)))
    return row.shifted(ks.start - k_min).head(k_max + 1 - k_min)


@lru_cache(maxsize=1024)
def price_window(ar: Arithmetic, triangle: Triangle, n: int, k_min: int, k_max: int) -> Cost:
    """What `window` costs."""
    ks = _support(triangle, n, k_min, k_max)
    return min(cost for cost, _ in _methods(ar, triangle, n, ks)) if n and ks else FREE


def entries(ar: Arithmetic, triangle: Triangle, n: int, ks: Sequence[int]) -> list[Value]:
    """``S(n, k)`` for each ``k``, by the cheapest of `entry_methods`."""
    return cheapest(_task(n), entry_methods(ar, triangle, n, ks), ar.advice)


def entry_methods(
    ar: Arithmetic, triangle: Triangle, n: int, ks: Sequence[int]
) -> Iterator[tuple[Cost, Callable[[], list[Value]]]]:
    """From one window, one by one, or from the contour's nodes at the wanted places only."""
    places = sorted(set(ks))
    low = places[0]
    middle = places[len(places) // 2]
    high = max(places[0], min(places[-1], n))

    def from_window() -> list[Value]:
        row = window(ar, triangle, n, low, high)
        return [row[k - low] for k in ks]

    def from_contour(ar: Balls) -> list[Value]:
        found = dict(zip(places, scattered(ar, triangle, n, places), strict=True))
        return [found[k] for k in ks]

    yield price_window(ar, triangle, n, low, high), from_window
    each = price_window(ar, triangle, n, middle, middle) + costs.calls(200)
    yield each * len(ks), lambda: [window(ar, triangle, n, k, k)[0] for k in ks]
    if isinstance(ar, Balls) and triangle.positive and 0 < low < places[-1] < n:
        yield prices.scattered(places, ar.bits), partial(from_contour, ar)


def _support(triangle: Triangle, n: int, k_min: int, k_max: int) -> range:
    return range(max(k_min, 1 if triangle.shift == 0 else 0), min(k_max, n) + 1)


def _task(n: int) -> str:
    return f"a row of Stirling numbers at n = {n}"


def _methods(
    ar: Arithmetic, triangle: Triangle, n: int, ks: range, tried_bits: int = 0
) -> Iterator[_Method]:
    """The methods that apply. In balls, ``tried_bits`` were too few for the alternating sum."""
    job = (triangle, n, ks)
    if ks.stop == 1:
        yield FREE, partial(first_column, ar, triangle, n)
        return
    if isinstance(ar, Rationals) and triangle.is_classical and ks[-1] == ks.start <= n < 2**31:
        yield prices.classical(ar, *job), partial(_by_flint, ar, *job)
        return
    if ar.exact or triangle.positive:
        yield _by_positive_terms(ar, *job)
    if ar.exact and n > 4 * (n - ks.start):
        yield prices.near_diagonal(ar, *job), partial(near_diagonal, ar, *job)
    if isinstance(ar, Rationals) and triangle.sigma != 0:
        yield prices.exact_sum(ar, *job), partial(alternating_sum, ar, *job)
    if not isinstance(ar, Balls):
        return
    for cost, exactly in _methods(RATIONALS, *job):
        yield cost, partial(_rounded, ar, exactly)
    if triangle.positive:
        run = Run(n, max(ks.start, 1), ks.stop - max(ks.start, 1))
        yield prices.contour(triangle, run, ar.bits), partial(_by_contour, ar, *job, run)
    if triangle.sigma != 0:
        bits = 2 * tried_bits or ar.bits + max(ar.bits, prices.lost_bits(triangle, n, ks[-1]))
        yield prices.rounded_sum(*job, bits) * 3, partial(_try_sum, ar, *job, bits)


def _by_positive_terms(ar: Arithmetic, triangle: Triangle, n: int, ks: range) -> _Method:
    """The recurrence, or the closed form that it has at ``σ = 0`` or ``σ = -1``."""
    job = (ar, triangle, n, ks)
    if triangle.step and triangle.sigma == 0:
        return prices.first_kind(*job), partial(first_kind, *job)
    if _is_lah(triangle):
        return prices.lah(*job), partial(lah, *job)
    return prices.recurrence(ar, triangle, n, ks[-1]), partial(by_recurrence, *job)


def _by_flint(ar: Rationals, triangle: Triangle, n: int, ks: range) -> Row:
    foresee(_task(n), prices.classical(ar, triangle, n, ks), ar.advice, unbroken=True)
    return ar.row([classical(triangle, n, ks.start)])


def _is_lah(triangle: Triangle) -> bool:
    sigma, shift, step = triangle
    return bool(step and sigma == -1 and not is_symbolic(shift) and shift >= 0)


def _rounded(ar: Balls, exactly: Callable[[], Row]) -> Row:
    row = exactly()
    return ar.row(map(int, row.numerators)) * (1 / ar.number(int(row.denominator)))


def _by_contour(ar: Balls, triangle: Triangle, n: int, ks: range, run: Run) -> Row:
    row = by_contour(ar, triangle, run)
    return row if ks.start else first_column(ar, triangle, n) + row.shifted(1)


def _try_sum(ar: Balls, triangle: Triangle, n: int, ks: range, bits: int) -> Row:
    """The alternating sum at ``bits``; if it cancels too much, the choice is made again."""
    with ar.raised(bits) as finer:
        row = alternating_sum(finer, triangle, n, ks)
    if accuracy(row.numerators) >= ar.bits:
        return ar.row(+value for value in row.numerators)
    return cheapest(_task(n), _methods(ar, triangle, n, ks, bits), ar.advice)
