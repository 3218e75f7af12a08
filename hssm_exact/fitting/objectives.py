"""Three ways to the log-likelihood of a model, for a search that needs it hundreds of times.

Each leaves out `Counts.log_factorials`, which no parameter changes, and so keeps more digits.
"""

from __future__ import annotations

import math
import warnings
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arithmetic.precision import Precision
from ..levels.gibbs import GibbsLevel
from ..levels.tree import Node
from ..models.model import Model
from ..partitions.integral.smooth_weights import group_weight, log_one_table, pitman_yor
from ..partitions.route import can_estimate, two_gibbs_levels
from ..partitions.table import Counts
from ..sampling.streams import Streams, Workers

if TYPE_CHECKING:
    from ..inference.estimates.weighted_draws import Estimated
    from ..partitions.integral.slopes import Slopes


class Height(NamedTuple):
    """A value, the size of the noise in it, and perhaps its slopes in the model's parameters.

    The saddle also gives each group's mean number of tables beyond one in each cell.
    """

    value: float
    noise: float = 0.0
    slopes: Slopes | None = None
    extra_tables: np.ndarray | None = None


class Certified:
    """The certified value. With digits, ``reference`` is taken off before it is rounded."""

    def __init__(
        self, counts: Counts, precision: Precision = "float64", reference: float = 0
    ) -> None:
        self.counts, self._precision, self._reference = counts, precision, reference

    def __call__(self, model: Model) -> Height:
        log = model._given(self.counts).log_likelihood(precision=self._precision)
        value = float(log - self.counts.log_factorials - self._reference)
        return Height(value, 1e-14 + 1e-15 * abs(log if isinstance(log, float) else value))


class Smooth:
    """In doubles: the closed form of a flat Pitman-Yor family, or the saddle under two levels."""

    def __init__(self, counts: Counts) -> None:
        self.counts, self.tolerance = counts, 1e-8  # of the tilts; differences need so little
        self._last: tuple[np.ndarray, np.ndarray] | None = None

    @staticmethod
    def applies(tree: Node) -> bool:
        """Whether the tree is of one of these kinds."""
        if not tree.children:
            return pitman_yor(tree.level) is not None
        return bool(two_gibbs_levels(tree)) and can_estimate(tree)

    def __call__(self, model: Model) -> Height:
        tree = model._tree(self.counts.sizes)
        if not self.applies(tree):
            return Certified(self.counts)(model)
        if not (levels := two_gibbs_levels(tree)):
            return self._flat(tree)
        all_take_any = all(map(pitman_yor, {levels[0], *levels[1]}))
        if not all_take_any and model._given(self.counts)._latent.impossible:
            return Height(-math.inf)
        return self._at_saddle(*levels)

    def _flat(self, tree: Node) -> Height:
        assert isinstance(tree.level, GibbsLevel)
        sizes, times = self.counts.frequencies
        weight = group_weight(tree.level, tree.customers, self.counts.clusters)(0).value
        blocks = float(times @ log_one_table(sizes, float(1 - tree.level.sigma)))
        return Height(weight + blocks, 1e-14 + 1e-15 * (abs(weight) + self.counts.clusters))

    def _at_saddle(self, top: GibbsLevel, bottoms: list[GibbsLevel]) -> Height:
        """Newton's method starts from the last saddle's tables."""
        from ..partitions.integral.saddle import TableSum
        from ..partitions.integral.slopes import Slopes

        sums, tilts = TableSum(self.counts, top, bottoms), None
        if self._last:
            group_means, sums.peaks = self._last
            tilts = sums.rest(sums.by_variable(group_means))[1]
        saddle = sums.saddle(tilts, self.tolerance)
        self._last = saddle.law.group_means, sums.peaks
        noise = 1e-11 + 2e-15 * abs(saddle.law.log_total)
        slopes = None if sums.separate else Slopes(sums, saddle)
        return Height(saddle.log_sum, noise, slopes, saddle.law.group_means)


class Drawn:
    """For a deeper tree past the sums: an estimate, from one seed so that it varies slowly.

    Without ``sweeps`` it is the mean log-weight, a lower bound that is far steadier.
    """

    def __init__(self, counts: Counts, streams: Streams, workers: Workers, sweeps: int = 0) -> None:
        self.counts, self._streams, self._workers, self._sweeps = counts, streams, workers, sweeps

    def __call__(self, model: Model) -> Height:
        if model._given(self.counts)._latent.impossible:
            return Height(-math.inf)
        draws = self.draws(model, 200, self._sweeps)
        log = draws.log_likelihood().value if self._sweeps else draws._weights.mean_log
        return Height(log - self.counts.log_factorials, 0.05)

    def draws(self, model: Model, size: int, sweeps: int | None) -> Estimated:
        """One of many estimates, so it looks for no other modes and keeps its doubts to itself."""
        from ..inference.estimates.weighted_draws import Estimated

        observed = model._given(self.counts)._observed
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            return Estimated(observed, size, self._streams[0], self._workers, sweeps, scouted=False)
