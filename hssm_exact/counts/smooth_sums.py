"""Sums over millions of probabilities of a product level, without visiting them.

Far from the ends of the support, ``P(K_n = k + x) / P(K_n = k)`` is an analytic function of ``x``:
a ratio of gamma functions, times the `ExponentialSum` that the contour integral gives. So a piece
of the law is a power series, and its sum is one of powers of ``x``, which has a closed form.

Write ``x = R y``, and let the function be at most ``M`` on the disc ``|y| <= 1``. By Cauchy's
inequality no coefficient in ``y`` is greater than ``M``. A piece lies within ``|y| <= 1/3``, where
the terms from the ``P``-th on add up to at most ``1.5 M / 3**P``.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import NamedTuple

from flint import acb, acb_series, arb, arb_series
from gmpy2 import mpq

from ..arithmetic.certified import Balls, within
from ..arithmetic.row import Row
from ..arithmetic.values import Polynomial
from ..arithmetic.workspace import working_precision
from ..combinatorics.contour import Stretch, stretches
from ..combinatorics.triangle import Run, lah
from ..levels.tail_bounds import TailBounds
from ..levels.window import Window, size

_SHORTEST_PIECE = 1500  # at 30 digits, a shorter one is quicker entry by entry
_FEWEST_PIECES = 10  # and so is a sum that would fill fewer
_NATS_ACROSS = 30  # how much the log probability may change along a piece
_MAX_LOG_CANCELLATION = 5.0


class _Gamma(NamedTuple):
    """The factor ``(Γ(start + direction x) / Γ(start))**power`` at whole ``x``, without sign."""

    start: acb
    direction: int
    power: int

    def reflected(self) -> _Gamma:
        """The same factor, written with a start in the right half plane."""
        return (
            _Gamma(1 - self.start, -self.direction, -self.power)
            if self.start.real.mid() < 0
            else self
        )


def smooth_sums(
    ar: Balls, bounds: TailBounds, masses: Callable[[Balls, range], Row], ks: range, order: int
) -> list[arb]:
    """``Σ k**r P(K = k)`` over ``ks``, for ``r = 0..order``; short pieces come from ``masses``."""
    shortest = _SHORTEST_PIECE * max(1, _terms(ar, bounds.n) // 170) ** 2
    if size(ks) < _FEWEST_PIECES * shortest:
        return Window(ks.start, masses(ar, ks)).power_sums(order)
    totals = [arb(0)] * (order + 1)
    while ks:
        piece, stretch = _first_piece(ar, bounds, ks)
        if size(piece) >= shortest:
            sums = _by_series(ar, bounds, piece, stretch, order)
        else:
            piece = ks[: 3 * shortest]
            sums = Window(piece.start, masses(ar, piece)).power_sums(order)
        totals = [total + part for total, part in zip(totals, sums, strict=True)]
        ks = range(piece.stop, ks.stop)
    return totals


def _terms(ar: Balls, n: int) -> int:
    return max(ar.bits, 3 * n.bit_length() + 16)


def _first_piece(ar: Balls, bounds: TailBounds, ks: range) -> tuple[range, Stretch | None]:
    """As much of ``ks`` as one series can serve, and its stretch of the contour if it needs one."""
    n, k = bounds.n, ks.start
    clearance = min(n, *(float(gamma.start.real) for gamma in _gammas(ar, bounds, k)))
    length = min(size(ks), bounds.high - k, int(clearance / 3))
    while length >= _SHORTEST_PIECE and not all(
        abs(bounds.ratio_to_next(j).log()) * length < _NATS_ACROSS for j in (k, k + length - 1)
    ):
        length = 2 * length // 3
    if length < _SHORTEST_PIECE or bounds.level.sigma == -1:
        return ks[:length], None
    stretch = next(stretches(bounds.triangle, Run(n, k, length), _MAX_LOG_CANCELLATION, length))
    return ks[: stretch.run.size], stretch


def _roots(ar: Balls, polynomial: Polynomial) -> tuple[mpq, list[acb]]:
    """The leading coefficient and the roots, for a degree of at most two."""
    constant, linear, square = (*map(mpq, polynomial), 0, 0)[:3]
    if not square:
        return (linear, [acb(ar.number(-constant / linear))]) if linear else (constant, [])
    middle = -linear / square / 2
    offset = acb(ar.number(middle**2 - constant / square)).sqrt()
    return square, [ar.number(middle) + side for side in (offset, -offset)]


def _gammas(ar: Balls, bounds: TailBounds, k: int) -> list[_Gamma]:
    """The factors of ``V / k!``, and at ``σ = -1`` those of ``k! S(n, k)`` too.

    There ``k! S(n, k) = n! (shift + k)_(n - k) / (n - k)!``.
    """
    n, items, blocks = bounds.n, bounds.seen + bounds.n, bounds.blocks + k
    opening, joining = (_roots(ar, polynomial)[1] for polynomial in bounds.level.factors[:2])
    gammas = [_Gamma(blocks - 1 - root, 1, 1) for root in opening]
    gammas += [_Gamma(items - blocks - root, -1, 1) for root in joining]
    gammas += [_Gamma(acb(k + 1), 1, -1)]
    if bounds.level.sigma == -1:
        gammas += [_Gamma(acb(bounds.seen + blocks), 1, -1), _Gamma(acb(n - k + 1), -1, -1)]
    return [gamma.reflected() for gamma in gammas]


def _by_series(
    ar: Balls, bounds: TailBounds, ks: range, stretch: Stretch | None, order: int
) -> list[arb]:
    """The sums over one piece, from the series at its middle."""
    n, count, terms = bounds.n, size(ks), _terms(ar, bounds.n)
    middle, radius = ks.start + count // 2, arb(3 * (count // 2))
    bits = (stretch.working_bits(ar.bits) if stretch else ar.bits + 2 * n.bit_length()) + 40
    bits += bounds.seen.bit_length()
    with ar.raised(bits) as fine, working_precision(bits, series_terms=terms + order):
        heights = stretch.mean_heights(ar.bits) if stretch else None
        if heights:
            log_scale = heights.level + arb(n + 1).lgamma() - arb(middle + 1).lgamma()
            number = log_scale.exp()
        else:
            number = lah(fine, bounds.triangle, n, range(middle, middle + 1))[0]
        scale = number * bounds.weight(fine, middle)
        opening, joining = (_roots(fine, polynomial)[0] for polynomial in bounds.level.factors[:2])
        slope = fine.number(abs(opening / joining)).log() + (heights.slope if heights else 0)
        logs, rest = _log_series(_gammas(fine, bounds, middle), slope, radius, terms)
        on_disc, on_piece = (
            (sum(abs(c) / shrink**p for p, c in enumerate(logs)) + rest).exp() for shrink in (1, 3)
        )
        factor, greatest = heights.series(radius, terms) if heights else ([arb(1)], arb(1))
        error = 1.5 * on_disc * greatest / arb(3) ** terms
        error += on_piece * heights.error if heights else 0
        series = arb_series(logs, prec=terms).exp() * arb_series(factor, prec=terms)
        coefficients = [series[p] for p in range(terms)]
        powers = _power_sums(ks.start - middle, ks.stop - middle, radius, terms + order)
        sums = []
        for r in range(order + 1):
            total = sum(c * power for c, power in zip(coefficients, powers, strict=False))
            sums.append(scale * (total + within(error * count * ks[-1] ** r)))
            powers = [middle * a + radius * b for a, b in itertools.pairwise(powers)]
    return sums


def _log_series(gammas: list[_Gamma], slope: arb, radius: arb, terms: int) -> tuple[list[arb], arb]:
    """The series in ``y`` of the logarithm, and a bound on the rest of it for ``|y| <= 1``.

    For ``p >= 2`` the coefficient of ``x**p`` in ``log Γ(a + x)`` is ``± Σ_j (a + j)**-p / p``,
    which is at most ``D**(1 - p)`` if ``D = Re a >= 1``. Imaginary parts cancel in pairs.
    """
    logs, rest = [arb(0), slope * radius, *[arb(0)] * (terms - 2)], arb(0)
    for start, direction, power in gammas:
        series = acb_series([start, direction * radius], prec=terms).lgamma()
        logs[1:] = (c + power * series[p].real for p, c in enumerate(logs[1:], 1))
        share = radius / start.real
        rest += start.real * share**terms / (1 - share) if share < 1 else arb("inf")
    return logs, rest


def _power_sums(start: int, stop: int, radius: arb, terms: int) -> list[arb]:
    """``Σ (x / radius)**p`` over ``start <= x < stop``, from the geometric sum of ``exp(t x)``."""

    def rise(x: int) -> arb_series:
        """``(exp(t x / radius) - 1) / t``."""
        return arb_series([(x / radius) ** (p + 1) / arb.fac_ui(p + 1) for p in range(terms)])

    series = (rise(stop) - rise(start)) / rise(1)
    return [series[p] * arb.fac_ui(p) for p in range(terms)]
