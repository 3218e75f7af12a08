"""Where the posterior of the tables has its mass, by a mean-field iteration.

Near its centre each weight is nearly a power: ``V(M, K)`` of some ``x``, a group's ``V(n, m)`` of
some ``λ``, and a cluster's ``(1 - σ)_(m - 1)`` of ``m - σ``. With powers in their places the cells
are independent, and their means give the next centre. The result only guides the work: no value
depends on its being right.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...arithmetic.compiling import compiled
from ...guards.arguments import Number
from ..counts import Counts
from .double_ring import DoubleRing

_ROUNDS = 300
_SHORT_ROW = 256
_SETTLED = 0.02  # the change in a round, in standard deviations


class Centre(NamedTuple):
    """The logarithms of the three kinds of bases, and how far each cluster's law is widened.

    The top level's factor is log-convex, so a cluster's variance is ``widening`` times the sum of
    its cells'. ``extras`` is each group's mean number of extra tables, and ``variances`` theirs.
    """

    total: float
    clusters: np.ndarray
    groups: np.ndarray
    widening: np.ndarray
    extras: np.ndarray
    variances: np.ndarray


def slope_at(logs: np.ndarray, place: float) -> float:
    """The slope of a table at a place between its entries; steep where it has ended."""
    if len(logs) < 2:
        return 0.0
    k = int(min(max(place - 0.5, 0), len(logs) - 2))
    rises = (b - a for a, b in itertools.pairwise(logs[k : k + 3].tolist()))
    slopes = [-150.0 if math.isnan(x) else min(max(x, -150.0), 150.0) for x in rises]
    return slopes[0] + (slopes[-1] - slopes[0]) * min(max(float(place) - 0.5 - k, 0.0), 1.0)


def find_centre(
    counts: Counts,
    ring: DoubleRing,
    sigmas: Sequence[Number],
    closing: np.ndarray,
    group_slopes: Callable[[np.ndarray], np.ndarray],
    start: np.ndarray | None = None,
) -> Centre:
    """``closing`` has ``log V(M, K)`` by extra tables; ``group_slopes`` gives each ``log λ``.

    ``start`` has the extra tables of each cell with more than one customer.
    """
    busy = np.flatnonzero(counts.cells > 1)
    rows, columns, sizes = counts.rows[busy], counts.columns[busy], counts.cells[busy]
    kinds = {sigma: i for i, sigma in enumerate(dict.fromkeys(sigmas))}
    kind_of = np.array([kinds[sigma] for sigma in sigmas])
    keys, which = np.unique(sizes * len(kinds) + kind_of[rows], return_inverse=True)
    tables = [(key // len(kinds), list(kinds)[key % len(kinds)]) for key in keys.tolist()]
    wholes = keys // len(kinds)
    lengths, means = np.minimum(wholes, _SHORT_ROW), np.sqrt(sizes) - 1 if start is None else start
    floors = np.diff(counts.starts) - 1 + float(1 - ring.sigma)
    logs = None
    for _ in range(_ROUNDS):
        if logs is None:
            heads = zip(tables, lengths.tolist(), strict=True)
            logs = np.concatenate([[], *(ring.stirling_table(*t, k).logs()[:k] for t, k in heads)])
            ends = np.cumsum(lengths)
        weights = floors + np.bincount(columns, means, len(floors))
        extras = np.bincount(rows, means, len(sigmas))
        total, groups = slope_at(closing, means.sum()), group_slopes(extras)
        slopes = total + np.log(weights)[columns] + groups[rows]
        before = means
        means, variances = _moments(logs, (ends - lengths)[which], ends[which], slopes)
        cut_short = np.unique(which[means + 4 * np.sqrt(variances) + 2 > lengths[which]])
        cut_short = cut_short[lengths[cut_short] < wholes[cut_short]]
        if len(cut_short):
            lengths[cut_short], logs = np.minimum(2 * lengths, wholes)[cut_short], None
        elif np.abs(means - before).sum() < _SETTLED * np.sqrt(variances.sum() + 1):
            break
    share = np.bincount(columns, variances, len(floors)) / weights
    widening = 1 / (1 - np.minimum(share, 0.95))
    by_group = np.bincount(rows, variances, len(sigmas))
    return Centre(total, total + np.log(weights), groups, widening, extras, by_group)


@compiled
def _moments(
    logs: np.ndarray, starts: np.ndarray, stops: np.ndarray, slopes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and variance of ``k`` under the weights ``exp(logs[start + k] + slope k)``."""
    means, variances = np.empty(len(starts)), np.empty(len(starts))
    for c in range(len(starts)):
        row, slope = logs[starts[c] : stops[c]], slopes[c]
        mode = 0
        for k in range(len(row)):
            if row[k] + slope * k > row[mode] + slope * mode:
                mode = k
        total = first = second = 0.0
        for k in range(len(row)):
            height = row[k] - row[mode] + slope * (k - mode)
            if height > -20:
                weight = np.exp(height)
                total += weight
                first += weight * (k - mode)
                second += weight * (k - mode) ** 2
        means[c] = mode + first / total
        variances[c] = max(second / total - (first / total) ** 2, 0.0)
    return means, variances
