"""Importance sampling of the tables under two Gibbs levels, around the saddle point.

A Pitman-Yor group with ``σ > 0`` weighs ``e`` extra tables by ``E[x**e]``, where ``x / σ`` has the
gamma law of shape ``θ/σ + cells``. So draw each such group's ``a = log x`` first, from a law with
the mean and the covariance that the saddle gives it, and with the skew of a gamma variable's
logarithm. Given these, the clusters are independent but for the top's weight, which is replaced by
a power, and their tables are drawn exactly. Any other group's weight is replaced by a power too.
A draw then weighs the true factors over those that stood in for them.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ...guards import costs
from ...guards.costs import Cost
from ...guards.errors import UndecidedError
from ...guards.memo import Memo
from ...levels.gibbs import GibbsLevel
from ...partitions.integral.draws import draw_tilted, price_draw
from ...partitions.integral.saddle import Saddle, TableSum
from ...partitions.integral.smooth_weights import Curve, pitman_yor
from ...partitions.table import Counts
from .proposal import PILOT, Move, Proposal, effective_size

_DROP = 36.0  # further out than the saddle needs, since each draw shifts the peaks
_MOST_SHAPE = 1e7  # of a gamma law that is worth drawing from; past it a power is as good
_EVEN_SHARE = 0.1  # of the draws, for their effective size; tempering costs more than the rest
#: A group's ``a`` may have a long tail if its standard deviation is over the first of these and
#: its gamma law's shape under the second: then one cell can run away with the group's tables.
_WIDE, _SMALL_SHAPE = 0.45, 8
_FEW_CUSTOMERS = 500  # for whom tempering costs little
_WIDE_SHARE, _WIDER = 0.1, 2.0  # so many of the draws are spread further, to guard the tails


@dataclass(frozen=True, kw_only=True)
class IntegralProposal(Proposal):
    """``tilts`` are the saddle's, or those of a scout. Another process builds its own ``sums``."""

    counts: Counts
    top: GibbsLevel
    bottoms: Sequence[GibbsLevel]
    tilts: np.ndarray
    peaks: np.ndarray
    memo: Memo

    @property
    def sums(self) -> TableSum:
        """The sum that is being estimated."""
        return self.memo.recall(None, lambda: TableSum(self.counts, self.top, self.bottoms))

    @functools.cached_property
    def _centre(self) -> Saddle:
        law = self.sums.tilted(self.tilts, _DROP, self.peaks.copy())
        return Saddle(law, *self.sums.rest(law.means))

    @functools.cached_property
    def _gammas(self) -> dict[int, tuple[float, float]]:
        return _gamma_laws(self.sums)

    def __call__(self, size: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        sums, (law, _, _, hessian) = self.sums, self._centre
        shifts, mixed, logs = self._draw_shifts(size, rng)
        curvatures = hessian.diagonal() - hessian[0, 0]
        curvatures[list(mixed)] = 0
        weights, by_group = sums.table_weights(law.tilts), sums.variables
        by_cells, extra_tables = draw_tilted(
            sums.cells, law.nodes, weights, curvatures[by_group], shifts[:, by_group], rng
        )
        owners = sums.variables[sums.cells.groups]
        tables = np.array(
            [np.bincount(owners, draw, len(law.tilts)) for draw in extra_tables], float
        )
        logs += (
            by_cells + sums.fixed + self.counts.log_factorials + _at(sums.top_weight, tables.sum(1))
        )
        logs -= tables @ law.tilts
        for variable, (i, weight) in enumerate(
            zip(sums.separate, sums.group_weights, strict=True), 1
        ):
            if variable in mixed:
                logs += weight(0).value + mixed[variable] * tables[:, variable]
            else:
                logs += _at(weight, tables[:, variable])
                room = (self.bottoms[i].most_blocks or math.inf) - self.counts.occupied[i]
                logs[tables[:, variable] > room] = -np.inf
        return logs, extra_tables.astype(np.min_scalar_type(self.counts.cells.max()))

    def can_do_without_tempering(self, rng: np.random.Generator) -> bool:
        """Whether a pilot run's weights are even, and no long tail of an ``a`` is to be feared."""
        if gammas := self._gammas:
            is_wide = np.linalg.norm(self._spread[0], axis=1) > _WIDE
            if np.any(is_wide & [shape < _SMALL_SHAPE for _, shape in gammas.values()]):
                return False
        return not self.sums.separate or effective_size(self(PILOT, rng)[0]) > _EVEN_SHARE * PILOT

    @functools.cached_property
    def _spread(self) -> tuple[np.ndarray, np.ndarray]:
        """A root of the covariance of ``a``, and how the other tilts should follow it."""
        (law, _, _, hessian), gammas = self._centre, self._gammas
        mixed, shapes = list(gammas), np.array([shape for _, shape in gammas.values()])
        curvatures = special.polygamma(1, shapes + law.means[mixed])
        unmixed = hessian.copy()
        unmixed[mixed, mixed] -= curvatures
        # The tables' covariance given ``a`` lowers the precision of ``a``.
        given = law.covariance @ np.linalg.inv(np.eye(len(hessian)) - unmixed @ law.covariance)
        scales = np.sqrt(curvatures)
        sizes, axes = np.linalg.eigh(given[np.ix_(mixed, mixed)] * np.outer(scales, scales))
        return scales[:, None] * axes / np.sqrt(np.clip(1 - sizes, 0.02, 1)), given @ unmixed

    def _draw_shifts(
        self, size: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, dict[int, np.ndarray], np.ndarray]:
        """Each draw's change of the tilts; its ``a`` by variable; and its log-weight so far."""
        sums, law = self.sums, self._centre.law
        shifts, gammas = np.zeros((size, len(law.tilts))), self._gammas
        if not gammas:
            return shifts, {}, np.zeros(size)
        mixed, (sigmas, shapes) = list(gammas), np.array(list(gammas.values())).T
        root, following = self._spread
        changes, logs = _skewed_draws(root, size, rng)
        shifts[:, mixed] = changes
        shifts += shifts @ following
        top_slope = sums.top_weight(law.means.sum()).slope
        a = law.tilts[mixed] - top_slope + changes
        logs = _log_gamma_density(a - np.log(sigmas), shapes).sum(axis=1) - logs
        return shifts, dict(zip(mixed, a.T, strict=True)), logs

    def price_settling(self) -> Cost:
        return self.sums.price() * 15  # Newton's steps from far away

    def price(self, size: int) -> Cost:
        cells, law = self.sums.cells, self._centre.law
        each = price_draw(cells, law.means.sum()) + costs.doubles(3 * len(law.nodes.moments))
        return each * size + costs.memory(size * (6 * len(cells.sizes) + 16 * len(cells.shapes)))


def propose_by_integral(
    counts: Counts, top: GibbsLevel, bottoms: Sequence[GibbsLevel]
) -> tuple[IntegralProposal, Move] | None:
    """The proposal at the saddle, unless a weight is 0 there or tempering is the safer way."""
    customers = sum(counts.by_group)
    if any(level.count_range(customers)[0] > 1 for level in {top, *bottoms}):
        return None
    sums, memo = TableSum(counts, top, bottoms), Memo()
    if sums.separate and customers < _FEW_CUSTOMERS:
        return None
    memo[None] = sums
    nonsingleton = counts.cells > 1

    def around(tilts: np.ndarray) -> IntegralProposal:
        return IntegralProposal(
            counts=counts, top=top, bottoms=bottoms, tilts=tilts, peaks=sums.peaks.copy(), memo=memo
        )

    def move(start: np.ndarray, settles: bool) -> Proposal | None:
        sums.peaks[:] = 1 + np.bincount(counts.columns[nonsingleton], start, counts.clusters)
        tilts = sums.rest(
            sums.by_variable(np.bincount(counts.rows[nonsingleton], start, len(bottoms)))
        )[1]
        if not settles:
            return around(tilts)
        mode = sums.saddle(tilts, 1e-2).law
        is_same = np.abs(mode.means - home.means) <= 1 + np.sqrt(home.covariance.diagonal())
        return None if is_same.all() else around(mode.tilts)

    try:
        home = sums.saddle(tolerance=1e-6).law
    except UndecidedError:
        return None
    return around(home.tilts), move


def _gamma_laws(sums: TableSum) -> dict[int, tuple[float, float]]:
    """By variable, the scale and the shape of ``x``, for the groups whose ``x`` is drawn."""
    laws = {}
    for variable, i in enumerate(sums.separate, 1):
        if parameters := pitman_yor(sums.bottoms[i]):
            sigma, first = parameters
            if (shape := first / sigma + sums.counts.occupied[i] - 1) < _MOST_SHAPE:
                laws[variable] = sigma, shape
    return laws


def _skewed_draws(
    root: np.ndarray, size: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Draws with mean 0 and about the covariance ``root rootᵀ``, and their log-density.

    They are normal, and each coordinate is then bent by its quantiles into the logarithm of a
    gamma variable.
    """
    dimension, spreads = len(root), np.linalg.norm(root, axis=1)
    wider = _WIDER ** (1 / math.sqrt(dimension))
    normals = rng.standard_normal((size, dimension))
    normals[rng.random(size) < _WIDE_SHARE] *= wider
    squares = (normals**2).sum(axis=1)
    logs = np.logaddexp(
        math.log1p(-_WIDE_SHARE) - squares / 2,
        math.log(_WIDE_SHARE) - squares / (2 * wider**2) - dimension * math.log(wider),
    )
    scores, shapes = normals @ root.T / spreads, 1 / spreads**2 + 1 / 2
    tails = special.ndtr(-np.abs(scores))
    lower = special.gammaincinv(shapes, tails)
    upper = special.gammainccinv(shapes, tails)
    bent = np.log(np.where(scores < 0, lower, upper))
    logs += (_log_gamma_density(bent, shapes) + scores**2 / 2).sum(axis=1)
    return bent - special.digamma(shapes), logs - np.linalg.slogdet(root / spreads[:, None])[1]


def _log_gamma_density(logs: np.ndarray, shapes: np.ndarray) -> np.ndarray:
    """Of the logarithm of a gamma variable."""
    return shapes * logs - np.exp(logs) - special.gammaln(shapes)


def _at(weight: Callable[[float], Curve], extra_tables: np.ndarray) -> np.ndarray:
    places, which = np.unique(extra_tables, return_inverse=True)
    return np.array([weight(e).value for e in places])[which]
