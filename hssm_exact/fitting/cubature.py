"""The posterior of one or two parameters, by adaptive cubature over the prior's whole support.

The support is cut into boxes. The log-likelihood is dear but smooth in the charts, even where the
posterior has narrow arms; the prior is cheap. So in each box the log-likelihood is interpolated
from five nodes a side, and the midpoint rule on a far finer grid integrates it against the prior.
A rougher rule, with every other node and half the grid, measures the error. The box with the
largest error is halved, until all errors together are small.

No rule sees what lies between its points. So first the boxes are halved until the fine grid
resolves the prior, and each peak that the search has found. And the error of a wide box includes
the highest ridge that could hide in it.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..guards.errors import UndecidedError
from .prior import Prior, PriorDomain
from .search import Peak
from .surface import Surface

_NODES = np.linspace(0, 1, 5)
_GRID = {1: 256, 2: 32}  # steps along a side of a box, by the dimension
_IN_A_MARGIN = 64  # steps
_PEAKS_WIDTH = 12.0  # standard deviations, in a box that touches a peak
_WIDE = 5.0  # a side whose nodes lie further apart than a log-likelihood needs to turn
_MISSED_PRIOR = 1e-3  # the mass by which a grid may miss the prior's
_NEGLIGIBLE = 60.0  # in logarithms, under the highest peak
_MOST_BOXES = 600
_WORST_ERROR = 0.1

#: The two ends of a box in each coordinate.
Sides = tuple[tuple[float, float], ...]


class _Axis(NamedTuple):
    """Steps along one side: their middles and widths, the prior's log-masses, and the values."""

    middles: np.ndarray
    widths: np.ndarray
    logs: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, prior: Prior, side: tuple[float, float], steps: int) -> _Axis:
        edges, margin = np.linspace(*side, steps + 1), np.linspace(0, 1, _IN_A_MARGIN + 1)[1:]
        if side[0] == prior.chart.limits[0]:
            edges = np.append(side[0] - margin[::-1], edges)
        if side[1] == prior.chart.limits[1]:
            edges = np.append(edges, side[1] + margin)
        middles, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
        logs = prior.log_density(middles) + np.log(widths)
        return cls(middles, widths, logs, prior.inside(middles))


class _Box(NamedTuple):
    """``logs`` has the posterior's log-masses on the fine grid.

    A row of ``sums`` has the logarithms of the mass, and of each parameter's integral in size: by
    the fine rule first, and then the errors that each side's rougher rule shows.
    """

    sides: Sides
    axes: list[_Axis]
    logs: np.ndarray
    sums: np.ndarray
    is_refused: bool


class Grid(NamedTuple):
    """The posterior as ``shares`` of small boxes, with their middles and widths in the charts.

    ``mean_errors`` are those of the parameters' means.
    """

    places: np.ndarray
    widths: np.ndarray
    values: np.ndarray
    shares: np.ndarray
    mean_errors: np.ndarray


class Cubature:
    """``likelihood`` has no prior in it. Only the parameters that ``have_means`` steer the work."""

    def __init__(
        self,
        domain: PriorDomain,
        likelihood: Surface,
        peaks: Sequence[Peak],
        have_means: Sequence[bool],
    ) -> None:
        self._domain, self._likelihood, self._peaks = domain, likelihood, peaks
        self._counted = np.array([True, *have_means])
        self._steps, self._axis = _GRID[len(domain.priors)], functools.cache(_Axis.of)

    def integrate(self, tolerance: float) -> Grid:
        """Until the errors of the mass and of the means add up to this share of them."""
        whole = tuple(chart.limits for chart in self._domain.charts)
        boxes = [*filter(None, map(self._box, self._resolving(whole)))]
        while True:
            sums = np.array([box.sums for box in boxes])
            errors = np.exp(np.minimum(sums[:, 1:] - np.logaddexp.reduce(sums[:, 0]), 700))
            worst = errors[:, :, self._counted].max(axis=2)
            if worst.sum() < tolerance or len(boxes) > _MOST_BOXES:
                break
            which, side = np.unravel_index(worst.argmax(), worst.shape)
            boxes += filter(None, map(self._box, _halves(boxes.pop(which).sides, int(side))))
        if not worst.sum() < _WORST_ERROR:
            raise UndecidedError("the posterior is too rough to be integrated")
        return self._grid(boxes)

    def _resolving(self, sides: Sides) -> Iterator[Sides]:
        """Boxes that cover this one, and whose fine grids resolve the prior and the peaks."""
        for i, (prior, side) in enumerate(zip(self._domain.priors, sides, strict=True)):
            axis = self._axis(prior, side, self._steps)
            inside = np.exp(axis.logs[(side[0] < axis.middles) & (axis.middles < side[1])]).sum()
            is_rough = abs(inside - prior.mass(*side)) > _MISSED_PRIOR and side[1] - side[0] > 1e-9
            if is_rough or any(_hides(sides, i, peak) for peak in self._peaks):
                for half in _halves(sides, i):
                    yield from self._resolving(half)
                return
        yield sides

    def _box(self, sides: Sides) -> _Box | None:
        """None, if the prior alone makes it negligible: a likelihood is at most 1."""
        pairs = list(zip(self._domain.priors, sides, strict=True))
        axes = [self._axis(prior, side, self._steps) for prior, side in pairs]
        highest = self._peaks[0].height + self._likelihood.counts.log_factorials
        if sum(axis.logs.max() for axis in axes) < highest - _NEGLIGIBLE:
            return None
        refused = len(self._likelihood.refused)
        nodes = itertools.product(*(low + (high - low) * _NODES for low, high in sides))
        heights = np.reshape(
            [self._likelihood.height(np.array(x)) for x in nodes], [5] * len(sides)
        )
        logs = _log_masses(heights, sides, axes)
        sums = [_integrals(logs, axes)]
        for i, (prior, side) in enumerate(pairs):
            rough = _log_masses(heights.take([0, 2, 4], axis=i), sides, axes)
            fewer = [*axes[:i], self._axis(prior, side, self._steps // 2), *axes[i + 1 :]]
            of_grid = _log_gap(sums[0], _integrals(_log_masses(heights, sides, fewer), fewer))
            error = _log_gap(logs, rough)
            if side[1] - side[0] > _WIDE and np.isfinite(heights).all():
                error = np.maximum(error, _hidden(heights, sides, axes, i))
            sums.append(np.logaddexp(_integrals(error, axes), of_grid))
        return _Box(sides, axes, logs, np.array(sums), len(self._likelihood.refused) > refused)

    def _grid(self, boxes: list[_Box]) -> Grid:
        total = np.logaddexp.reduce([box.sums[0, 0] for box in boxes])
        if any(box.is_refused and box.sums[0, 0] > total - 9 for box in boxes):
            assert self._likelihood.refusal
            raise self._likelihood.refusal

        def column(name: str) -> np.ndarray:
            lines = ([getattr(axis, name) for axis in box.axes] for box in boxes)
            meshes = (np.meshgrid(*each, indexing="ij") for each in lines)
            return np.vstack([np.stack(mesh, axis=-1).reshape(-1, len(mesh)) for mesh in meshes])

        logs = np.concatenate([box.logs.ravel() for box in boxes]) - total
        kept = logs > -700
        places, widths, values = (column(name)[kept] for name in ("middles", "widths", "values"))
        # Each box's relative error is taken to hold throughout it, and with the worst sign.
        with np.errstate(invalid="ignore"):
            relative = [np.logaddexp.reduce(box.sums[1:]) - box.sums[0] for box in boxes]
        by_box = np.fmax(np.array(relative)[:, 1:], np.array(relative)[:, :1])
        by_step = np.repeat(by_box, [box.logs.size for box in boxes], axis=0)[kept]
        shares = np.exp(logs[kept])
        errors = np.exp(logs[kept, None] + by_step) * np.abs(values - shares @ values)
        return Grid(places, widths, values, shares, errors.sum(axis=0))


def _halves(sides: Sides, i: int) -> list[Sides]:
    low, high = sides[i]
    middle = (low + high) / 2
    return [(*sides[:i], half, *sides[i + 1 :]) for half in ((low, middle), (middle, high))]


def _hides(sides: Sides, i: int, peak: Peak) -> bool:
    """Whether the box touches the peak, and is too wide for it along side ``i``."""
    spreads = np.ones(len(sides))
    if peak.axes[0].size:
        spreads[peak.free] = np.linalg.norm(np.hstack(peak.axes), axis=1)
    lows, highs = np.transpose(sides)
    touches = np.all((lows < peak.place + 3 * spreads) & (peak.place - 3 * spreads < highs))
    return bool(touches and highs[i] - lows[i] > _PEAKS_WIDTH * spreads[i])


def _log_masses(
    heights: np.ndarray, sides: Sides, axes: list[_Axis], straight: bool = False
) -> np.ndarray:
    """The prior times the interpolated likelihood, on the grid of the ``axes``.

    Its logarithm is a polynomial, or ``straight`` between the nodes. Where ``build`` refuses some
    nodes, the likelihood itself is straight between them.
    """
    is_smooth, top = np.isfinite(heights).all(), max(heights.max(), -1e300)
    values = heights - top if is_smooth else np.exp(heights - top)
    for (low, high), axis, count in zip(sides, axes, heights.shape, strict=True):
        nodes, places = np.linspace(0, 1, count), np.clip((axis.middles - low) / (high - low), 0, 1)
        if is_smooth and not straight:
            basis = np.vander(places, count) @ np.linalg.inv(np.vander(nodes))
        else:
            basis = np.maximum(1 - np.abs(places[:, None] - nodes) * (count - 1), 0)
        values = np.tensordot(values, basis, axes=(0, 1))
    with np.errstate(divide="ignore"):
        prior = functools.reduce(np.add.outer, (axis.logs for axis in axes))
        return top + prior + (values if is_smooth else np.log(values))


def _integrals(logs: np.ndarray, axes: list[_Axis]) -> np.ndarray:
    """The logarithms of the mass, and of the integral of each parameter's size."""
    top = max(logs.max(), -1e300)
    masses = np.exp(logs - top)
    sizes = (np.moveaxis(masses, i, -1) @ np.abs(axis.values) for i, axis in enumerate(axes))
    with np.errstate(divide="ignore"):
        return top + np.log([masses.sum(), *map(np.sum, sizes)])


def _hidden(heights: np.ndarray, sides: Sides, axes: list[_Axis], i: int) -> np.ndarray:
    """The log-masses of a ridge that may pass between the nodes of a wide side.

    Far from its ridges a log-likelihood is straight in the charts. Where two straight stretches
    meet between nodes, they rise above the chord by a quarter of the second differences' sum at
    most. A ridge that falls to a plateau rises more, so the whole sum is allowed.
    """
    rise = np.abs(np.diff(heights, 2, axis=i)).sum(axis=i, keepdims=True)
    return _log_gap(
        *(_log_masses(x, sides, axes, straight=True) for x in (heights + rise, heights))
    )


def _log_gap(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """``log |exp(a) - exp(b)|``."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(a == b, -math.inf, np.maximum(a, b) + np.log(-np.expm1(-np.abs(a - b))))
