"""The saddle-point approximation to the likelihood under two Gibbs levels.

Proposition 5 is a sum over ``e``, the groups' extra tables, of ``C(e) exp(R(e))``. Here ``C``
gathers the Stirling numbers and the clusters' factors, and ``R`` is the logarithm of the weights
``V``, of each group and of the top. `shares` gives the cumulant function ``Λ(c)`` of ``C``, with
its gradient ``μ`` and Hessian ``Σ``. Take the law of ``e`` under the tilt ``c`` as normal and ``R``
as a parabola with Hessian ``B``. Then, at the tilt where ``c = ∇R(μ)``::

    log L ≈ Λ(c) - c μ + R(μ) - log det(I - B Σ) / 2

That is smooth in the parameters, and its cost does not grow with the counts of groups that have no
discount. A Dirichlet group's weight is a power, which goes into its cells exactly, so all such
groups share variable 0; each other group has a variable of its own. The error is about the sum of
``1 / tables`` over the variables.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...guards import costs
from ...guards.budget import foresee
from ...guards.costs import Cost
from ...guards.errors import TooLargeError
from ...levels.gibbs import GibbsLevel
from ...levels.pitman_yor import dirichlet_theta
from ..table import Counts
from .cells import Cells
from .shares import Nodes, place_nodes, table_moments
from .smooth_weights import Curve, group_weight, log_one_table, top_weight

_DROP = 24.0
_LONGEST_STEP = 3.0
_MOST_STEPS = 100
_STEEPEST = 150.0  # of a tilt, so that its exponential is an ordinary double


class Tilted(NamedTuple):
    """The law of the extra tables when those of each variable weigh ``exp(tilts)`` each."""

    tilts: np.ndarray
    nodes: Nodes
    #: By group; and then the means and covariances by variable.
    group_means: np.ndarray
    means: np.ndarray
    covariance: np.ndarray

    @property
    def log_total(self) -> float:
        """``Λ``."""
        return float(self.nodes.log_integrals.sum())


class Saddle(NamedTuple):
    """A tilted law, and ``R`` with its derivatives at the mean."""

    law: Tilted
    rest: float
    slopes: np.ndarray
    hessian: np.ndarray

    @property
    def height(self) -> float:
        """The approximation without its determinant. The saddle is its maximum over ``μ``."""
        return self.law.log_total - float(self.law.tilts @ self.law.means) + self.rest

    @property
    def feedback(self) -> np.ndarray:
        """``I - B Σ``. The posterior's covariance is ``Σ`` over this."""
        return np.eye(len(self.slopes)) - self.hessian @ self.law.covariance

    @property
    def log_sum(self) -> float:
        """The approximation, less `Counts.log_factorials`."""
        return self.height - float(np.linalg.slogdet(self.feedback)[1]) / 2


class TableSum:
    """The sum over the tables, in doubles. It remembers each cluster's peak from call to call."""

    def __init__(self, counts: Counts, top: GibbsLevel, bottoms: Sequence[GibbsLevel]) -> None:
        self.counts, self.top, self.bottoms = counts, top, bottoms
        sizes, occupied = counts.by_group, counts.occupied
        thetas = [dirichlet_theta(level) for level in bottoms]
        #: The groups that have a variable of their own, from variable 1 on.
        self.separate = [
            i for i, theta in enumerate(thetas) if theta is None and sizes[i] > occupied[i]
        ]
        self.variables = np.zeros(len(bottoms), np.int64)
        self.variables[self.separate] = 1 + np.arange(len(self.separate))
        self.thetas = np.array([float(theta or 1) for theta in thetas])
        self.gaps = [float(1 - level.sigma) for level in bottoms]
        self.cells = Cells.of(counts, float(1 - top.sigma), self.gaps)
        self.peaks = np.ones(counts.clusters)
        self.top_weight = top_weight(top, len(counts.cells), sum(sizes), counts.clusters)
        weights = {i: group_weight(bottoms[i], n, occupied[i]) for i, n in enumerate(sizes) if n}
        self.group_weights = [weights.pop(i) for i in self.separate]
        #: The factors that do not depend on the extra tables, but for the factorials.
        self.fixed = sum(weight(0).value for weight in weights.values()) + self._first_terms()

    def _first_terms(self) -> float:
        """Each cell's ``S(n, 1) / (n - 1)!``, and each cluster's ``1 / Γ(1 - σ)``."""
        sizes, gaps = self.cells.sizes, np.array(self.gaps)[self.cells.groups]
        cells = float(log_one_table(sizes[gaps != 1], gaps[gaps != 1]).sum())
        return cells - self.counts.clusters * math.lgamma(float(1 - self.top.sigma))

    def table_weights(self, tilts: np.ndarray) -> np.ndarray:
        """The weight of an extra table in each group."""
        return self.thetas * np.exp(tilts)[self.variables]

    def tilted(
        self, tilts: np.ndarray, drop: float = _DROP, peaks: np.ndarray | None = None
    ) -> Tilted:
        """The law under ``tilts``, from the nodes within ``exp(-drop)`` of each cluster's peak."""
        foresee("the integrals over the clusters' shares", self.price() * math.sqrt(drop / _DROP))
        weights = self.table_weights(tilts)
        peaks = self.peaks if peaks is None else peaks
        nodes = place_nodes(self.cells, weights, peaks, drop, not self.separate)
        group_means, covariance = table_moments(self.cells, nodes, self.variables)
        return Tilted(tilts, nodes, group_means, self.by_variable(group_means), covariance)

    def tilt_for(self, extra_tables: float) -> float:
        """Under Dirichlet groups, the tilt whose mean is next to so many extra tables."""
        from scipy.optimize import brentq

        room = self.counts.most_extra_tables
        wanted = min(max(extra_tables, 0.3), room - 0.3)

        def excess(tilt: float) -> float:
            return math.log((self.tilted(np.array([tilt]), 8.0).means[0] + 1e-300) / wanted)

        if not excess(-_STEEPEST) < 0 < excess(_STEEPEST):
            raise TooLargeError("these numbers of tables are too unlikely for the integral")
        return brentq(excess, -_STEEPEST, _STEEPEST, xtol=0.1 / math.sqrt(room))

    def by_variable(self, by_group: np.ndarray) -> np.ndarray:
        """The sums over the groups of each variable."""
        return np.bincount(self.variables, by_group, 1 + len(self.separate))

    def price(self) -> Cost:
        """Of one `tilted`."""
        sizes = self.cells.sizes
        terms = np.where(self.cells.offsets < 0, 40, sizes).sum()
        pairs = len(self.separate) ** 2 * len(self.peaks) / 8
        work = costs.doubles(30 * (3 * terms + 20 * len(sizes) + pairs)) + costs.calls(
            100 + 15 * len(self.separate)
        )
        return work + costs.calls(4 * len(self.peaks)) + costs.memory(2000 * len(sizes))

    def rest(self, extra_tables: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """``R``, its gradient and its Hessian, at these extra tables by variable."""
        top = self.top_weight(extra_tables.sum())
        curves = [Curve(self.fixed, 0, 0)]
        curves += [
            weight(e) for weight, e in zip(self.group_weights, extra_tables[1:], strict=True)
        ]
        values, slopes, curvatures = np.array(curves).T
        slopes = np.clip(slopes + top.slope, -_STEEPEST, _STEEPEST)
        return values.sum() + top.value, slopes, np.diag(curvatures) + top.curvature

    def at(self, tilts: np.ndarray) -> Saddle:
        """The parts of the approximation at any tilt."""
        law = self.tilted(tilts)
        return Saddle(law, *self.rest(law.means))

    def saddle(self, tilts: np.ndarray | None = None, tolerance: float = 1e-8) -> Saddle:
        """The saddle that Newton's method climbs to. With large discounts there may be several."""
        if tilts is None:
            room = np.subtract(self.counts.by_group, self.counts.occupied)
            tilts = self.rest(self.by_variable(np.sqrt(room * self.counts.occupied) / 2))[1]
        found = self.at(tilts)
        for _ in range(_MOST_STEPS):
            pull = found.slopes - found.law.tilts
            step = np.linalg.solve(found.feedback, pull)
            if not step @ found.law.covariance @ pull >= 0:  # Newton's step would lead downhill
                step = pull
            if np.abs(step).max() < tolerance:
                break
            step *= min(1, _LONGEST_STEP / np.abs(step).max())
            rounding = 1e-7 + 1e-13 * abs(found.law.log_total)
            while (moved := self.at(found.law.tilts + step)).height < found.height - rounding:
                step /= 2
                if np.abs(step).max() < tolerance:
                    return found
            found = moved
        return found
