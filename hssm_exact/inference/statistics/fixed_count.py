"""The block sizes under a Gibbs family, given that there are ``k`` blocks.

The weight ``V(n, k)`` cancels, so only the discount matters. A draw goes back through the blocks,
from the last that was opened. With ``j`` blocks among ``m`` items, the last one was opened by item
``t`` or earlier with the chance ::

    S(t, j) (t - j σ)_(m - t) / S(m, j)

Each later item that joins one of the first ``j`` blocks picks it in proportion to its size less
``σ``. That is Pólya's urn, so given ``t`` the size of block ``j`` is beta-binomial. Nothing is
rejected, and the work is ``k`` columns of Stirling numbers, whatever the number of draws.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ...arithmetic.interface import Arithmetic, Kind
from ...arithmetic.precision import evaluate
from ...arithmetic.rationals import are_moderate
from ...arithmetic.workspace import nearest_double
from ...counts.listing import Listing, list_shapes, price_shapes
from ...guards import costs
from ...guards.arguments import read_number
from ...guards.budget import foresee
from ...guards.clock import timed
from ...guards.errors import InputError
from ...guards.number_types import Value
from ...levels.checked import CheckedGibbsLevel
from ...levels.gibbs import GibbsLevel
from ...levels.level import Blocks
from ...sampling.streams import Workers
from ..estimates.estimate import Weights
from .source import DrawnTables, Source, foresee_listing, normalized


class _Unweighted(GibbsLevel):
    """The same discount, with 1 for every ``V(n, k)``."""

    def __init__(self, level: GibbsLevel) -> None:
        super().__init__(level.family)
        self.sigma = read_number(level.sigma, "sigma")  # beside a symbol, a number is sympy's
        self.parameters, self.kind = (self.sigma,), Kind.of(self.sigma)

    def eppf_factor(self, ar: Arithmetic, n: int, blocks: Blocks) -> Value:
        return ar.number(1)


class FixedCount(Source):
    """``n >= 1`` items in ``k`` blocks."""

    def __init__(self, title: str, level: GibbsLevel, n: int, k: int) -> None:
        fewest, most = level.count_range(n)
        if not fewest <= k <= most or _has_no_weight(level, n, k):
            raise InputError(f"{n} items cannot form {k} clusters under {level.family}")
        self._level, self._n, self._k = _Unweighted(level), n, k
        super().__init__(title, self._level.kind, self._level.eppf_size(n))

    def _listing(self, ar: Arithmetic) -> Listing:
        foresee_listing(price_shapes(ar, self._level, self._n, self._k))
        return normalized(ar, list_shapes(ar, self._level, self._n, self._k))

    def sample(self, size: int, rng: np.random.Generator, workers: Workers) -> DrawnTables:
        if Kind.SYMBOLIC in self.kind or not are_moderate(1 - self._level.sigma):
            raise InputError("sampling needs a rational sigma, with 1 - sigma from 1e-30 to 1e30")
        n, k, gap = self._n, self._k, nearest_double(1 - self._level.sigma)
        cost = costs.doubles(100 * k * (n - k) + 600 * k * size) + costs.calls(100 * k)
        cost += costs.memory(30 * k * size + 8 * (n - k) * (3 * math.sqrt(k) + 6))
        foresee(f"a sample of {size} with {n} items in {k} clusters", cost, "draw fewer")
        sizes = _block_sizes(n, k, gap, size, rng)
        tables = [tuple(row.tolist()) for row in timed(np.sort(sizes)[:, ::-1])]
        return DrawnTables(tables, Weights(np.zeros(size)))


def _has_no_weight(level: GibbsLevel, n: int, k: int) -> bool:
    """The range of a user's family is only a bound."""
    if not isinstance(level, CheckedGibbsLevel):
        return False
    is_zero = evaluate(lambda ar: int(ar.is_zero(level.weight(ar, n, k))), None, level.kind)
    return float(is_zero) == 1


def _block_sizes(n: int, k: int, gap: float, size: int, rng: np.random.Generator) -> np.ndarray:
    """An item that opens no block is a *joiner*. ``gap`` is ``1 - σ``.

    The columns are needed backwards, but each comes from the one before it. So one in ``√k`` is
    kept, and those between are made again, as far down as any draw still needs them.
    """
    step, sizes = math.isqrt(k), np.empty((size, k), np.int64)
    kept = list(itertools.islice(_columns(1, np.zeros(n - k + 1), gap), 1, k, step))
    joiners = np.full(size, n - k)  # in the first j blocks
    before_next = joiners  # those that came before block j + 1 was opened
    for first, column in reversed(kept):
        columns = _columns(first, column[: before_next.max() + 1], gap)
        for j, logs in reversed(list(itertools.islice(columns, min(step, k + 1 - first)))):
            # Block j is opened by the item t = j + before.
            before = np.searchsorted(logs, logs[before_next] - rng.standard_exponential(size))
            joined = rng.binomial(joiners - before, rng.beta(gap, before + (j - 1) * gap))
            sizes[:, j - 1], joiners, before_next = 1 + joined, joiners - joined, before
    sizes[:, 0] = 1 + joiners
    return sizes


def _columns(first: int, logs: np.ndarray, gap: float) -> Iterator[tuple[int, np.ndarray]]:
    """Each ``j`` from the ``first``, with ``log(S(j + i, j) / (j gap)_i)`` for ``i`` joiners."""
    places = np.arange(len(logs) - 1, dtype=float)

    def log_rising(j: int) -> np.ndarray:
        """Less ``log i!``, which cancels, and would cost digits."""
        return np.append(0, np.cumsum(np.log((places + j * gap) / (places + 1))))

    rising = log_rising(first)
    for j in timed(itertools.count(first)):
        yield j, logs
        before, rising = rising, log_rising(j + 1)
        logs = np.logaddexp.accumulate(logs + before - rising)
