"""Zeilberger's algorithm, of which Gosper's is the case of order 0. Nothing here is trusted.

Given ``F_j(i) = u_j(i) H(i)`` for ``j = 0..J``, where the ``u_j`` and ``H(i + 1) / H(i)`` are
rational, it seeks ``c_j``, free of ``i``, and a rational ``y`` with ::

    Σ c_j F_j(i) = G(i + 1) - G(i),    G(i) = y(i) H(i),    c_J = 1

Let ``d`` be the common denominator of the ``u_j``. Write the ratio of ``H / d`` as
``a(i) c(i + 1) / (b(i) c(i))``, so that ``a(i)`` and ``b(i + h)`` have no common factor for any
``h >= 0``. Then ``y = b(i - 1) x(i) / (c(i) d(i))``, where ``x`` is a polynomial with ::

    a(i) x(i + 1) - b(i - 1) x(i) = c(i) d(i) Σ c_j u_j(i)

Its degree has a bound, and the equations for its coefficients are linear. A summand with several
unlike ``H`` has an ``x`` for each, and one set of ``c_j``. The first variable of the ring is ``i``.
"""

import itertools
import math
import operator
from typing import NamedTuple

from .quotients import Polynomial, Quotient, Quotients, factors

_MOST_UNKNOWNS = 30


class Part(NamedTuple):
    """The ``u_j`` of one ``H``, and its ratio. Without a ratio, ``G`` must be 0."""

    multiples: list[Quotient]
    ratio: Quotient | None


class _Equation(NamedTuple):
    """What each ``c_j`` and each coefficient of ``x`` is multiplied by; and ``y / x``."""

    by_c: list[Polynomial]
    by_x: list[Polynomial]
    scale: Quotient


def telescoped(parts: list[Part]) -> tuple[list[Quotient], list[Quotient]] | None:
    """The ``c_j``, and the ``y`` of each part; or ``None`` if there are none."""
    field, count = parts[0].multiples[0].field, len(parts[0].multiples)
    equations, i = list(map(_equation, parts)), field.ring.gens[0]
    starts = list(itertools.accumulate((len(each.by_x) for each in equations), initial=0))
    if starts[-1] + count > _MOST_UNKNOWNS:
        return None
    rows = []
    for start, (by_c, by_x, _) in zip(starts, equations, strict=False):
        line = [field.ring.zero] * starts[-1] + by_c
        line[start : start + len(by_x)] = by_x
        rows += [[p.coeff_wrt(i, power) for p in line] for power in range(_degree(*line) + 1)]
    values = _solution([list(map(field, row)) for row in rows], starts[-1] + count - 1, field)
    if values is None:
        return None
    ys = [
        scale * sum((values[start + j] * i**j for j in range(len(by_x))), field.zero)
        for start, (_, by_x, scale) in zip(starts, equations, strict=False)
    ]
    return values[starts[-1] :], ys


def _solution(rows: list[list[Quotient]], unknowns: int, field: Quotients) -> list[Quotient] | None:
    """A vector that ends in 1 and is orthogonal to the rows, by Gauss's elimination."""
    pivots: dict[int, list[Quotient]] = {}
    for row in reversed(rows):  # the high powers come first, where the system is triangular
        for column, pivot in pivots.items():
            if multiple := row[column]:
                row = [x - multiple * y if y else x for x, y in zip(row, pivot, strict=True)]
        column = next((column for column, x in enumerate(row) if x), -1)
        if column == unknowns:
            return None
        if column >= 0:
            pivots[column] = [x / row[column] for x in row]
    values = [field.zero] * unknowns + [field.one]
    for column, pivot in reversed(pivots.items()):
        values[column] = -sum(map(operator.mul, pivot, values), field.zero)
    return values


def at_next(value: Quotient) -> Quotient:
    """At ``i + 1``."""
    i, *others = map(value.field, value.field.ring.gens)
    return value.at([i + 1, *others])


def _shifted(polynomial: Polynomial, steps: int) -> Polynomial:
    i = polynomial.ring.gens[0]
    return polynomial.compose(i, i + steps)


def _degree(*polynomials: Polynomial) -> int:
    """The highest in ``i``; that of 0 is -1."""
    return max([-1, *(p.degree(0) for p in polynomials if p)])


def _equation(part: Part) -> _Equation:
    field = part.multiples[0].field
    d = field.ring.one
    for u in part.multiples:
        d *= (u * d).denom
    numerators = [(u * d).numer for u in part.multiples]
    if part.ratio is None:
        return _Equation(numerators, [], field.zero)
    a, b, c = _gosper_form(part.ratio * d / _shifted(d, 1))
    b, i = _shifted(b, -1), d.ring.gens[0]
    by_c = [c * p for p in numerators]
    degree = min(_degree_of_x(field, a, b, _degree(*by_c)), _MOST_UNKNOWNS)
    by_x = [b * i**power - a * (i + 1) ** power for power in range(degree + 1)]
    return _Equation(by_c, by_x, field(b) / (c * d))


def _gosper_form(ratio: Quotient) -> tuple[Polynomial, Polynomial, Polynomial]:
    """``a``, ``b`` and ``c``. A factor ``g(i + h) / g(i)`` of the ratio goes into ``c``."""
    above, below = (factors(side)[1] for side in (ratio.numer, ratio.denom))
    for (f, _), (g, _) in itertools.product(above, below):
        degree = _degree(f)
        if degree < 1 or _degree(g) != degree:
            continue
        first, second = (
            ratio.field(p.coeff_wrt(0, degree - 1)) / p.coeff_wrt(0, degree) for p in (f, g)
        )
        h = _whole((first - second) / degree)
        if 0 < h <= _MOST_UNKNOWNS and _shifted(g, h).monic() == f.monic():
            a, b, c = _gosper_form(ratio * g / _shifted(g, h))
            return a, b, math.prod((_shifted(g, steps) for steps in range(h)), start=c)
    return ratio.numer, ratio.denom, ratio.numer.ring.one


def _degree_of_x(field: Quotients, a: Polynomial, b: Polynomial, right: int) -> int:
    """A bound, if ``a(i) x(i + 1) - b(i) x(i)`` has the degree ``right``.

    Where the leading terms of ``a`` and ``b`` cancel, the next ones cancel at one degree of ``x``.
    """
    top = _degree(a, b)
    if _degree(a - b) == top:
        return right - top
    cancelling = field((b - a).coeff_wrt(0, top - 1)) / a.coeff_wrt(0, top)
    return max(right - top + 1, _whole(cancelling))


def _whole(value: Quotient) -> int:
    """The value if it is an integer, or else -1."""
    expression = value.as_expr()
    return int(expression) if expression.is_Integer else -1
