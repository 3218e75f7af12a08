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
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from flint import arb
from gmpy2 import mpq

from ...arithmetic.interface import Arithmetic, Value, product
from ...guards import costs
from ...guards.costs import Cost
from ...laws.gibbs_level import GibbsLevel
from ...laws.pitman_yor_level import PitmanYorLevel
from ...laws.tree import Node
from ...laws.window import Window
from ..counts import Counts
from ..product.plan import Plan, Seat
from ..pruning import LOADING, Memo, allows_doubles
from ..questions import Question, Sampler, suits_doubles
from ..weight_column import Column
from .gibbs_top import GibbsTop, first_weights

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


class Quadrature(GibbsTop):
    """It runs in doubles, and so certifies the likelihood to about twelve digits."""

    def __init__(
        self, tree: Node, counts: Counts, top: GibbsLevel, bottoms: Sequence[PitmanYorLevel]
    ) -> None:
        super().__init__(tree, counts, top)
        self.bottoms, self._memo = bottoms, Memo()
        self.axes = {
            i: Axis(level.theta / level.sigma + m, level.theta / level.sigma + n)
            for i, (level, m, n) in enumerate(
                zip(bottoms, counts.occupied, counts.by_group, strict=True)
            )
            if level.sigma > 0 and n > m
        }

    @classmethod
    def where_it_applies(
        cls, tree: Node, counts: Counts, top: GibbsLevel, bottoms: Sequence[GibbsLevel]
    ) -> list[Quadrature]:
        """This route, if every group is Pitman-Yor with ``σ >= 0``."""
        if not suits_doubles(top, *bottoms):
            return []
        levels = [x for x in bottoms if isinstance(x, PitmanYorLevel) and x.sigma >= 0]
        return [cls(tree, counts, top, levels)] if len(levels) == len(bottoms) else []

    def likelihood(self, ar: Arithmetic) -> Value:
        terms = self._terms(ar)
        return terms.completed(terms.row.total()) * first_weights(ar, self.counts, self.bottoms)

    def tables(self, ar: Arithmetic, groups: tuple[int, ...] | None) -> Window:
        terms = self._terms(ar)
        scale = 1 / terms.completed(self.possible(ar, terms.row.total()))
        return Window(terms.first, terms.row * scale, terms.outside * scale)

    def _terms(self, ar: Arithmetic) -> Window:
        """The sum by its number of tables, over each group's weight at its fewest tables."""
        return self._memo.recall(None, lambda: self._integrated(ar))[0]

    def sampler(self, ar: Arithmetic) -> Sampler:
        """Draw a node by its share of the integral, then the tables as under Dirichlet groups."""
        terms, sampler = self._memo.recall(None, lambda: self._integrated(ar))
        self.possible(ar, terms.row.total())
        return sampler

    def _integrated(self, ar: Arithmetic) -> tuple[Window, Sampler]:
        from .integrand import Integrand

        counts, axes = self.counts, self.axes
        seats = [
            Seat(x.sigma, x.theta, label=i + 1 if i in axes else 0)
            for i, x in enumerate(self.bottoms)
        ]
        plan = Plan(counts, seats, (counts.most_extra_tables + 1,))
        closing = Column(self.top, counts.clusters).values(
            ar, len(counts.cells), self.tree.customers
        )
        bases, weights = {}, []
        for i, axis in axes.items():
            least, nodes = arb(ar.number(axis.least)), axis.nodes()
            bases[seats[i]] = ar.row(u * ar.number(seats[i].sigma) for u in nodes)
            weights.append(
                ar.row((least * u.log() - u - least.lgamma()).exp() * axis.step for u in nodes)
            )
        integrand = Integrand(plan, self.top.sigma, closing, bases, weights)
        self.possible(ar, closing.total())
        bounds = integrand.log_bounds(_COARSE)
        peak = bounds.max()
        light = np.sort(np.exp(bounds[bounds > peak - 2 * _NATS] - peak))
        floor = light[np.searchsorted(np.cumsum(light), math.exp(-_NATS) * light.sum())]
        chosen = bounds >= peak + math.log(floor)
        skipped = arb(peak).exp() * (2 * float(np.exp(bounds[~chosen] - peak).sum()) + 1e-100)
        places = np.argwhere(chosen)
        sums, logs = integrand.total(places)
        error = product(1 / arb(1, axis.error(ar).upper()) for axis in axes.values())
        sampler = functools.partial(integrand.draw, places, logs, len(counts.cells))
        return Window(len(counts.cells), sums.row(ar) * error, skipped * error), sampler

    def price(self, ar: Arithmetic, question: Question) -> Cost | None:
        starts = self.starts(question.future) if question.future else []
        if question.groups or question.method == "predictive" or not allows_doubles(ar):
            return None
        if not self.axes or any(start.row in self.axes for start in starts):
            return None
        if question.method == "new_moments" and not self.has_closed_moments():
            return None
        return self._price() + self.price_new_tables(ar, question.future)

    def _price(self) -> Cost:
        axes, extras = self.axes.values(), self.counts.most_extra_tables
        log_fine = min(200, sum(math.log(axis.places.stop - axis.places.start) for axis in axes))
        radii = (math.sqrt(5.5 * _NATS / float(x.least + x.most)) / x.step for x in axes)
        ball = len(axes) / 2 * math.log(math.pi) - math.lgamma(len(axes) / 2 + 1)
        log_nodes = min(log_fine, ball + sum(map(math.log, radii)))
        nodes = math.exp(log_nodes) + math.exp(log_fine - len(axes) * math.log(_COARSE - 1))
        each = costs.doubles(extras**2 / 2 + 500 * extras + 5000)
        grid = costs.doubles(100 * math.exp(log_fine)) + costs.memory(40 * math.exp(log_fine))
        along = sum(axis.places.stop - axis.places.start for axis in axes)
        return LOADING + costs.calls(20 * along) + each * nodes + grid
