"""Draws from dispersed starts, for the states that the main draws did not show.

With large discounts the posterior of the tables may have several modes, or a long tail, and draws
around one centre then look even while they miss much. So a box is put around the main draws, in
the tables of each node and of each cluster. Other proposals, the scouts, start far apart, and each
state outside the box belongs to the scout whose draws lie nearest. Every proposal's mean weight
over a set of states is unbiased for that set's sum, so these parts add up to what the box lacks.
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
from .proposal import Move, Proposal

_DRAWS = 40  # of each scout at first
_WORTH_MORE_DRAWS = 1e-4  # a share of the posterior
_ANOTHER_MODE = 0.02
_LONE_LEADERS = 6  # so many groups, and clusters, get starts of their own
_SHARES = (1, 1 / 4, 1 / 16)
_ON_TAILS = costs.calls(400_000)
_TO_BUILD_A_CELL = costs.calls(300)


class Found(NamedTuple):
    """More draws, whose weights are on the scale of the main ones; and a reason for doubt."""

    logs: np.ndarray
    extras: np.ndarray
    doubt: str | None


class _Scout(NamedTuple):
    """Those of its ``size`` draws that fell outside the box, and the middle of their totals."""

    logs: np.ndarray
    extras: np.ndarray
    size: int
    middle: np.ndarray


def beyond_the_draws(
    main: Proposal,
    move: Move,
    layers: Layers,
    logs: np.ndarray,
    extras: np.ndarray,
    rng: np.random.Generator,
) -> Found:
    """What lies outside the box around the ``main`` proposal's draws."""
    box = _Box(layers, extras[np.isfinite(logs)])
    log_main = np.logaddexp.reduce(logs) - math.log(len(logs))
    each = main.price(_DRAWS) + _TO_BUILD_A_CELL * (extras.shape[1] + 10)
    scouts, doubt = [], None
    for start, settles in _starts(layers, box, int(_ON_TAILS.seconds / each.seconds)):
        try:
            proposal = move(start, settles)
        except TooLargeError:
            doubt = "a search for other modes is past the budget"
            continue
        if proposal is None:
            continue
        proposal = replace(proposal, sweeps=main.sweeps)
        first_logs, first_extras = box.outside(*proposal(_DRAWS, rng))
        if not len(first_logs):
            continue
        scout = _Scout(first_logs, first_extras, _DRAWS, box.places(first_extras).mean(axis=0))
        if np.logaddexp.reduce(first_logs) - log_main > math.log(_WORTH_MORE_DRAWS * _DRAWS):
            size = max(_DRAWS, len(logs) // 8)
            scout = _Scout(*box.outside(*proposal(size, rng)), size, scout.middle)
        scouts.append(scout)
    found_logs, found_extras = [logs[:0]], [extras[:0]]
    for i, scout in enumerate(scouts):
        places = box.places(scout.extras)
        distances = [np.square(places - other.middle).sum(axis=1) for other in scouts]
        own = np.argmin(distances, axis=0) == i
        found_logs.append(scout.logs[own] + math.log(len(logs) / scout.size))
        found_extras.append(scout.extras[own])
    found = Found(np.concatenate(found_logs), np.concatenate(found_extras), doubt)
    if np.logaddexp.reduce(found.logs) - np.logaddexp.reduce(logs) > math.log(_ANOTHER_MODE):
        return found._replace(doubt="the posterior has several modes, and more may be unseen")
    return found


class _Box:
    """The range of the draws' totals, and a quarter of it more on each side.

    That margin leaves next to nothing outside where the totals are near normal. So there is no
    need to take out of the main draws' sum what they would have found there, given more draws.
    """

    def __init__(self, layers: Layers, extras: np.ndarray) -> None:
        from scipy import sparse

        cells = layers.cells
        busy, nodes = cells.cells > 1, len(layers.nodes)
        lines = np.concatenate([cells.rows[busy], nodes + cells.columns[busy]])
        members = np.tile(np.arange(busy.sum()), 2)
        shape = nodes + cells.width, busy.sum()
        self._sums = sparse.csr_array((np.ones(len(lines), np.int32), (lines, members)), shape)
        totals = self._totals(extras)
        margin = np.ptp(totals, axis=0) / 4
        self._low, self._high = totals.min(axis=0) - margin, totals.max(axis=0) + margin
        #: The extra tables in each cell, on average.
        self.mean = extras.mean(axis=0)

    def _totals(self, extras: np.ndarray) -> np.ndarray:
        return (self._sums @ extras.T).T

    def holds(self, extras: np.ndarray) -> np.ndarray:
        """For each draw, whether it is inside."""
        totals = self._totals(extras)
        return np.all((self._low <= totals) & (totals <= self._high), axis=-1)

    def outside(self, logs: np.ndarray, extras: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The draws that are outside, and have some weight."""
        kept = np.isfinite(logs) & ~self.holds(extras)
        return logs[kept], extras[kept]

    def places(self, extras: np.ndarray) -> np.ndarray:
        """The totals on a scale where their spread is about the same everywhere."""
        return np.sqrt(self._totals(extras))


def _starts(layers: Layers, box: _Box, on_tails: int) -> Iterator[tuple[np.ndarray, bool]]:
    """Extra tables in each cell, and whether the scout settles at a mode or stays in the tail.

    A start raises some cells, and leaves the others as they were or brings them to one table.
    """
    room = layers.cells.cells[layers.cells.cells > 1] - 1
    lowest, raised = np.zeros(len(room)), list(_rivals(layers))
    modes = [lowest] + [
        np.where(cells, room, rest) for cells in raised for rest in (box.mean, lowest)
    ]
    tails = [
        np.where(cells, np.ceil(share * room), rest)
        for cells in raised
        for share in _SHARES
        for rest in (box.mean, lowest)
    ]
    for starts, settles, most in ((modes, True, len(modes)), (tails, False, on_tails)):
        distinct = {start.tobytes(): start for start in starts if not box.holds(start)}
        yield from ((start, settles) for start in list(distinct.values())[:most])


def _rivals(layers: Layers) -> Iterator[np.ndarray]:
    """Sets of cells that may take most of the tables: all, a group's, or a cluster's.

    The more tables a group or a cluster has, the more it draws. That can run away where a group
    has large clusters to itself, so those groups come first.
    """
    busy = layers.cells.cells > 1
    rows, columns, sizes = (
        x[busy] for x in (layers.cells.rows, layers.cells.columns, layers.cells.cells)
    )
    at_leaf = np.array([not node.children for node in layers.nodes])[rows]
    by_cluster = np.bincount(columns, sizes * at_leaf)
    private = np.bincount(rows, at_leaf * sizes * (sizes / np.maximum(by_cluster[columns], 1)))
    yield np.ones(len(rows), bool)
    for leaf in np.argsort(-private, kind="stable")[:_LONE_LEADERS]:
        own = rows == leaf
        yield own | (np.isin(rows, layers.ancestors(leaf)) & np.isin(columns, columns[own]))
    for cluster in np.argsort(-by_cluster, kind="stable")[:_LONE_LEADERS]:
        yield columns == cluster
