"""Independent draws of the tables: each cluster's share from its nodes, and then its cells.

Given its share, a cluster's cells are independent. The draws are made in doubles, and carry weights
for whatever stood in for the true factors; `draw_by_rejection` turns them into unweighted ones.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ...arithmetic.compiling import compiled
from ...guards import costs
from ...guards.costs import Cost
from .cells import Cells, draw_extra_tables
from .shares import Nodes, cell_moments


@compiled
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
    size = len(shifts)
    moments = nodes.moments
    is_shifted = shifts.any() or curvatures.any()
    logs, extra_tables = np.zeros(size), np.empty((size, len(cells.sizes)), np.int32)
    ratios, offsets, sizes, groups = cells.ratios, cells.offsets, cells.sizes, cells.groups
    means, variances = cell_moments(cells, nodes)
    to_come = np.bincount(groups, variances, len(weights))
    surplus = np.zeros(shifts.shape)
    steps = np.empty(len(weights))
    largest_first = np.argsort(-nodes.shares[nodes.starts[:-1]])  # the small make up for the rest
    for d in largest_first:
        first, stop, at = cells.starts[d], cells.starts[d + 1], nodes.starts[d]
        chances = nodes.chances[at : nodes.starts[d + 1]].copy()
        heights, total = np.log(chances), 1.0
        gains = curvatures / np.maximum(1 - curvatures * to_come, 0.1)
        for draw in range(size):
            for c in range(first, stop):
                i = groups[c]
                steps[c - first] = shifts[draw, i] + gains[i] * surplus[draw, i]
            if is_shifted and stop > first:
                at_nodes = moments[nodes.first_moments[d] : nodes.first_moments[d + 1]]
                total = _shifted_chances(heights, at_nodes, steps[: stop - first], chances)
            k, left = 0, rng.random() * total - chances[0]
            while left > 0 and k + 1 < len(chances):
                k += 1
                left -= chances[k]
            logs[draw] += nodes.log_rule[at + k] - math.log(chances[k] / total)
            for c in range(first, stop):
                x = weights[groups[c]] * math.exp(steps[c - first]) * nodes.shares[at + k]
                extra_tables[draw, c], log = draw_extra_tables(ratios, offsets[c], sizes[c], x, rng)
                logs[draw] += log - steps[c - first] * extra_tables[draw, c]
                surplus[draw, groups[c]] += extra_tables[draw, c] - means[c]
        to_come[groups[first:stop]] -= variances[first:stop]
    return logs, extra_tables


@compiled
def _shifted_chances(
    heights: np.ndarray, moments: np.ndarray, steps: np.ndarray, chances: np.ndarray
) -> float:
    """Write the nodes' chances, up to a factor, and give their sum."""
    for k in range(len(chances)):
        rise, at_nodes = heights[k], moments[k * len(steps) :]
        for c in range(len(steps)):
            rise += steps[c] * (at_nodes[c, 0] + steps[c] * at_nodes[c, 1] / 2)
        chances[k] = rise
    highest = chances.max()
    for k in range(len(chances)):
        chances[k] = math.exp(chances[k] - highest)
    return chances.sum()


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
