"""Stirling numbers as finite differences: ``k`` terms whatever ``n`` is, but they cancel.

Putting ``x = -i σ`` in the product that defines a `Triangle` and inverting gives::

    S(n, k) = Σ_i (-1)**i C(k, i) P(shift - i σ) / (σ**k k!),   P(x) = Π_(m < n) (x + step m)

A whole row is one Taylor shift of the terms. In exact work the cancellation is harmless. In balls
it shows in the radii, and the caller raises the precision.
"""

from gmpy2 import mpq

from ..arithmetic.certified import Balls
from ..arithmetic.interface import product
from ..arithmetic.rationals import Rationals
from ..arithmetic.row import Row
from ..guards.number_types import Value
from .triangle import Triangle


def alternating_sum(ar: Rationals | Balls, triangle: Triangle, n: int, ks: range) -> Row:
    """``S(n, k)`` for ``k`` in ``ks``, where ``σ`` is not 0."""
    sigma, k_max = triangle.sigma, ks[-1]
    if triangle.step:  # dividing by n! leaves binomial coefficients, which are shorter
        unit = ar.rising(1, n)
        terms = ar.row(_binomials(ar, triangle, n, k_max, unit))
    else:
        unit = ar.number(1)
        terms = ar.row(ar.number(triangle.shift - i * sigma) ** n for i in range(k_max + 1))
    scales = [unit / (ar.number(sigma) ** ks.start * ar.rising(1, ks.start))]
    for k in ks[1:]:
        scales.append(scales[-1] / ar.number(k * sigma))
    if len(ks) > 1:
        return ar.differences(terms).shifted(-ks.start) * ar.row(scales)
    signed = [ar.number(1)]
    for i in range(k_max):
        signed.append(signed[-1] * (i - k_max) / (i + 1))
    return ar.row([(terms * ar.row(signed)).total() * scales[0]])


def has_short_period(n: int, sigma: mpq) -> bool:
    """Whether a term comes quicker from an earlier one than from its ``n`` factors."""
    return bool(abs(sigma.numerator) <= min(n // 8, 100))


def _binomials(
    ar: Rationals | Balls, triangle: Triangle, n: int, k_max: int, factorial: Value
) -> list[Value]:
    """``(shift - i σ)_n / n!`` up to ``i = k_max``. If ``σ = p/q``, ``i + q`` moves it by ``p``."""
    sigma = triangle.sigma
    p, q = int(sigma.numerator), int(sigma.denominator)
    values: list[Value] = []
    for i in range(k_max + 1):
        x = triangle.shift - i * sigma
        if x.denominator == 1 and -n < x <= 0:
            values.append(ar.number(0))
        elif i >= q and has_short_period(n, sigma) and not ar.is_zero(values[i - q]):
            low = min(x, x + p)
            ratio = product((low + j) / (low + n + j) for j in range(abs(p)))
            values.append(values[i - q] * ar.number(ratio if p > 0 else 1 / ratio))
        else:
            values.append(ar.rising(x, n) / factorial)
    return values
