"""The mean and the variance of the new clusters, roughly but quickly, under up to two Gibbs levels.

A search over the parameters needs them at many points, and only to see how they change. So each
group is given its posterior mean number of tables, and the top level their sum.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..counts.count_law import CountLaw
from ..counts.flat import Flat
from ..levels.gibbs import GibbsLevel
from ..levels.level import Start
from ..levels.pitman_yor import PitmanYorLevel
from ..partitions.route import Future
from ..partitions.table import Counts


class Moments(NamedTuple):
    """Of a count."""

    mean: float
    variance: float


def rough_forecast(counts: Counts, future: Future, extra_tables: np.ndarray | None) -> Moments:
    """``extra_tables`` has each group's beyond one a cell; a flat family has none."""
    top, clusters = future.tree.level, counts.clusters
    assert isinstance(top, GibbsLevel)
    if extra_tables is None:
        return _opened(top, sum(counts.by_group), clusters, sum(future.further))
    new_tables = np.zeros(2)
    for row, level, start, more in future.growing(counts):
        tables = start.k + (0 if row is None else extra_tables[row])
        new_tables += _opened(level, start.n, tables, more)
    (arriving, spread), present = new_tables, sum(counts.occupied) + extra_tables.sum()
    mean, variance = _opened(top, present, clusters, arriving)
    slope = _opened(top, present, clusters, arriving + 1).mean - mean
    return Moments(mean, variance + slope**2 * spread)


def _opened(level: GibbsLevel, n: float, k: float, more: float) -> Moments:
    """The new blocks among ``more`` items, after ``n`` in ``k`` blocks.

    Under Pitman-Yor the weight ``w = θ + k σ`` of a new block grows, on the clock
    ``h = Σ 1 / (θ + i)``, as a Yule process of rate ``σ``. Steps of one item, in place of
    continuous time, take the sum of the squared chances off its variance.
    """
    from scipy.special import exprel

    if not isinstance(level, PitmanYorLevel):
        fewest, most = level.count_range(round(n))  # a mean number of tables may be impossible
        count = Flat(level, round(more), Start(round(n), min(max(round(k), fewest), most)))
        law: CountLaw[float] = CountLaw(count, "float64", "new blocks")
        return Moments(law.mean(), law.var())
    if n < 1 <= more:  # the first item is sure to open a block
        mean, variance = _opened(level, 1, 1, more - 1)
        return Moments(mean + 1, variance)
    sigma, theta = float(level.sigma), float(level.theta)
    weight, whole = max(theta + k * sigma, 0), theta + n
    clock = 1 / whole + math.log1p((more - 1) / (whole + 1 / 2)) if more > 1 else more / whole
    growth = math.exp(sigma * clock)
    mean = min(weight * clock * exprel(sigma * clock), more)
    squares = (weight * growth) ** 2 * more / (whole * (whole + more))
    return Moments(mean, max(mean * growth - squares, mean * (1 - mean / max(more, 1)) / 2))
