"""`Flat`: the number of blocks that some items open at one level, before data or after.

The level gives the probabilities. Where it has `TailBounds` too, a sum over any range keeps only
the terms that count, and adds the bounds on the others to its radius. So a tail has all its digits
however small it is, and `smooth_sums` makes its cost independent of its length.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from functools import cached_property, partial

from gmpy2 import mpq

from ..arithmetic.certified import Balls, up_to
from ..arithmetic.interface import Arithmetic
from ..arithmetic.precision import midpoints
from ..combinatorics import stirling
from ..guards.number_types import Value
from ..levels.gibbs import GibbsLevel
from ..levels.level import EMPTY, Level, Start, possible
from ..levels.pitman_yor import PitmanYorLevel
from ..levels.tail_bounds import TailBounds
from ..levels.window import LikelyRange, Window, size
from .count import SPARSE, Count
from .quantiles import by_newton
from .smooth_sums import smooth_sums

_MOST_IN_DOUBLES = 10**12  # items; their 9 n roundings still leave three digits
_MOST_FURTHER_IN_DOUBLES = 10**6  # given data, where the roundings must leave `FLOAT_BITS`
#: A float64 result given data is certified to a relative error of ``2**-27``, under ``1e-8``.
FLOAT_BITS = 27
_LONG_LAW = 20_000  # likely values, from which a quantile is sought without visiting them


class Flat(Count):
    """The number of blocks that ``n`` items open, after the ``start``."""

    high: int

    def __init__(self, level: Level, n: int, start: Start = EMPTY) -> None:
        fewest, most = level.count_range(start.n + n)
        super().__init__(max(fewest - start.k, 0), min(most - start.k, n), level.kind)
        self.level, self.n, self.start = level, n, start
        self.has_closed_moments = self.low == self.high or isinstance(level, PitmanYorLevel)
        if isinstance(level, GibbsLevel) and level.suits_doubles:
            most_items = _MOST_FURTHER_IN_DOUBLES if start.n else _MOST_IN_DOUBLES
            self.has_doubles = n <= most_items and start.n <= _MOST_IN_DOUBLES
        if start.n:
            self.float_bits = FLOAT_BITS

    @cached_property
    def bounds(self) -> TailBounds | None:
        """Bounds on the tails, where the level has them."""
        return self.level.tail_bounds(self.n, self.start) if self.low != self.high else None

    def width(self, ar: Arithmetic) -> float:
        return ar.width(self.start.n + self.n, *self.level.parameters)

    def _masses(self, ar: Arithmetic, ks: range) -> Window:
        return self.level.masses(ar, self.n, ks, self.start)

    def entries(self, ar: Arithmetic, ks: Sequence[int]) -> list[Value]:
        level, (seen, blocks) = self.level, self.start
        is_sparse = max(ks) - min(ks) > SPARSE * len(ks)
        if not (is_sparse and isinstance(level, GibbsLevel) and level.has_single_weights(ar)):
            return super().entries(ar, ks)
        numbers = stirling.entries(ar, level.triangle(self.start), self.n, ks)
        scale = 1 / possible(ar, level.weight(ar, seen, blocks)) if seen else 1
        weights = (level.weight(ar, seen + self.n, blocks + k) for k in ks)
        return [scale * weight * x for weight, x in zip(weights, numbers, strict=True)]

    def _likely_range(self, ar: Balls) -> LikelyRange:
        """Without bounds, from those of a Pitman-Yor level that is about like this one."""
        level, bits = self.level, ar.truncation_bits
        if self.bounds:
            return self.bounds.likely_range(bits)
        if not isinstance(level, GibbsLevel):
            return super()._likely_range(ar)
        if self.start.n:
            mean = about_how_many(level, self.start, self.n)
            growth = (1 + self.n / self.start.n) ** float(max(level.sigma, 0))
            reach = (1.5 * bits * mean * min(growth, 1 + mean)) ** 0.5
            return LikelyRange(int(mean - reach), int(mean), int(mean + reach + bits / 2))
        last = self.low + 64
        if 0 < level.sigma < 1 - 1e-9:  # the tail of the Mittag-Leffler law, its limit at θ = 0
            s = float(level.sigma)
            last = max(last, int((self.n / s) ** s * (0.7 * bits / (1 - s)) ** (1 - s)))
        return LikelyRange(self.low, last // 8, last)

    def _sums(self, ar: Balls, ks: range, order: int) -> list[Value]:
        """``Σ k**r P(X = k)`` over ``ks``, for ``r = 0..order``, to all their digits."""
        assert self.bounds
        if size(ks) == 1 or self.known(ar, ks):
            return Window(ks.start, self.masses(ar, ks)).power_sums(order)
        kept, below, above = self.bounds.worth_summing(ks, ar.truncation_bits, order)
        sums = smooth_sums(ar, self.bounds, self.masses, kept, order)
        return [x + up_to(below * kept[0] ** r + above * ks[-1] ** r) for r, x in enumerate(sums)]

    def _mass(self, ar: Balls, ks: range) -> Value:
        return self._sums(ar, ks, 0)[0]

    def tails(self, ar: Arithmetic, ks: Sequence[int], upper: bool) -> list[Value]:
        """With `bounds`, sum the shortest tail; each longer one adds the terms in between."""
        if not (isinstance(ar, Balls) and self.is_truncated(ar) and self.bounds):
            return super().tails(ar, ks, upper)
        places = sorted(set(ks), reverse=upper)
        shortest = range(places[0] + 1, self.high + 1) if upper else range(self.low, places[0] + 1)
        start, between = self._mass(ar, shortest), range(min(ks) + 1, max(ks) + 1)
        if 0 < size(between) < _LONG_LAW * len(places) // 10:
            tail = Window(between.start, self.masses(ar, between)).tail(upper)
            return [start + tail(k) for k in ks]
        gaps = (range(min(pair) + 1, max(pair) + 1) for pair in itertools.pairwise(places))
        sums = itertools.accumulate((self._mass(ar, gap) for gap in gaps), initial=start)
        by_place = dict(zip(places, sums, strict=True))
        return [by_place[k] for k in ks]

    def quantile(self, ar: Arithmetic, q: mpq) -> Value:
        if isinstance(ar, Balls) and self.is_truncated(ar) and self.bounds:
            likely = self.likely_range(ar)
            if min(q, 1 - q) < mpq(1, 2**40) or size(likely.places) > _LONG_LAW:
                return by_newton(ar, q, self.support, likely.centre, partial(self._mass, ar))
        return super().quantile(ar, q)

    def moments(self, ar: Arithmetic, order: int) -> list[Value]:
        if self.low != self.high and isinstance(self.level, PitmanYorLevel):
            return self.level.moments(ar, self.n, order, self.start)
        if isinstance(ar, Balls) and self.is_truncated(ar) and self.bounds:
            return self._sums(ar, self.support, order)
        return super().moments(ar, order)


def about_how_many(level: GibbsLevel, start: Start, more: int) -> float:
    """The mean number of new blocks at a Pitman-Yor level with the same chance of one now."""
    (n, k), discount = start, float(max(level.sigma, -(10**100)))
    sigma, chance = max(discount, 1e-3), opening_chance(level, start)
    rate = (n - k * discount) * chance / max(1 - chance, 1e-9)
    return min(more, rate / sigma * ((1 + more / (n + rate)) ** sigma - 1))


def opening_chance(level: GibbsLevel, start: Start) -> float:
    """The chance that the next item opens a block, as a double; 0 at a start that cannot be."""

    def formula(ar: Arithmetic) -> list[Value]:
        return [0 if ar.is_zero(level.weight(ar, *start)) else level.next_item(ar, start)[1]]

    return float(midpoints(formula, level.kind)[0])
