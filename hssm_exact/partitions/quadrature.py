"""`Quadrature`: the likelihood under a few Pitman-Yor groups, as an integral of the Dirichlet case.

With ``a = θ/σ``, a group's weight is a constant times ``σ**m Γ(a + m)``, and that is the integral
of ``(σ u)**m u**a exp(-u)`` over ``t = log u``. So the sum is an integral, over one ``t`` for each
such group, of the sum under Dirichlet groups with parameters ``σ u``. The trapezoid rule errs in
three ways, and each is bounded:

* Its step. All terms are positive, so a bound on the relative error of ``Γ(s)`` for every
  ``s = a + m`` holds for the sum. Moving the path up by ``φ`` gives the bound
  ``2 cos(φ)**-s / (exp(2 π φ / step) - 1)``.
* The ends of the grid, where Chernoff's bound on a gamma tail holds for every term.
* The nodes that are skipped. The sum is log-convex in ``t``, so interpolation between the nodes of
  a coarse grid bounds it from above on the fine one.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from flint import arb
from gmpy2 import mpq

from ..arithmetic.interface import Arithmetic, product
from ..guards import costs
from ..guards.budget import foresee
from ..guards.costs import Cost
from ..guards.memo import Memo
from ..guards.number_types import Value
from ..levels.gibbs import GibbsLevel
from ..levels.level import possible
from ..levels.pitman_yor import PitmanYorLevel, dirichlet_theta
from ..levels.tree import Node
from ..levels.window import Window
from .polynomial.product_tree import Line, ProductTree, RunningProduct
from .polynomial.terms import Layout
from .route import THE_SUM, Route, Sampler, can_estimate, weights_at_fewest_tables
from .table import Counts

if TYPE_CHECKING:
    from .quadrature_nodes import Integrand

_NATS = 32.0  # each of the three errors is near exp(-32), below the rounding of doubles
_COARSE = 6  # fine steps in a coarse one


@dataclass(frozen=True)
class Axis:
    """The grid ``t = step * j`` for one group, whose ``s`` runs from ``least`` to ``most``."""

    least: mpq
    most: mpq

    @property
    def angle(self) -> float:
        return min(math.sqrt(2 * _NATS / self.most), 1.3)

    @property
    def step(self) -> float:
        return (
            2 * math.pi * self.angle / (_NATS - float(self.most) * math.log(math.cos(self.angle)))
        )

    @property
    def places(self) -> range:
        """The ``j`` of the fine grid; its ends are on the coarse one."""
        low, high = _NATS / float(self.least), _NATS / float(self.most)
        first = math.floor((math.log(self.least) - math.sqrt(2 * low) - low) / self.step)
        last = (math.log(self.most) + math.log1p(math.sqrt(2 * high) + high)) / self.step
        return range(first, first + _COARSE * math.ceil((last - first) / _COARSE) + 1)

    def nodes(self) -> list[arb]:
        """The values of ``u``."""
        return [(arb(self.step) * j).exp() for j in self.places]

    def error(self, ar: Arithmetic) -> arb:
        """A bound on the rule's relative error, for any ``Γ(s)``."""
        angle, nodes = arb(self.angle), self.nodes()
        least, most = ar.number(self.least), ar.number(self.most)
        aliasing = 2 * angle.cos() ** -most / (2 * arb.pi() * angle / self.step).expm1()
        ends = ((least, nodes[0]), (most, nodes[-1]))
        return aliasing + sum((u / s) ** s * (s - u).exp() for s, u in ends)


class Quadrature(Route):
    """It runs in doubles, and so certifies the likelihood to about twelve digits."""

    def __init__(
        self, tree: Node, counts: Counts, top: GibbsLevel, bottoms: list[GibbsLevel]
    ) -> None:
        super().__init__(tree, counts)
        self.top, self.bottoms, self._memo = top, bottoms, Memo()
        self.axes = {
            i: Axis(level.theta / level.sigma + m, level.theta / level.sigma + n)
            for i, (level, m, n) in enumerate(
                zip(bottoms, counts.occupied, counts.by_group, strict=True)
            )
            if isinstance(level, PitmanYorLevel) and level.sigma > 0 and n > m
        }

    @staticmethod
    def applies(tree: Node, counts: Counts, top: GibbsLevel, bottoms: list[GibbsLevel]) -> bool:
        """Whether every group is Pitman-Yor with ``σ >= 0``."""
        return can_estimate(tree) and all(
            isinstance(x, PitmanYorLevel) and x.sigma >= 0 for x in bottoms
        )

    def likelihood(self, ar: Arithmetic) -> Value:
        terms, _ = self._integral(ar)
        fewest = weights_at_fewest_tables(ar, self.counts, self.bottoms)
        return terms.with_omitted(terms.row.total()) * fewest

    def tables(self, ar: Arithmetic, groups: tuple[int, ...] | None) -> Window:
        if groups:
            raise self.declined(ar)
        terms, _ = self._integral(ar)
        return terms.scaled(1 / terms.with_omitted(possible(ar, terms.row.total())))

    def sampler(self, ar: Arithmetic) -> Sampler:
        """Draw a node by its share of the integral, then the tables as under Dirichlet groups."""
        terms, sampler = self._integral(ar)
        possible(ar, terms.row.total())
        return sampler

    def _integral(self, ar: Arithmetic) -> tuple[Window, Sampler]:
        """The sum by its number of tables, over each group's weight at its fewest tables."""
        if not (ar.allows_doubles and self.axes):
            raise self.declined(ar)
        if None not in self._memo:
            foresee(THE_SUM, self._cost(), self.advice(ar))
            self._memo[None] = self._integrated(ar)
        return self._memo[None]

    def _integrand(self, ar: Arithmetic) -> Integrand:
        from .quadrature_nodes import Integrand, PowersAtNodes

        counts, weights = self.counts, []
        layout = Layout(counts, self.top, self.bottoms)
        rows = [Line(0, RunningProduct(dirichlet_theta(x) or 1, 0)) for x in self.bottoms]
        for number, (i, axis) in enumerate(self.axes.items()):
            least = arb(ar.number(axis.least))
            nodes = axis.nodes()
            sigma = self.bottoms[i].sigma
            rows[i] = Line(
                sigma, PowersAtNodes(number, ar.row(u * ar.number(sigma) for u in nodes))
            )
            weights.append(
                ar.row((least * u.log() - u - least.lgamma()).exp() * axis.step for u in nodes)
            )
        tree = ProductTree(counts, rows, layout.columns, (counts.most_extra_tables + 1,))
        items = range(len(counts.cells), self.tree.customers + 1)
        top = self.top.weight_column(ar, counts.clusters, items)
        possible(ar, top.total())
        return Integrand(tree, ar, top, weights)

    def _integrated(self, ar: Arithmetic) -> tuple[Window, Sampler]:
        """The bounds on skipped nodes come from doubles; a factor 2 allows for their rounding."""
        integrand, cells = self._integrand(ar), len(self.counts.cells)
        bounds = integrand.log_bounds(_COARSE)
        peak = bounds.max()
        light = np.sort(np.exp(bounds[bounds > peak - 2 * _NATS] - peak))
        floor = light[np.searchsorted(np.cumsum(light), math.exp(-_NATS) * light.sum())]
        chosen = bounds >= peak + math.log(floor)
        skipped = arb(peak).exp() * (2 * float(np.exp(bounds[~chosen] - peak).sum()) + 1e-100)
        places = np.argwhere(chosen)
        sums, logs = integrand.total(places)
        error = product(1 / arb(1, axis.error(ar).upper()) for axis in self.axes.values())
        sampler = functools.partial(integrand.draw, places, logs, cells)
        return Window(cells, ar.row(sums), skipped).scaled(error), sampler

    def _cost(self) -> Cost:
        axes, extra_tables = self.axes.values(), self.counts.most_extra_tables
        log_fine = min(200, sum(math.log(axis.places.stop - axis.places.start) for axis in axes))
        radii = (math.sqrt(5.5 * _NATS / float(x.least + x.most)) / x.step for x in axes)
        ball = len(axes) / 2 * math.log(math.pi) - math.lgamma(len(axes) / 2 + 1)
        log_nodes = min(log_fine, ball + sum(map(math.log, radii)))
        nodes = math.exp(log_nodes) + math.exp(log_fine - len(axes) * math.log(_COARSE - 1))
        each = costs.doubles(extra_tables**2 / 2 + 500 * extra_tables + 5000)
        grid = costs.doubles(100 * math.exp(log_fine)) + costs.memory(40 * math.exp(log_fine))
        along = sum(axis.places.stop - axis.places.start for axis in axes)
        return costs.calls(20 * along) + each * nodes + grid
