"""Importance sampling of the tables in a tree of Gibbs levels of any depth.

Each cell, from the leaves up, seats its ``c`` items at ``m`` tables with a chance
``S(c, m) y**m / Z(c)``, where a mean-field iteration chooses ``y``. A draw then weighs
``Π V(n, m) Π Z(c) / y**m``, over the nodes and the cells. That ignores how the cells of a cluster
rise and fall together, so it needs more tempering than the proposal for two levels does.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arithmetic.compiling import compiled, inlined
from ...arithmetic.doubles import FLOATS, Doubles
from ...arithmetic.precision import midpoints
from ...arithmetic.workspace import working_precision
from ...guards import costs
from ...guards.budget import foresee
from ...guards.costs import Cost
from ...levels.gibbs import GibbsLevel
from ...partitions.table import Counts
from .layers import Layers
from .proposal import Move, Proposal

_ROUNDS = 150
_SAME_SLOPE = 0.1
_AHEAD = 4.0  # in logarithms, of a scout's start over another mode of the same cell


class _Tree(NamedTuple):
    """The cells in the order of their nodes, the root's last; only the others can move.

    ``logs[base + stride * items + tables]`` is a cell's ``log S`` or a node's ``log V``, with the
    base and stride in ``by_cell`` or ``by_node``. ``sums[starts + items]`` is a cell's ``log Z``.
    """

    rows: np.ndarray
    parents: np.ndarray
    customers: np.ndarray
    most: np.ndarray
    logs: np.ndarray
    by_cell: np.ndarray
    by_node: np.ndarray
    slopes: np.ndarray
    sums: np.ndarray
    starts: np.ndarray


@dataclass(frozen=True, kw_only=True)
class DeepProposal(Proposal):
    """``nonsingleton`` lists the tree's cells that the result reports."""

    tree: _Tree
    nonsingleton: np.ndarray

    def __call__(self, size: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        logs, tables = _draw(self.tree, size, self.sweeps, rng)
        return logs, (tables[:, self.nonsingleton] - 1).astype(
            np.min_scalar_type(self.tree.most.max())
        )

    def price(self, size: int) -> Cost:
        steps = 20 * float(self.tree.most.sum()) + 60 * len(self.nonsingleton) * self.sweeps
        return costs.doubles(size * steps) + costs.memory(8 * size * len(self.tree.rows))


def propose_deep(layers: Layers, counts: Counts, levels: list[GibbsLevel]) -> tuple[Proposal, Move]:
    """``levels`` are those of the nodes of ``layers``."""
    cells, nodes, k = layers.cells, layers.nodes, counts.clusters
    order, root = np.argsort(cells.rows, kind="stable"), len(nodes) - 1
    rows = np.append(cells.rows[order], np.full(k, root))
    columns = np.append(cells.columns[order], np.arange(k))
    most = np.append(cells.cells[order], counts.by_cluster)
    parents = np.searchsorted(rows * k + columns, layers.parents[rows[:-k]] * k + columns[:-k])
    inner = np.array([bool(node.children) for node in nodes])
    largest = [0, *(node.customers for node in nodes[:-1] if node.children)]
    squares = 2 * sum(float(n) ** 2 for n in set(largest)) + float(most[:-k] @ most[:-k])
    foresee(
        "importance sampling in a deep tree",
        costs.doubles(100 * squares) + costs.memory(20 * squares),
    )
    tables = _Tables(max(largest), int(most[:-k][inner[rows[:-k]]].max(initial=0)))
    by_cell = [
        tables.numbers(levels[i], size, inner[i])
        for i, size in zip(rows[:-k], most[:-k].tolist(), strict=True)
    ]
    by_cell += [tables.dishes(levels[root], int(most.max()))] * k
    by_node = [
        tables.weights(x, node.customers, bool(node.children))
        for x, node in zip(levels, nodes[:-1], strict=False)
    ]
    by_node.append(tables.root_weights(levels[root], nodes[root].customers, k))
    customers = np.where(inner[rows], 0, most)
    starts = np.cumsum(most - customers + 1) - most - 1
    places = np.concatenate(tables.parts), np.array(by_cell), np.array(by_node)
    sums = np.zeros(starts[-1] + most[-1] + 1)
    tree = _Tree(rows, parents, customers, most, *places, np.zeros(len(rows)), sums, starts)
    _centre(tree, _ROUNDS)
    nonsingleton = np.argsort(order)[cells.cells > 1]

    def move(start: np.ndarray, settles: bool) -> Proposal | None:
        moved = tree._replace(slopes=tree.slopes.copy(), sums=np.zeros(len(sums)))
        _aim(moved, nonsingleton, np.minimum(2 + start.astype(np.int64), most[nonsingleton]))
        _centre(moved, _ROUNDS if settles else 0)
        is_same = np.allclose(
            moved.slopes[nonsingleton], tree.slopes[nonsingleton], rtol=0, atol=_SAME_SLOPE
        )
        return None if is_same else DeepProposal(tree=moved, nonsingleton=nonsingleton)

    return DeepProposal(tree=tree, nonsingleton=nonsingleton), move


class _Tables:
    """Tables of logarithms, one after the other. Each method gives a base and a stride."""

    def __init__(self, most_items: int, largest_cell: int) -> None:
        self.parts: list[np.ndarray] = []
        self._most_items, self._largest_cell = most_items, largest_cell
        self._stirlings = functools.cache(self._new_stirlings)
        self._weights = functools.cache(self._new_weights)

    def _added(self, logs: np.ndarray) -> int:
        self.parts.append(logs.ravel())
        return sum(map(len, self.parts[:-1]))

    def numbers(self, level: GibbsLevel, size: int, inner: bool) -> tuple[int, int]:
        return self._stirlings(level, self._largest_cell if inner else size, bool(inner))

    def weights(self, level: GibbsLevel, n: int, inner: bool) -> tuple[int, int]:
        return self._weights(level, self._most_items if inner else n, inner)

    def _new_stirlings(self, level: GibbsLevel, n: int, every_row: bool) -> tuple[int, int]:
        places, gap = np.arange(n + 1), float(1 - level.sigma)
        rows = [np.where(places == 1, 0, -np.inf)] * 2
        for m in range(1, n):
            row = rows[-1] + np.log(np.maximum(m - places + places * gap, 1e-300))
            row[1:] = np.logaddexp(row[1:], rows[-1][:-1])
            rows = [*rows, row] if every_row else [row]
        return self._added(np.array(rows if every_row else rows[-1])), n + 1 if every_row else 0

    def _new_weights(self, level: GibbsLevel, n: int, every_row: bool) -> tuple[int, int]:
        if not (n and every_row):
            return self._added(level.log_weights(n, n) if n else np.zeros(1)), 0
        table, places = np.full((n + 1, n + 1), -np.inf), range(1, n + 1)
        with working_precision(FLOATS.bits):
            for m, row in zip(places[::-1], level.weight_rows(FLOATS, places, places), strict=True):
                table[m, 1:] = FLOATS.row(row).logs()
        table[0, 0] = 0
        return self._added(table), n + 1

    def dishes(self, level: GibbsLevel, most: int) -> tuple[int, int]:
        """``S(c, 1)`` alone."""
        return self._added(
            FLOATS.running_product((1 - level.sigma, 1), range(most - 1)).logs()
        ) - 2, 1

    def root_weights(self, level: GibbsLevel, n: int, k: int) -> tuple[int, int]:
        """``V(m, k)`` alone."""
        balls = midpoints(lambda ar: level.weight_column(ar, k, range(k, n + 1)), level.kind)
        return self._added(Doubles.of(balls).logs()) - 2 * k, 1


@inlined
def _row(tree: _Tree, cell: int, items: int) -> tuple[float, float]:
    """``log Z``, and the mean number of tables."""
    at, slope = tree.by_cell[cell, 0] + tree.by_cell[cell, 1] * items, tree.slopes[cell]
    last = items if cell < len(tree.parents) else 1
    highest, total, tables = -math.inf, 0.0, 0.0
    for k in range(1, last + 1):
        highest = max(highest, tree.logs[at + k] + slope * k)
    for k in range(1, last + 1):
        weight = math.exp(tree.logs[at + k] + slope * k - highest)
        total, tables = total + weight, tables + weight * k
    return highest + math.log(total), tables / total


@inlined
def _node(tree: _Tree, node: int, items: int, tables: int) -> float:
    return tree.logs[tree.by_node[node, 0] + tree.by_node[node, 1] * items + tables]


def _aim(tree: _Tree, cells: np.ndarray, wanted: np.ndarray) -> None:
    """Give each cell the least slope at which no fewer tables are likelier than those ``wanted``.

    Mostly the rival is one table fewer. But near ``σ = 1`` the logarithms are not concave, and a
    full cell is a narrow mode of its own, which must then outweigh a broad one far below it.
    """
    for i in range(len(cells)):
        at = tree.by_cell[cells[i], 0] + tree.by_cell[cells[i], 1] * tree.most[cells[i]] + wanted[i]
        gaps = np.arange(1, wanted[i])
        slopes = (tree.logs[at - gaps] - tree.logs[at]) / gaps
        rival = slopes.argmax()
        tree.slopes[cells[i]] = slopes[rival] + (_AHEAD / gaps[rival] if rival else 0.0)


@compiled(lambda tree, rounds: 2 * (rounds + 1) * (tree.most + 10.0).sum())
def _centre(tree: _Tree, rounds: int) -> None:
    """Give each ``y`` the slope that the other factors have at the means; then fill in ``Z``."""
    movable, count = len(tree.parents), len(tree.by_node)
    for turn in range(rounds):
        items, means = tree.customers.astype(np.float64), np.empty(len(tree.rows))
        pulls, n, k = np.zeros(len(items)), np.zeros(count), np.zeros(count)
        for c in range(len(items)):
            near = (
                min(max(1, int(items[c])), max(1, tree.most[c] - 1))
                if not tree.customers[c]
                else tree.most[c]
            )
            height, means[c] = _row(tree, c, near)
            if near < tree.most[c]:
                above, mean = _row(tree, c, near + 1)
                pulls[c] = above - height
                means[c] = means[c] + (mean - means[c]) * (items[c] - near)
            n[tree.rows[c]] += items[c]
            k[tree.rows[c]] += means[c]
            if c < movable:
                items[tree.parents[c]] += means[c]
        for c in range(movable):
            i, up = tree.rows[c], tree.rows[tree.parents[c]]
            here, there = round(n[i]), round(n[up])
            tables, blocks = min(round(k[i]), here - 1), min(round(k[up]), there - 1)
            at_node = _node(tree, i, here, tables + 1) - _node(tree, i, here, tables)
            if blocks >= round(k[up]) or (up < count - 1 and blocks):
                pull = _node(tree, up, there, blocks) - _node(tree, up, there - 1, blocks)
            else:
                pull = 0.0
            slope = at_node + pull + pulls[tree.parents[c]]
            if np.isnan(slope):  # the weights are 0 here; they end before all items or start late
                can_be_full = np.isfinite(_node(tree, i, here, here)) and np.isnan(at_node)
                slope = tree.slopes[c] + (3 if can_be_full else -1)
            slope = min(max(slope, tree.slopes[c] - 3), tree.slopes[c] + 3)
            tree.slopes[c] += (slope - tree.slopes[c]) * (0.5 if turn < rounds - 30 else 0.1)
    for c in range(len(tree.rows)):
        for size in range(max(1, tree.customers[c]), tree.most[c] + 1):
            tree.sums[tree.starts[c] + size] = _row(tree, c, size)[0]


@compiled(lambda tree, size, sweeps, _: size * (tree.most / 2 + 8.0 * (sweeps + 1)).sum())
def _draw(
    tree: _Tree, size: int, sweeps: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    movable, count = len(tree.parents), len(tree.by_node)
    logs, states = np.zeros(size), np.ones((size, len(tree.rows)), np.int32)
    for draw in range(size):
        tables, items = states[draw], tree.customers.copy()
        n, k, weight = np.zeros(count, np.int64), np.zeros(count, np.int64), 0.0
        for c in range(len(items)):
            at = tree.by_cell[c, 0] + tree.by_cell[c, 1] * items[c]
            whole = tree.sums[tree.starts[c] + items[c]]
            left = rng.random()
            while c < movable and tables[c] < items[c]:
                left -= math.exp(tree.logs[at + tables[c]] + tree.slopes[c] * tables[c] - whole)
                if left < 0:
                    break
                tables[c] += 1
            if c < movable:
                items[tree.parents[c]] += tables[c]
            n[tree.rows[c]] += items[c]
            k[tree.rows[c]] += tables[c]
            weight += whole - tree.slopes[c] * tables[c]
        for i in range(count):
            weight += _node(tree, i, n[i], k[i])
        logs[draw] = weight / (sweeps + 1)
        if not np.isfinite(weight):
            continue
        for sweep in range(1, sweeps + 1):
            weight += _sweep(tree, tables, items, n, k, sweep / (sweeps + 1), rng)
            logs[draw] += weight / (sweeps + 1)
    return logs, states


def _sweep(
    tree: _Tree,
    tables: np.ndarray,
    items: np.ndarray,
    n: np.ndarray,
    k: np.ndarray,
    power: float,
    rng: np.random.Generator,
) -> float:
    """A Metropolis step for each cell; the result is the change in the log-weight."""
    logs, sums, by_cell, by_node, change = tree.logs, tree.sums, tree.by_cell, tree.by_node, 0.0
    for c in range(len(tree.parents)):
        if items[c] == 1:
            continue
        jump, parent = (2 * rng.random() - 1) * 0.5 * math.sqrt(items[c]), tree.parents[c]
        step = int(jump) + (1 if jump >= 0 else -1)
        if not 1 <= tables[c] + step <= items[c] or items[parent] + step < tables[parent]:
            continue
        i, up = tree.rows[c], tree.rows[parent]
        place = by_cell[c, 0] + by_cell[c, 1] * items[c] + tables[c]
        above = by_cell[parent, 0] + by_cell[parent, 1] * items[parent] + tables[parent]
        cells = (
            logs[place + step] - logs[place] + logs[above + by_cell[parent, 1] * step] - logs[above]
        )
        place = by_node[i, 0] + by_node[i, 1] * n[i] + k[i]
        above = by_node[up, 0] + by_node[up, 1] * n[up] + k[up]
        nodes = logs[place + step] - logs[place] + logs[above + by_node[up, 1] * step] - logs[above]
        at = tree.starts[parent] + items[parent]
        weight = nodes + sums[at + step] - sums[at] - tree.slopes[c] * step
        if cells + nodes - (1 - power) * weight + rng.standard_exponential() > 0:
            tables[c] += step
            items[parent] += step
            k[i] += step
            n[up] += step
            change += weight
    return change
