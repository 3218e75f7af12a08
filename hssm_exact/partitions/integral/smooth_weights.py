"""A Gibbs level's ``log V(n, k)`` in doubles, as a smooth function of ``n`` or ``k``.

Under Pitman-Yor that is a difference of log-gammas, and otherwise a polynomial through six weights.
It guides the saddle point and the fits; no certified result rests on it.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...arithmetic.log_rising import log_rising
from ...arithmetic.precision import midpoints
from ...guards.errors import UndecidedError
from ...levels.gibbs import GibbsLevel
from ...levels.level import Level
from ...levels.pitman_yor import PitmanYorLevel

_STENCIL = 6


class Curve(NamedTuple):
    """A function's value at a point, and its first two derivatives."""

    value: float
    slope: float
    curvature: float


def pitman_yor(level: Level) -> tuple[float, float] | None:
    """``σ`` and ``θ + σ``, for a Pitman-Yor level whose discount is not negative."""
    if isinstance(level, PitmanYorLevel) and level.sigma >= 0:
        return float(level.sigma), float(level.theta + level.sigma)
    return None


def log_openings(sigma: float, first: float, count: float) -> float:
    """The logarithm of ``first (first + σ) ...``, with ``count`` factors."""
    if sigma == 0:
        return count * math.log(first)
    return count * math.log(sigma) + log_rising(first / sigma, count)


def log_one_table(sizes: np.ndarray, gaps: np.ndarray | float) -> np.ndarray:
    """``log S(n, 1) / (n - 1)!``, where a gap is ``1 - σ``."""
    from scipy.special import betaln

    return -betaln(sizes, gaps) - np.log(sizes - 1 + gaps)


def top_weight(level: GibbsLevel, fewest: int, most: int, k: int) -> Callable[[float], Curve]:
    """``log V(fewest + e, k)`` as a function of ``e``, for up to ``most`` items."""
    from scipy.special import digamma, zeta

    if (parameters := pitman_yor(level)) is None:
        from ...arithmetic.doubles import Doubles

        @functools.cache
        def log_weight(n: int) -> float:
            balls = midpoints(lambda ar: [level.weight(ar, n, k)], level.kind)
            return float(Doubles.of(balls).logs()[0])

        return _interpolated(log_weight, fewest, fewest, most)
    opened = log_openings(*parameters, k - 1)
    x = parameters[1] + float(1 - level.sigma)

    def curve(e: float) -> Curve:
        items = fewest - 1 + e
        return Curve(opened - log_rising(x, items), -digamma(x + items), -zeta(2, x + items))

    return curve


def group_weight(level: GibbsLevel, n: int, fewest: int) -> Callable[[float], Curve]:
    """``log (n - 1)! V(n, fewest + e)`` as a function of ``e``; the factorial keeps it small."""
    from scipy.special import digamma, zeta

    if (parameters := pitman_yor(level)) is None:
        low, high = level.count_range(n)
        logs = level.log_weights(n, high) + math.lgamma(n)
        return _interpolated(logs.__getitem__, fewest, max(low, fewest), high)
    sigma, first = parameters
    x = first + float(1 - level.sigma)
    divisor = log_rising(max(x, n), min(x, n) - 1) - math.lgamma(min(x, n))

    def curve(e: float) -> Curve:
        value = log_openings(sigma, first, fewest - 1 + e) - divisor
        if sigma == 0:
            return Curve(value, math.log(first), 0.0)
        shape = first / sigma + fewest - 1 + e
        return Curve(value, math.log(sigma) + digamma(shape), zeta(2, shape))

    return curve


def _interpolated(
    log_weight: Callable[[int], float], origin: int, low: int, high: int
) -> Callable[[float], Curve]:
    """Through six weights around each place, in the range where they are not 0.

    The sixth derivative at ``m`` is of the order ``m**-5``, so they may lie ``√m / 4`` apart.
    Past the range the curve falls as a parabola, which leads a search back.
    """

    @functools.cache
    def polynomials(places: range) -> list[np.poly1d]:
        logs = np.array([log_weight(m) for m in places])
        if not np.isfinite(logs).all():
            raise UndecidedError("a weight is 0 where the tables would lie")
        rises = np.poly1d(np.linalg.solve(np.vander(np.arange(len(logs))), logs - logs[0]))
        return [rises + logs[0], rises.deriv() / places.step, rises.deriv(2) / places.step**2]

    def curve(e: float) -> Curve:
        place = min(max(origin + e, low), high)
        room, beyond = min(place - low, high - place), origin + e - place
        lattice = range(low, high + 1, 2 ** int(math.log2(max(math.sqrt(room) / 4, 1))))
        first = min(int((place - low) // lattice.step) - 2, len(lattice) - _STENCIL)
        places = lattice[max(first, 0) :][:_STENCIL]
        value, slope, bend = (p((place - places[0]) / places.step) for p in polynomials(places))
        if abs(beyond) < 1e-6:
            return Curve(value, slope, bend)
        return Curve(value + slope * beyond - beyond**2 / 2, slope - beyond, -1.0)

    return curve
