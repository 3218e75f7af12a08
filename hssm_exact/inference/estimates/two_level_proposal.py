"""Importance sampling of the tables, under any two Gibbs levels.

Put a power ``λ**m`` in the place of each group's weight ``V(n, m)``, with the slope that this has
at the posterior's centre, and keep the group's Stirling numbers. That is the Dirichlet case, whose
sum is known and whose tables are drawn exactly. A draw then weighs ``Π V(n, m) / λ**m``.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from ...arithmetic.compiling import compiled
from ...arithmetic.precision import midpoints
from ...arithmetic.scaled import Scaled
from ...guards import costs
from ...guards.budget import afford
from ...guards.costs import Cost
from ...laws.gibbs_level import GibbsLevel
from ..counts import Counts
from ..product.centre import Centre, find_centre, slope_at
from ..product.double_ring import DoubleRing
from ..product.draws import draw_cells
from ..product.plan import Seat
from ..product.pruned_plan import PrunedPlan
from ..weight_column import Column
from .proposal import PILOT, Move, Proposal

_DEPTH = 100  # far out, since the posterior is wider than the proposal
_WALL = 12.0  # the slope that stands in for a weight of 0 while tempering


class Ragged(NamedTuple):
    """Row ``i`` is ``values[starts[i]:stops[i]]``."""

    values: np.ndarray
    starts: np.ndarray
    stops: np.ndarray

    @classmethod
    def of(cls, rows: Sequence[np.ndarray], which: Sequence[int] | slice = slice(None)) -> Ragged:
        """The rows that ``which`` picks."""
        stops = np.cumsum([0, *map(len, rows)])
        return cls(np.concatenate([*rows, []]), stops[:-1][which], stops[1:][which])


class _Landscape(NamedTuple):
    """The logarithm of a term, by its factors; every table is indexed by extra tables."""

    rows: np.ndarray
    columns: np.ndarray
    reaches: np.ndarray
    slopes: np.ndarray
    cells: Ragged
    dishes: Ragged
    closing: np.ndarray
    excess: Ragged


@dataclass(frozen=True, kw_only=True)
class DirichletProposal(Proposal):
    """The plan of the Dirichlet case, and the logarithm of its sum."""

    counts: Counts
    plan: PrunedPlan
    ring: DoubleRing
    landscape: _Landscape
    #: Each group's true ``log V(n, m)``, less its stand-in in the landscape.
    walls: Ragged
    log_total: float

    def __call__(self, size: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        counts, root = self.counts, self.plan.root
        closing = self.landscape.closing[root.first : root.last + 1]
        tables = draw_cells(self.plan, self.ring, closing, len(counts.cells), size, rng)
        extras = np.ascontiguousarray(tables[counts.cells > 1].T) - 1
        logs, by_group = _temper(self.landscape, extras, self.sweeps, rng)
        logs += self.log_total + self.walls.values[self.walls.starts + by_group].sum(axis=1)
        return logs, extras.astype(np.min_scalar_type(counts.cells.max()))

    def price(self, size: int) -> Cost:
        cells = len(self.landscape.rows)
        steps = cells * (200 + 40 * self.sweeps) + 10 * len(self.landscape.closing)
        return costs.doubles(size * steps) + costs.memory(
            size * (2 * cells + 16 * len(self.counts.seen))
        )


def propose(
    counts: Counts, top: GibbsLevel, bottoms: Sequence[GibbsLevel], rng: np.random.Generator | None
) -> tuple[Proposal, Move]:
    """Centre the proposal by the mean field, and with an ``rng`` correct that by a pilot run."""
    n, sizes = sum(counts.by_group), np.unique(counts.cells).astype(float)
    afford(
        "importance sampling",
        costs.doubles(float(sizes @ sizes) / 8 + 300 * n) + costs.memory(200 * n),
    )
    rows = {key: _log_weights(*key) for key in set(zip(bottoms, counts.by_group, strict=True))}
    true = [
        rows[x, size][m:]
        for x, size, m in zip(bottoms, counts.by_group, counts.occupied, strict=True)
    ]
    soft = [_without_zeros(row) for row in true]
    bounds = Column(top, len(counts.seen)).log_bounds(len(counts.cells), n)
    shared_ring = DoubleRing(top.sigma, (len(bounds),))
    sigmas, busy_rows = [level.sigma for level in bottoms], counts.rows[counts.cells > 1]

    def slopes(extras: np.ndarray) -> np.ndarray:
        return np.array([slope_at(*pair) for pair in zip(soft, extras, strict=True)])

    def centred(
        group_slopes: Callable[[np.ndarray], np.ndarray], start: np.ndarray | None = None
    ) -> Centre:
        return find_centre(counts, shared_ring, sigmas, bounds, group_slopes, start)

    def around(centre: Centre) -> DirichletProposal:
        thetas = [mpq(float(f"{math.exp(x):.12g}")) for x in np.clip(centre.groups, -60, 60)]
        seats = [Seat(*pair) for pair in zip(sigmas, thetas, strict=True)]
        ring = copy.copy(shared_ring)  # with the same Stirling numbers
        ring.values = {}
        plan = PrunedPlan.deep_enough(counts, seats, ring, centre, bounds, _DEPTH)
        landscape = _landscape(counts, top, plan, ring, seats, soft)
        logs = (
            ring.value(plan.root).logs() + landscape.closing[plan.root.first : plan.root.last + 1]
        )
        walls = Ragged.of([row - stand_in for row, stand_in in zip(true, soft, strict=True)])
        return DirichletProposal(
            counts=counts,
            plan=plan,
            ring=ring,
            landscape=landscape,
            walls=walls,
            log_total=np.logaddexp.reduce(logs),
        )

    def move(start: np.ndarray, settles: bool) -> Proposal | None:
        if not settles:
            held = slopes(np.bincount(busy_rows, start, len(bottoms)))
            return around(centred(lambda _: held, start))
        mode = centred(slopes, start)
        is_same = np.all(np.abs(mode.extras - home.extras) <= 1 + np.sqrt(home.variances))
        return None if is_same else around(mode)

    home = centred(slopes)
    proposal = around(home)
    if rng is not None:
        means = np.bincount(busy_rows, proposal(PILOT, rng)[1].mean(axis=0), len(bottoms))
        proposal = around(centred(lambda extras: slopes(extras + means - home.extras)))
    return proposal, move


def _log_weights(level: GibbsLevel, n: int) -> np.ndarray:
    return level.weight_floats(n, n).logs() if n else np.zeros(1)


def _without_zeros(logs: np.ndarray) -> np.ndarray:
    """Continue a row steeply downwards where the weights are 0, so that tempering can leave."""
    finite = np.flatnonzero(np.isfinite(logs))
    first, last, places = finite[0], finite[-1], np.arange(len(logs))
    slopes = np.diff(logs[first : last + 1]) if last > first else np.zeros(1)
    below = (np.minimum(places, first) - first) * (slopes[0] + _WALL)
    above = (np.maximum(places, last) - last) * (slopes[-1] - _WALL)
    return logs[np.clip(places, first, last)] + below + above


def _landscape(
    counts: Counts,
    top: GibbsLevel,
    plan: PrunedPlan,
    ring: DoubleRing,
    seats: Sequence[Seat],
    weights: Sequence[np.ndarray],
) -> _Landscape:
    busy = counts.cells > 1
    first, last = (len(counts.cells) + x for x in (plan.root.first, plan.root.last))
    column = Column(top, len(counts.seen))
    closing = np.full(plan.shape, -np.inf)
    balls = midpoints(lambda ar: list(column.values(ar, first, last)), top.kind)
    closing[plan.root.first : plan.root.last + 1] = Scaled.from_balls(balls).logs()
    slopes = np.log([float(seat.theta) for seat in seats])
    keys = [
        (size, seats[i].sigma)
        for size, i in zip(counts.cells[busy].tolist(), counts.rows[busy], strict=True)
    ]
    numbers = {key: i for i, key in enumerate(dict.fromkeys(keys))}
    cells = Ragged.of(
        [ring.stirling_table(*key, 1).logs() for key in numbers], [numbers[x] for x in keys]
    )
    risings = ring.risings(max(counts.by_cluster)).logs()
    dishes = Ragged(risings, np.diff(counts.starts) - 1, np.array(counts.by_cluster))
    excess = Ragged.of(
        [row - x * np.arange(len(row)) for row, x in zip(weights, slopes, strict=True)]
    )
    reaches = np.ceil(
        0.6 * np.sqrt(np.minimum(counts.cells[busy], (cells.stops - cells.starts) / 2))
    )
    return _Landscape(
        counts.rows[busy], counts.columns[busy], reaches, slopes, cells, dishes, closing, excess
    )


@compiled
def _temper(
    land: _Landscape, extras: np.ndarray, sweeps: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Move each draw in place. The result is its log-weight, and its extra tables by group."""
    cells, dishes, excess, closing = land.cells, land.dishes, land.excess, land.closing
    logs, by_groups = np.zeros(len(extras)), np.zeros((len(extras), len(land.slopes)), np.int64)
    for draw in range(len(extras)):
        state, by_group, by_dish = extras[draw], excess.starts.copy(), dishes.starts.copy()
        for c in range(len(state)):
            by_group[land.rows[c]] += state[c]
            by_dish[land.columns[c]] += state[c]
        total = state.sum()
        for sweep in range(sweeps + 1):
            power = sweep / (sweeps + 1)
            for c in range(len(state) if sweep else 0):
                jump = (2 * rng.random() - 1) * land.reaches[c]
                step, at = int(jump) + (1 if jump >= 0 else -1), cells.starts[c] + state[c]
                if not cells.starts[c] <= at + step < cells.stops[c]:
                    continue
                i, d = land.rows[c], land.columns[c]
                rise = cells.values[at + step] - cells.values[at] + land.slopes[i] * step
                rise += dishes.values[by_dish[d] + step] - dishes.values[by_dish[d]]
                rise += closing[total + step] - closing[total]
                rise += power * (excess.values[by_group[i] + step] - excess.values[by_group[i]])
                step *= rise + rng.standard_exponential() > 0
                state[c] += step
                by_group[i] += step
                by_dish[d] += step
                total += step
            for place in by_group:
                logs[draw] += excess.values[place] / (sweeps + 1)
        by_groups[draw] = by_group - excess.starts
    return logs, by_groups
