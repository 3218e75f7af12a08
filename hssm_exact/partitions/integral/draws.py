"""Independent draws of the tables: each cluster's share from its nodes, and then its cells.

Given its share, a cluster's cells are independent. The draws are made in doubles, and carry weights
for whatever stood in for the true factors; `draw_by_rejection` turns them into unweighted ones.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...arithmetic.compiling import compiled, inlined
from ...guards import costs
from ...guards.costs import Cost
from .cells import Cells, draw_extra_tables
from .shares import Nodes, cell_moments


def draw_tilted(
    cells: Cells,
    nodes: Nodes,
    weights: np.ndarray,
    curvatures: np.ndarray,
    shifts: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Log-weights and the extra tables in each cell. The weighted draws add up to the terms of
    ``Π A``, with a table weighing ``weights[group]``.

    Each is drawn as if a table weighed ``exp(shifts[draw, group])`` times as much; the nodes'
    chances follow that to the second order. Where the caller will weigh a group's tables by a
    factor with a ``curvature``, its shift also follows the tables drawn so far: it is that
    factor's slope at the number that the draw is heading for.
    """
    logs, extra_tables = np.zeros(len(shifts)), np.empty((len(shifts), len(cells.sizes)), np.int32)
    means, variances = cell_moments(cells, nodes)
    steering = _Steering(
        shifts,
        curvatures,
        means,
        variances,
        to_come=np.bincount(cells.groups, variances, len(weights)).astype(float),
        surplus=np.zeros(shifts.shape),
        is_shifted=bool(shifts.any() or curvatures.any()),
    )
    # The small clusters come last, and make up for the rest.
    order = np.argsort(-nodes.shares[nodes.starts[:-1]], kind="stable")
    _draw(cells, nodes, weights, steering, order, rng, logs, extra_tables)
    return logs, extra_tables


class _Steering(NamedTuple):
    """By group: the variance of the tables ``to_come``, and each draw's ``surplus`` so far."""

    shifts: np.ndarray
    curvatures: np.ndarray
    means: np.ndarray
    variances: np.ndarray
    to_come: np.ndarray
    surplus: np.ndarray
    is_shifted: bool


def _updates(
    cells: Cells, nodes: Nodes, weights: np.ndarray, steering: _Steering, *_: Any
) -> float:
    """A cell in closed form still tosses a few coins for each of its tables."""
    return len(steering.shifts) * (2 * cells.updates() + 10 * steering.means.sum())


@compiled(_updates)
def _draw(
    cells: Cells,
    nodes: Nodes,
    weights: np.ndarray,
    steering: _Steering,
    order: np.ndarray,
    rng: np.random.Generator,
    logs: np.ndarray,
    extra_tables: np.ndarray,
) -> None:
    shifts, curvatures, means, variances, to_come, surplus, is_shifted = steering
    ratios, offsets, sizes, groups = cells.ratios, cells.offsets, cells.sizes, cells.groups
    steps, gains = np.empty(len(weights)), np.empty(len(weights))
    for d in order:
        first, stop, at = cells.starts[d], cells.starts[d + 1], nodes.starts[d]
        chances, total = nodes.chances[at : nodes.starts[d + 1]], 1.0
        heights, shifted = np.empty(len(chances)), np.empty(len(chances))
        for k in range(len(chances)):
            heights[k], shifted[k] = math.log(chances[k]), chances[k]
        for i in groups[first:stop]:
            gains[i] = curvatures[i] / max(1 - curvatures[i] * to_come[i], 0.1)
        for draw in range(len(logs)):
            for c in range(first, stop):
                i = groups[c]
                steps[c - first] = shifts[draw, i] + gains[i] * surplus[draw, i]
            if is_shifted and stop > first:
                at_nodes = nodes.moments[nodes.first_moments[d] : nodes.first_moments[d + 1]]
                total = _shifted_chances(heights, at_nodes, steps[: stop - first], shifted)
            k, left = 0, rng.random() * total - shifted[0]
            while left > 0 and k + 1 < len(shifted):
                k += 1
                left -= shifted[k]
            logs[draw] += nodes.log_rule[at + k] - math.log(shifted[k] / total)
            for c in range(first, stop):
                x = weights[groups[c]] * math.exp(steps[c - first]) * nodes.shares[at + k]
                extra_tables[draw, c], log = draw_extra_tables(ratios, offsets[c], sizes[c], x, rng)
                logs[draw] += log - steps[c - first] * extra_tables[draw, c]
                surplus[draw, groups[c]] += extra_tables[draw, c] - means[c]
        for c in range(first, stop):
            to_come[groups[c]] -= variances[c]


@inlined
def _shifted_chances(
    heights: np.ndarray, moments: np.ndarray, steps: np.ndarray, chances: np.ndarray
) -> float:
    """Write the nodes' chances, up to a factor, and give their sum."""
    highest, total = -math.inf, 0.0
    for k in range(len(chances)):
        rise, at_nodes = heights[k], moments[k * len(steps) :]
        for c in range(len(steps)):
            rise += steps[c] * (at_nodes[c, 0] + steps[c] * at_nodes[c, 1] / 2)
        chances[k], highest = rise, max(highest, rise)
    for k in range(len(chances)):
        chances[k] = math.exp(chances[k] - highest)
        total += chances[k]
    return total


def price_draw(cells: Cells, tables: float) -> Cost:
    """Of one draw that has about so many extra tables."""
    return costs.doubles(300 * len(cells.sizes) + 100 * len(cells.shapes) + 40 * tables)


def draw_by_rejection(
    draw: Callable[[np.ndarray, np.random.Generator], tuple[np.ndarray, np.ndarray]],
    groups: int,
    nonsingleton: np.ndarray,
    first: int,
    acceptance: np.ndarray,
    size: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """The tables of each occupied cell, shape ``(cells, size)``, under Dirichlet groups.

    A tilted ``draw`` with ``first + i`` extra tables in all is kept with chance ``acceptance[i]``.
    """
    tables, done = np.ones((len(nonsingleton), size), np.int32), 0
    while done < size:
        extra_tables = draw(np.zeros((size - done, groups)), rng)[1]
        places = extra_tables.sum(axis=1) - first
        inside = (places >= 0) & (places < len(acceptance))
        kept = extra_tables[
            inside & (rng.random(len(places)) < acceptance.take(places, mode="clip"))
        ]
        tables[nonsingleton, done : done + len(kept)] += kept.T
        done += len(kept)
    return tables
