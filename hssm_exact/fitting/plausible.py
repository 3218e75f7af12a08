"""The error of a fit in a forecast's interval, from the profile likelihood.

Let ``D(ψ)`` be twice the log-likelihood that the parameters ``ψ`` lose against the best, and ``z``
the normal quantile of the interval's confidence. A count is plausible if some ``ψ`` makes both it
and the data plausible at once: ``D(ψ) + s**2 <= z**2``, where ``s`` is the count's normal score
under ``ψ``. In a normal linear model this is the exact prediction interval, whose variance adds
that of the fit. It needs no prior and no curvature, so it is also defined on a boundary, along a
ridge, and with several peaks.

Each end is therefore the most extreme, over ``ψ``, of the quantile at the score ``√(z² - D(ψ))``.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .domain import replaced
from .rough_forecast import Moments
from .search import Peak

_FEW = 4  # free entries; of more, only the direction that changes the forecast most is searched
_TRIES_A_DIRECTION = 60
_ALONG_A_RIDGE = 2.0  # a first step, in the charts
_OUTSIDE = 1e30


class Candidate(NamedTuple):
    """A place in the charts, and its ``D``."""

    place: np.ndarray
    deviance: float


class Count(NamedTuple):
    """A count from 0 to ``most``, whose ``moments`` are a function of the place."""

    moments: Callable[[np.ndarray], Moments]
    most: int

    def end(self, candidate: Candidate, score: float) -> float:
        """The quantile that the candidate allows, on the side of the sign of ``score``.

        The count plus a uniform variable is taken to have a beta law with its first two moments.
        So the integer part of the result is a quantile of the count.
        """
        from scipy.special import betaincinv, ndtr

        (mean, variance), span = self.moments(candidate.place), self.most + 1
        share = (min(max(mean, 0), self.most) + 1 / 2) / span
        size = max(share * (1 - share) * span**2 / (variance + 1 / 12) - 1, 1e-3)
        left = math.copysign(math.sqrt(max(score**2 - candidate.deviance, 0)), score)
        return span * float(betaincinv(size * share, size * (1 - share), ndtr(left)))


def extreme(peak: Peak, loss: float, count: Count, score: float) -> Candidate:
    """Around a peak whose own ``D`` is ``loss``: the place that gives the furthest `Count.end`."""
    from scipy.optimize import minimize

    side, best = math.copysign(1, score), Candidate(peak.place, loss)
    furthest = side * count.end(best, score)
    move, dimension = _moves(peak, count)

    def shortfall(steps: np.ndarray) -> float:
        nonlocal best, furthest
        place = move(steps)
        candidate = Candidate(place, loss + 2 * (peak.height - peak.surface.height(place)))
        if not candidate.deviance < score**2:
            return _OUTSIDE * (1 + np.abs(steps).sum())
        end = side * count.end(candidate, score)
        if end > furthest:
            best, furthest = candidate, end
        return -end

    simplex = np.vstack([np.zeros(dimension), 0.8 * side * np.eye(dimension)])
    close = 0.02 * math.sqrt(count.moments(peak.place).variance + 1)
    options = {"fatol": close, "xatol": 0.4, "maxfev": _TRIES_A_DIRECTION * dimension}
    minimize(
        shortfall, simplex[0], method="Nelder-Mead", options=options | {"initial_simplex": simplex}
    )
    return best


def _moves(peak: Peak, count: Count) -> tuple[Callable[[np.ndarray], np.ndarray], int]:
    """A map from a few steps, each of which costs about 1 in ``D``, to a place; and how many."""
    steep, level = peak.axes
    axes = np.hstack([_steepest_first(peak, steep, count), _ALONG_A_RIDGE * level[:, :_FEW]])
    ways_in = [_way_in(peak, entries) for entries in _on_edges(peak)]

    def move(steps: np.ndarray) -> np.ndarray:
        inner, outer = np.split(steps, [axes.shape[1]])
        place = peak.moved(axes @ inner)
        for way_in, step in zip(ways_in, outer, strict=True):
            place = way_in(place, step)
        return place

    return move, axes.shape[1] + len(ways_in)


def _steepest_first(peak: Peak, axes: np.ndarray, count: Count) -> np.ndarray:
    """The principal ``axes``, turned so that the mean rises most quickly along the first."""

    def rise(axis: np.ndarray) -> float:
        for step in (0.3, -0.3):
            place = peak.moved(step * axis)
            if peak.surface.height(place) > peak.height - 2:
                return (count.moments(place).mean - count.moments(peak.place).mean) / step
        return 0.0

    if not axes.size:
        return axes
    gradient = np.array([rise(axis) for axis in axes.T])
    turn = np.linalg.qr(gradient[:, None], mode="complete")[0]
    turn[:, 0] *= math.copysign(1, turn[:, 0] @ gradient)
    return axes @ (turn if len(turn) <= _FEW else turn[:, :1])


def _on_edges(peak: Peak) -> list[list[int]]:
    """The entries that are on an edge. Those of one vector at one end go together."""
    sets: dict[tuple[int, bool], list[int]] = {}
    for number, block in enumerate(peak.surface.domain.blocks):
        for i in sorted(peak.edges.keys() & set(block.tolist())):
            sets.setdefault((number, peak.place[i] > 0), []).append(i)
    return list(sets.values())


def _way_in(peak: Peak, entries: Sequence[int]) -> Callable[[np.ndarray, float], np.ndarray]:
    """How a step takes these entries from their edge into the domain.

    An end of a range lies infinitely far out in its chart. There the step is in proportion to the
    parameter's distance from the end, which is exponential in the coordinate.
    """
    at = peak.place[entries]
    low, high = peak.surface.domain.charts[entries[0]].limits
    if low < at[0] < high:  # a wall
        return lambda place, step: replaced(place, entries, at + step / 4)
    outwards = math.copysign(1, at[0])
    near = high if outwards > 0 else low
    while near * outwards > -8:
        if (
            peak.surface.height(replaced(peak.place, entries, near - outwards))
            < peak.height - 1 / 2
        ):
            break
        near -= outwards

    def way_in(place: np.ndarray, step: float) -> np.ndarray:
        return replaced(place, entries, near - outwards * math.log(abs(step))) if step else place

    return way_in
