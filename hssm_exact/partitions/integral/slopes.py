"""The derivatives of the saddle-point approximation under Dirichlet groups, from the same nodes.

There the approximation is ``Φ - log(1 - b v) / 2``, where ``v`` is the tilted variance of all the
extra tables, and ``b`` the curvature of the top's ``log V``. As ``Φ`` is a maximum over the tilt,
it changes only as the weights do at the mean tables. The second term also follows the tilt ``c``::

    δc = (δ slope + b s·δ) / (1 - b v),    δμ = s·δ + v δc,    δv = k·δ + (Σ k) δc

Here ``δ`` is the change of each ``log θ``; ``s`` has the covariances of the groups' tables with
their total, and ``k`` the derivatives of those in ``c``. Within a cluster, a derivative in ``c`` is
a covariance with its share ``u``.
"""

from __future__ import annotations

import functools

import numpy as np

from ...arithmetic.log_rising import harmonic_sums
from ...levels.gibbs import GibbsLevel
from ...levels.pitman_yor import dirichlet_theta
from ...levels.tree import Node
from ..route import two_gibbs_levels
from .saddle import Saddle, TableSum
from .shares import cell_moments
from .smooth_weights import top_weight


class Slopes:
    """The changes of `Saddle.log_sum` under a slight change of the model."""

    def __init__(self, sums: TableSum, saddle: Saddle) -> None:
        self._sums, self._law = sums, saddle.law

    def changes(self, tree: Node) -> tuple[float, np.ndarray] | None:
        """Through the top and through each group; none, if a discount changes."""
        sums, counts, levels = self._sums, self._sums.counts, two_gibbs_levels(tree)
        if not levels or levels[0].sigma != sums.top.sigma:
            return None
        thetas = [dirichlet_theta(level) for level in levels[1]]
        if None in thetas:
            return None
        by_group, by_top = self._factors
        mean, top = self._law.means[0], levels[0]
        assert isinstance(top, GibbsLevel)
        moved = top_weight(top, len(counts.cells), tree.customers, counts.clusters)
        top_change = float(by_top @ np.subtract(moved(mean), sums.top_weight(mean)))
        return top_change, by_group * np.log(np.array(thetas, float) / sums.thetas)

    @functools.cached_property
    def _factors(self) -> tuple[np.ndarray, np.ndarray]:
        """The slopes in each ``log θ``, and in the value, slope and curvature of ``log V``."""
        sums, law, counts = self._sums, self._law, self._sums.counts
        s, k = self._covariances()
        mean, v = law.means[0], law.covariance[0, 0]
        b, step = sums.top_weight(mean).curvature, 1e-4 * (len(counts.cells) + mean)
        third = (sums.top_weight(mean + step).curvature - b) / step
        half_gain = 0.5 / (1 - b * v)
        by_slope = 2 * half_gain**2 * (v * v * third + b * k.sum())
        groups = zip(sums.thetas.tolist(), counts.by_group, strict=True)
        prior_means = [min(n, 1) + x * harmonic_sums(x + 1, n - 1)[0] for x, n in groups]
        by_group = counts.occupied + law.group_means - np.array(prior_means)
        by_group += half_gain * (v * third * s + b * k) + by_slope * b * s
        return by_group, np.array([1, by_slope, half_gain * v])

    def _covariances(self) -> tuple[np.ndarray, np.ndarray]:
        """``s`` and ``k``."""
        cells, nodes = self._sums.cells, self._law.nodes

        def centred(values: np.ndarray) -> np.ndarray:
            means = np.add.reduceat(nodes.chances * values, nodes.starts[:-1])
            return values - np.repeat(means, np.diff(nodes.starts))

        def covariance_with(values: np.ndarray) -> np.ndarray:
            by_cell = cell_moments(cells, nodes._replace(chances=nodes.chances * values))[0]
            return np.bincount(cells.groups, by_cell, len(self._sums.thetas))

        shares = centred(nodes.shares)
        return covariance_with(shares), covariance_with(centred(shares**2) - shares)
