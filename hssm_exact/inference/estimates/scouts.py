"""Draws from dispersed starts, for the states that the main draws reach too seldom.

With large discounts the posterior of the tables may have several modes, or a long tail. Draws
around one centre then look even, while they miss much. So other proposals, the scouts, start far
apart, and the states are shared out:

- the *core* is a box that holds nearly all the main draws of some weight, in the tables of each
  node and of each cluster; it belongs to the main proposal;
- any other state belongs to the proposal whose draws lie nearest on average.

For any proposal and any set ``A`` of states, the mean of ``weight × 1(draw in A)`` is unbiased for
the sum over ``A``. The estimate adds these means over the parts. A scout's part is left to the
main draws if they have the larger effective size there; that choice, and the box, rest on the
draws themselves, so the sum is only nearly unbiased.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...guards import costs
from ...guards.errors import TooLargeError
from .layers import Layers
from .proposal import Move, Proposal, effective_size

_PILOT_DRAWS = 40
_WORTH_MORE_DRAWS = 1e-4  # of the posterior, in a pilot's draws outside the core
_HEAVY_DRAW = 0.005  # of the posterior
_ANOTHER_MODE = 0.02  # of the posterior, if the scouts add so much
_RAISED_ALONE = 6  # so many groups, and so many clusters, are raised one at a time
_FILLS = (1, 1 / 4, 1 / 16)  # the tables in a raised cell, over its customers
_BUDGET_FOR_MODES, _BUDGET_FOR_TAILS = costs.calls(4_000_000), costs.calls(400_000)
_SETTING_UP_A_CELL = costs.calls(300)


class WeightedTables(NamedTuple):
    """Log-weights, and the extra tables in each cell."""

    logs: np.ndarray
    extra_tables: np.ndarray

    def where(self, chosen: np.ndarray) -> WeightedTables:
        """Some of the draws."""
        return WeightedTables(self.logs[chosen], self.extra_tables[chosen])


def with_scouts(
    proposal: Proposal, move: Move, layers: Layers, main: WeightedTables, rng: np.random.Generator
) -> tuple[WeightedTables, str | None]:
    """The ``main`` draws and then the scouts', on one scale; and any reason for doubt.

    A main draw in a part that a scout has taken over stays in its place, with weight 0.
    """
    core = _Core(
        layers, main.extra_tables[main.logs > _log_sum(main.logs) - math.log(20 * len(main.logs))]
    )
    try:
        scouts = list(_scouts(proposal, move, layers, core, main, rng))
    except TooLargeError:
        return main, "the search for other modes is past the budget"
    middles = [core.middle(main), *(middle for _, middle in scouts)]
    main_owners, kept, added = core.owners(main, middles), main.logs.copy(), []
    for number, (draws, _) in enumerate(scouts, 1):
        nearest = draws.where(core.owners(draws, middles) == number)
        if effective_size(nearest.logs) > effective_size(main.logs[main_owners == number]):
            kept[main_owners == number] = -np.inf
            added.append(nearest)
    merged = WeightedTables(
        *map(np.concatenate, zip(WeightedTables(kept, main.extra_tables), *added, strict=True))
    )
    gain = 1 - math.exp(_log_sum(main.logs) - _log_sum(merged.logs))
    noise = np.linalg.norm(np.exp(merged.logs[len(kept) :] - _log_sum(merged.logs)))
    if gain > _ANOTHER_MODE and gain > 2 * noise:
        return merged, "the posterior has several modes, and more may be unseen"
    return merged, None


def _scouts(
    proposal: Proposal,
    move: Move,
    layers: Layers,
    core: _Core,
    main: WeightedTables,
    rng: np.random.Generator,
) -> Iterator[tuple[WeightedTables, np.ndarray]]:
    """Each scout's draws outside the core, weighted as if it had made as many as the main one.

    A pilot run gives their middle. If it has found some weight, a longer run measures that; and
    one of full length, if a single draw of it would be heavy.
    """

    def outside(scout: Proposal, size: int) -> WeightedTables:
        logs, extra_tables = replace(scout, sweeps=proposal.sweeps)(size, rng)
        draws = WeightedTables(logs + math.log(len(main.logs) / size), extra_tables)
        return draws.where(np.isfinite(logs) & ~core.holds(extra_tables))

    each = proposal.price(_PILOT_DRAWS) + _SETTING_UP_A_CELL * (len(core.mean) + 10)
    most_modes = max(3, int(_BUDGET_FOR_MODES.seconds / proposal.price_settling().seconds))
    most_tails = int(_BUDGET_FOR_TAILS.seconds / each.seconds)
    for start, settles in _starts(layers, core, most_modes, most_tails):
        scout = move(start, settles)
        if scout is None or not (settles or scout.price(_PILOT_DRAWS) < _BUDGET_FOR_TAILS):
            continue
        draws = outside(scout, _PILOT_DRAWS)
        if not len(draws.logs) or core.holds(draws.extra_tables.mean(axis=0)):
            continue  # tempering has led it back
        middle = core.middle(draws)
        if _log_sum(draws.logs) - _log_sum(main.logs) > math.log(_WORTH_MORE_DRAWS):
            draws = outside(scout, max(_PILOT_DRAWS, len(main.logs) // 8))
            if draws.logs.max(initial=-np.inf) > _log_sum(main.logs) + math.log(_HEAVY_DRAW):
                draws = outside(scout, len(main.logs))
        yield draws, middle


def _log_sum(logs: np.ndarray) -> float:
    return float(np.logaddexp.reduce(logs))


class _Core:
    """For each total, the range of the middle 96% of the draws, and a quarter more on each side."""

    def __init__(self, layers: Layers, extra_tables: np.ndarray) -> None:
        from scipy import sparse

        cells = layers.cells
        nonsingleton, nodes = cells.cells > 1, len(layers.nodes)
        lines = np.concatenate([cells.rows[nonsingleton], nodes + cells.columns[nonsingleton]])
        members = np.tile(np.arange(nonsingleton.sum()), 2)
        shape = nodes + cells.width, nonsingleton.sum()
        self._sums = sparse.csr_array((np.ones(len(lines), np.int32), (lines, members)), shape)
        low, high = np.quantile(self._totals(extra_tables), [0.02, 0.98], axis=0)
        margin = (high - low) / 4 + 1 / 2
        self._low, self._high = low - margin, high + margin
        #: The extra tables in each cell, on average.
        self.mean = extra_tables.mean(axis=0)

    def _totals(self, extra_tables: np.ndarray) -> np.ndarray:
        """The extra tables of each node, and then of each cluster."""
        return (self._sums @ extra_tables.T).T

    def holds(self, extra_tables: np.ndarray) -> np.ndarray:
        """For each state, whether it is inside."""
        totals = self._totals(extra_tables)
        return np.all((self._low <= totals) & (totals <= self._high), axis=-1)

    def middle(self, draws: WeightedTables) -> np.ndarray:
        """On the scale of square roots, where a count's spread is about the same everywhere."""
        return np.sqrt(self._totals(draws.extra_tables.mean(axis=0)))

    def owners(self, draws: WeightedTables, middles: list[np.ndarray]) -> np.ndarray:
        """For each draw, the nearest of the ``middles``; in the core, the first."""
        places = np.sqrt(self._totals(draws.extra_tables))
        distances = [np.square(places - middle).sum(axis=1) for middle in middles]
        return np.where(self.holds(draws.extra_tables), 0, np.argmin(distances, axis=0))


def _starts(
    layers: Layers, core: _Core, most_modes: int, most_tails: int
) -> Iterator[tuple[np.ndarray, bool]]:
    """Extra tables in each cell, and whether the scout settles at a mode or stays in the tail.

    A start changes one set of cells, and leaves the others as they were or gives each one table.
    """
    room = layers.cells.cells[layers.cells.cells > 1] - 1
    sets, rests = list(_sets_of_cells(layers)), (core.mean, np.zeros(len(room)))

    def filled(fills: tuple[float, ...]) -> list[np.ndarray]:
        starts = (
            np.where(cells, np.ceil(fill * room), rest)
            for cells in sets
            for fill in fills
            for rest in rests
        )
        return list({start.tobytes(): start for start in starts if not core.holds(start)}.values())

    yield from ((start, True) for start in filled((1, 0))[:most_modes])
    yield from ((start, False) for start in filled((*_FILLS, 0))[:most_tails])


def _sets_of_cells(layers: Layers) -> Iterator[np.ndarray]:
    """All the cells; a group's, with those above them; and a cluster's.

    The more tables a group or a cluster has, the more it draws. That can run away where a group
    has large clusters to itself, so those groups come first.
    """
    cells = layers.cells
    rows, columns, sizes = (x[cells.cells > 1] for x in (cells.rows, cells.columns, cells.cells))
    is_leaf = np.array([not node.children for node in layers.nodes])
    customers = np.where(is_leaf[rows], sizes, 0)
    by_cluster = np.bincount(columns, customers)
    private = np.bincount(rows, customers * (customers / np.maximum(by_cluster[columns], 1)))
    yield np.ones(len(rows), bool)
    for leaf in np.argsort(-private, kind="stable")[:_RAISED_ALONE]:
        in_leaf = rows == leaf
        yield in_leaf | (np.isin(rows, layers.ancestors(leaf)) & np.isin(columns, columns[in_leaf]))
    for cluster in np.argsort(-by_cluster, kind="stable")[:_RAISED_ALONE]:
        yield columns == cluster
