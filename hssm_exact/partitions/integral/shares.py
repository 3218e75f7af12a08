"""Each cluster's sum over its tables, as an integral in doubles.

A cluster with ``e`` extra tables has the top level's factor ``Γ(shape + e)``. Writing that as
Euler's integral frees its cells from each other::

    A(x) = Σ Γ(shape + e) Π (terms of the cells) = ∫ u**(shape - 1) exp(-u) Π Z(x[group] u) du

Here ``x[group]`` is the weight of a table in that group, and ``u`` is the cluster's share of the
top level's measure, up to a scale. ``Σ log A`` over the clusters is the cumulant function of the
groups' extra tables, in ``log x``.

All clusters use one trapezoid rule, in a variable ``v`` that is ``log u`` for small ``u`` and
``2 √u`` for large. There every gamma density is about equally wide, so the rule gives each
``Γ(shape + e)`` to 2e-9, and its nodes do not move with the parameters. A cluster takes the nodes
around its peak. These sums guide, fit and draw; `certified_shares` has the ones with bounds.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...arithmetic.compiling import compiled, inlined
from .cells import Cells, cluster_factor

STEP = 0.75


class Nodes(NamedTuple):
    """Cluster ``d`` has the nodes from ``starts[d]`` to ``starts[d + 1]``, in no order.

    For each, ``log_rule`` is the logarithm of its term without the cells' factors, and ``chances``
    its part of the integral. From row ``first_moments[d]`` on, ``moments`` has the mean and the
    variance of each cell's extra tables, node after node. ``log_integrals[d]`` is ``log A``.
    """

    starts: np.ndarray
    shares: np.ndarray
    log_rule: np.ndarray
    chances: np.ndarray
    first_moments: np.ndarray
    moments: np.ndarray
    log_integrals: np.ndarray


@compiled
def find_peak(cells: Cells, d: int, weights: np.ndarray, u: float, tolerance: float) -> float:
    """From ``u``, a peak in ``log u``: there ``u`` is the shape plus the mean extra tables.

    Newton's method, kept inside a bracket. It ends once the two differ by under ``tolerance``.
    """
    sizes = cells.sizes[cells.starts[d] : cells.starts[d + 1]]
    moments, shape = np.empty((len(sizes), 2)), max(cells.shapes[d], 1.0)
    low, high = shape, shape + sizes.sum() - len(sizes)
    u = min(max(u, low), high)
    for _ in range(200):
        _, mean, variance = cluster_factor(cells, d, weights, u, moments)
        excess = shape + mean - u
        if abs(excess) < tolerance:
            break
        if excess > 0:
            low = u
        else:
            high = u
        u += excess / (1 - variance / u)
        if not low < u < high:
            u = math.sqrt(low * high)
    return u


@compiled
def _node(k: int) -> tuple[float, float]:
    """``u = y + y²/4`` for the softplus ``y`` of ``v = k STEP``; and the step in ``log u``."""
    v = k * STEP
    if v > 40:
        return v * (1 + v / 4), STEP * (1 / v + 1 / (4 + v))
    power = math.exp(v)
    y = math.log1p(power)
    return y * (1 + y / 4), STEP * power / (1 + power) * (1 / y + 1 / (4 + y))


@inlined
def _with_room(array: np.ndarray, length: int) -> np.ndarray:
    return array if length <= len(array) else np.concatenate((array, np.empty_like(array)))


@compiled
def place_nodes(
    cells: Cells, weights: np.ndarray, hints: np.ndarray, drop: float, one_peak: bool
) -> Nodes:
    """The nodes within ``exp(-drop)`` of each cluster's highest; ``hints`` get the peaks.

    Without discounts in the groups an integrand has ``one_peak``. Otherwise the walk goes on over
    all that is possible, and skips what the integrand's slope cannot reach. Towards ``u = 0`` the
    terms become a geometric series, and one node stands for all of it.
    """
    clusters = len(cells.shapes)
    starts = np.zeros(clusters + 1, np.int64)
    first_moments = np.zeros(clusters + 1, np.int64)
    columns = np.empty((32 * clusters, 3))
    moments = np.empty((32 * len(cells.sizes) + 1, 2))
    log_integrals, count, filled = np.empty(clusters), 0, 0
    for d in range(clusters):
        shape, sizes = cells.shapes[d], cells.sizes[cells.starts[d] : cells.starts[d + 1]]
        most = shape + sizes.sum() - len(sizes)
        if not len(sizes):  # the integral is Γ(shape), and one node says so
            columns = _with_room(columns, count + 1)
            columns[count] = shape, math.lgamma(shape), math.lgamma(shape)
            count += 1
        else:
            hints[d] = find_peak(cells, d, weights, hints[d], math.sqrt(hints[d]) / 2)
        middle, highest = round(2 * (math.sqrt(1 + hints[d]) - 1) / STEP), -np.inf
        for direction in (1, -1):
            k = middle if direction == 1 else middle - 1
            while len(sizes):
                columns = _with_room(columns, count + 1)
                moments = _with_room(moments, filled + len(sizes))
                u, step = _node(k)
                log_cells, mean, _ = cluster_factor(cells, d, weights, u, moments[filled:])
                log_rule = shape * math.log(u) - u + math.log(step)
                highest = max(highest, log_rule + log_cells)
                spare = log_rule + log_cells - (highest - drop)
                is_last = direction == -1 and u + mean < 0.1 and spare + math.log(u + mean) < 0
                if is_last:
                    log_rule -= math.log(-math.expm1(-shape * STEP))
                if spare >= 0 or is_last:
                    columns[count] = u, log_rule, log_rule + log_cells
                    count, filled = count + 1, filled + len(sizes)
                # Further on, the logarithm rises by at most so much for each unit of ``log u``.
                rise = most + 1 - u if direction == 1 else u - shape
                if is_last or (spare < 0 and (one_peak or rise <= 0) and u > 0.1):
                    break
                reach = min(-spare / rise, 1.0) / step if spare < 0 and rise > 0 else 0
                k += direction * max(1, int(reach / 2))
        logs = columns[starts[d] : count, 2]
        peak = logs.max()
        logs[:] = np.exp(logs - peak)
        log_integrals[d] = peak + math.log(logs.sum())
        logs /= logs.sum()
        starts[d + 1], first_moments[d + 1] = count, filled
    shares, log_rules, chances = columns[:count].T.copy()
    return Nodes(starts, shares, log_rules, chances, first_moments, moments[:filled], log_integrals)


@compiled
def table_moments(
    cells: Cells, nodes: Nodes, variables: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each group's mean extra tables, and the covariances of their sums by ``variables[group]``.

    Given its node a cluster's cells are independent, so this is the law of total covariance.
    """
    size, moments = variables.max() + 1, nodes.moments
    means, covariance = np.zeros(len(variables)), np.zeros((size, size))
    for d in np.flatnonzero(np.diff(cells.starts)):
        groups = cells.groups[cells.starts[d] : cells.starts[d + 1]]
        chances = nodes.chances[nodes.starts[d] : nodes.starts[d + 1]]
        by_node, row = np.zeros((len(chances), size)), nodes.first_moments[d]
        for k, chance in enumerate(chances):
            for i in groups:
                means[i] += chance * moments[row, 0]
                covariance[variables[i], variables[i]] += chance * moments[row, 1]
                by_node[k, variables[i]] += moments[row, 0]
                row += 1
        by_node -= chances @ by_node
        covariance += by_node.T @ (by_node * chances.reshape(-1, 1))
    return means, covariance


@compiled
def cell_moments(cells: Cells, nodes: Nodes) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's mean extra tables, and the mean of their variances at the nodes."""
    sums, row = np.zeros((2, len(cells.sizes))), 0
    for d in range(len(cells.shapes)):
        for k in range(nodes.starts[d], nodes.starts[d + 1]):
            for c in range(cells.starts[d], cells.starts[d + 1]):
                sums[0, c] += nodes.chances[k] * nodes.moments[row, 0]
                sums[1, c] += nodes.chances[k] * nodes.moments[row, 1]
                row += 1
    return sums[0], sums[1]
