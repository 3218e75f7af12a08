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
from ...arithmetic.log_rising import log_gamma
from .cells import Cells, cluster_factor

STEP = 0.75
_CLUSTERS_AT_ONCE = 256  # a bound on the memory of a covariance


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

    def resized(self, nodes: int, moments: int) -> Nodes:
        """Cut to these lengths, or with room up to them."""

        def fitted(array: np.ndarray, length: int) -> np.ndarray:
            if length <= len(array):
                return array[:length]
            longer = np.empty((length, *array.shape[1:]))
            longer[: len(array)] = array
            return longer

        return self._replace(
            shares=fitted(self.shares, nodes),
            log_rule=fitted(self.log_rule, nodes),
            chances=fitted(self.chances, nodes),
            moments=fitted(self.moments, moments),
        )


@inlined
def most_tables(cells: Cells, d: int) -> int:
    """The most extra tables that a cluster can have."""
    most = 0
    for c in range(cells.starts[d], cells.starts[d + 1]):
        most += cells.sizes[c] - 1
    return most


@inlined
def find_peak(
    cells: Cells, d: int, weights: np.ndarray, u: float, tolerance: float, moments: np.ndarray
) -> float:
    """From ``u``, a peak in ``log u``: there ``u`` is the shape plus the mean extra tables.

    Newton's method, kept inside a bracket. It ends once the two differ by under ``tolerance``.
    """
    shape = max(cells.shapes[d], 1.0)
    low, high = shape, shape + most_tables(cells, d)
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


def _node(k: int) -> tuple[float, float]:
    """``u = y + y²/4`` for the softplus ``y`` of ``v = k STEP``; and the step in ``log u``."""
    v = k * STEP
    if v > 40:
        return v * (1 + v / 4), STEP * (1 / v + 1 / (4 + v))
    power = math.exp(v)
    y = math.log1p(power)
    return y * (1 + y / 4), STEP * power / (1 + power) * (1 / y + 1 / (4 + y))


def place_nodes(
    cells: Cells, weights: np.ndarray, hints: np.ndarray, drop: float, one_peak: bool
) -> Nodes:
    """The nodes within ``exp(-drop)`` of each cluster's highest; ``hints`` get the peaks.

    Without discounts in the groups an integrand has ``one_peak``. Otherwise the walk goes on over
    all that is possible, and skips what the integrand's slope cannot reach. Towards ``u = 0`` the
    terms become a geometric series, and one node stands for all of it.
    """
    clusters, done = len(cells.shapes), 0
    starts, first_moments = np.zeros((2, clusters + 1), np.int64)
    shares, logs, chances = np.empty((3, 32 * clusters))
    moments = np.empty((32 * len(cells.sizes) + 1, 2))
    nodes = Nodes(starts, shares, logs, chances, first_moments, moments, np.empty(clusters))
    while (done := _place_nodes(cells, weights, hints, drop, one_peak, nodes, done)) < clusters:
        nodes = nodes.resized(2 * len(nodes.shares), 2 * len(nodes.moments))
    return nodes.resized(starts[-1], first_moments[-1])


@compiled(lambda cells, *_: 12 * cells.updates())
def _place_nodes(
    cells: Cells,
    weights: np.ndarray,
    hints: np.ndarray,
    drop: float,
    one_peak: bool,
    nodes: Nodes,
    first: int,
) -> int:
    """For the clusters from ``first`` on. The result is the one for which the room ran out."""
    for d in range(first, len(cells.shapes)):
        start, row = nodes.starts[d], nodes.first_moments[d]
        size = cells.starts[d + 1] - cells.starts[d]
        twin = cells.twins[d]
        count = nodes.starts[twin + 1] - nodes.starts[twin] if twin < d else 1
        if start + count > len(nodes.shares) or row + size * count > len(nodes.moments):
            return d
        if twin < d:
            _copy(nodes, twin, d)
            hints[d] = hints[twin]
        elif size:
            tolerance = math.sqrt(hints[d]) / 2
            peak = find_peak(cells, d, weights, hints[d], tolerance, nodes.moments[row:])
            count = _walk(cells, d, weights, peak, drop, one_peak, nodes) - start
            if count < 0:
                return d
            hints[d], nodes.log_integrals[d] = (
                peak,
                _normalize(nodes.chances[start : start + count]),
            )
        else:  # the integral is Γ(shape), and one node says so
            nodes.shares[start], nodes.chances[start] = cells.shapes[d], 1.0
            nodes.log_rule[start] = nodes.log_integrals[d] = log_gamma(cells.shapes[d])
        nodes.starts[d + 1], nodes.first_moments[d + 1] = start + count, row + size * count
    return len(cells.shapes)


@inlined
def _copy(nodes: Nodes, twin: int, d: int) -> None:
    """Give cluster ``d`` the nodes of an earlier one."""
    shift = nodes.starts[d] - nodes.starts[twin]
    for k in range(nodes.starts[twin], nodes.starts[twin + 1]):
        nodes.shares[k + shift], nodes.log_rule[k + shift] = nodes.shares[k], nodes.log_rule[k]
        nodes.chances[k + shift] = nodes.chances[k]
    moments, shift = nodes.moments, nodes.first_moments[d] - nodes.first_moments[twin]
    for row in range(nodes.first_moments[twin], nodes.first_moments[twin + 1]):
        moments[row + shift, 0], moments[row + shift, 1] = moments[row, 0], moments[row, 1]
    nodes.log_integrals[d] = nodes.log_integrals[twin]


@inlined
def _walk(
    cells: Cells,
    d: int,
    weights: np.ndarray,
    peak: float,
    drop: float,
    one_peak: bool,
    nodes: Nodes,
) -> int:
    """Write a cluster's nodes, with logarithms for chances. Give their end; -1 if out of room."""
    shape, size = cells.shapes[d], cells.starts[d + 1] - cells.starts[d]
    most, count, row = shape + most_tables(cells, d), nodes.starts[d], nodes.first_moments[d]
    middle, highest = round(2 * (math.sqrt(1 + peak) - 1) / STEP), -math.inf
    for direction in range(1, -2, -2):
        k = middle if direction == 1 else middle - 1
        while True:
            if count == len(nodes.shares) or row + size > len(nodes.moments):
                return -1
            u, step = _node(k)
            log_cells, mean, _ = cluster_factor(cells, d, weights, u, nodes.moments[row:])
            log_rule = shape * math.log(u) - u + math.log(step)
            highest = max(highest, log_rule + log_cells)
            spare = log_rule + log_cells - (highest - drop)
            is_last = direction == -1 and u + mean < 0.1 and spare + math.log(u + mean) < 0
            if is_last:
                log_rule -= math.log(-math.expm1(-shape * STEP))
            if spare >= 0 or is_last:
                nodes.shares[count], nodes.log_rule[count] = u, log_rule
                nodes.chances[count] = log_rule + log_cells
                count, row = count + 1, row + size
            # Further on, the logarithm rises by at most so much for each unit of ``log u``.
            rise = most + 1 - u if direction == 1 else u - shape
            if is_last or (spare < 0 and (one_peak or rise <= 0) and u > 0.1):
                break
            reach = min(-spare / rise, 1.0) / step if spare < 0 and rise > 0 else 0.0
            k += direction * max(1, int(reach / 2))
    return count


@inlined
def _normalize(logs: np.ndarray) -> float:
    """Turn the logarithms of some terms into their shares, and give the logarithm of their sum."""
    peak, total = -math.inf, 0.0
    for k in range(len(logs)):
        peak = max(peak, logs[k])
    for k in range(len(logs)):
        logs[k] = math.exp(logs[k] - peak)
        total += logs[k]
    for k in range(len(logs)):
        logs[k] /= total
    return peak + math.log(total)


def table_moments(
    cells: Cells, nodes: Nodes, variables: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each group's mean extra tables, and the covariances of their sums by ``variables[group]``.

    Given its node a cluster's cells are independent, so this is the law of total covariance.
    """
    (means, variances), size = cell_moments(cells, nodes), variables.max() + 1
    of_cells = variables[cells.groups]
    covariance = np.diag(np.bincount(of_cells, variances, size).astype(float))
    for first in range(0, len(cells.shapes), _CLUSTERS_AT_ONCE):
        stop = min(first + _CLUSTERS_AT_ONCE, len(cells.shapes))
        chances = nodes.chances[nodes.starts[first] : nodes.starts[stop]]
        deviations = np.zeros((len(chances), size))
        places = cells.starts[first : stop + 1], nodes.starts[first : stop + 1]
        moments = nodes.moments[nodes.first_moments[first] : nodes.first_moments[stop]]
        _add_deviations(moments, *places, of_cells, means, deviations)
        covariance += deviations.T @ (deviations * chances[:, None])
    return np.bincount(cells.groups, means, len(variables)).astype(float), covariance


@compiled(lambda moments, *_: moments.size)
def _add_deviations(
    moments: np.ndarray,
    cells: np.ndarray,
    nodes: np.ndarray,
    variables: np.ndarray,
    means: np.ndarray,
    deviations: np.ndarray,
) -> None:
    """For each node and variable, the mean extra tables there less their mean over the nodes."""
    row = 0
    for d in range(len(cells) - 1):
        for k in range(nodes[d] - nodes[0], nodes[d + 1] - nodes[0]):
            for c in range(cells[d], cells[d + 1]):
                deviations[k, variables[c]] += moments[row, 0] - means[c]
                row += 1


def cell_moments(cells: Cells, nodes: Nodes) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's mean extra tables, and the mean of their variances at the nodes."""
    sums = np.zeros((2, len(cells.sizes)))
    _add_moments(nodes.moments, cells.starts, nodes.starts, nodes.chances, sums)
    return sums[0], sums[1]


@compiled(lambda moments, *_: 2 * moments.size)
def _add_moments(
    moments: np.ndarray, cells: np.ndarray, nodes: np.ndarray, chances: np.ndarray, sums: np.ndarray
) -> None:
    row = 0
    for d in range(len(cells) - 1):
        for k in range(nodes[d], nodes[d + 1]):
            for c in range(cells[d], cells[d + 1]):
                sums[0, c] += chances[k] * moments[row, 0]
                sums[1, c] += chances[k] * moments[row, 1]
                row += 1
