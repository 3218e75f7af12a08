"""`Flat`: the number of blocks that one level makes of a given number of items."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING

from gmpy2 import mpq

from ..arithmetic.certified import Balls, up_to
from ..arithmetic.interface import Arithmetic, Value
from ..combinatorics import prices
from ..combinatorics.contour import scattered
from ..combinatorics.triangle import Triangle
from ..guards.budget import cheapest
from ..guards.costs import Cost
from . import quantiles, tails
from .count import Count
from .level import Level
from .outline import Outline
from .sharpest import Method
from .smooth_sums import price_smooth_sums, smooth_sums
from .window import Extent, Window, can_omit, depth_of

if TYPE_CHECKING:
    from ..arithmetic.scaled import Scaled

_MOST_IN_DOUBLES = 10**12  # items; beyond, the bound of 9 n roundings leaves no three digits


class Flat(Count):
    """The number of blocks among ``n`` items."""

    high: int

    def __init__(self, level: Level, n: int) -> None:
        super().__init__(*level.count_range(n), level.kind)
        self.level, self.n = level, n

    @cached_property
    def outline(self) -> Outline | None:
        """Bounds on the tails, where the level has them."""
        return self.level.outline(self.n) if self.low != self.high else None

    def _span(self, ar: Arithmetic, ks: range) -> Window:
        return self.level.span(ar, self.n, ks)

    def _price_span(self, ar: Arithmetic, ks: range) -> Cost:
        return self.level.price_span(ar, self.n, ks)

    def _scattered(
        self, ar: Arithmetic, ks: list[int], each: Cost
    ) -> Iterator[Method[list[Value]]]:
        yield from super()._scattered(ar, ks, each)
        if isinstance(ar, Balls) and len(ks) > 2 and self.outline:
            level = self.outline.level

            def by_contour() -> list[Value]:
                numbers = scattered(ar, Triangle(level.sigma), self.n, ks)
                return [level.weight(ar, self.n, k) * x for k, x in zip(ks, numbers, strict=True)]

            yield prices.scattered(ks, ar.bits), by_contour

    def _extent(self, ar: Balls) -> Extent:
        if self.outline:
            return self.outline.extent(depth_of(ar))
        last = max(self.low + 64, self.level.rough_count(self.n, depth_of(ar)))
        return Extent(self.low, last // 8, last)

    def _tail_shortcuts(
        self, ar: Balls, ks: Sequence[int], upper: bool
    ) -> list[Method[list[Value]]]:
        if self.outline:
            return tails.from_masses(
                self, ar, ks, upper, partial(self._mass, ar), partial(self._price_mass, ar)
            )
        return super()._tail_shortcuts(ar, ks, upper)

    def _mass(self, ar: Balls, ks: range) -> Value:
        """``P(X in ks)`` to all its digits, for a count with an `outline`."""
        return self._sums(ar, ks, 0)[0]

    def _price_mass(self, ar: Balls, ks: range) -> Cost:
        assert self.outline
        kept, _, _ = self.outline.worth_summing(ks, depth_of(ar), 0)
        return min(cost for cost, _ in self._ways_to_sum(ar, self.outline, kept, 0))

    def _sums(self, ar: Balls, ks: range, order: int) -> list[Value]:
        """``Σ k**r P(X = k)`` over ``ks``, for ``r = 0..order``."""
        assert self.outline
        kept, below, above = self.outline.worth_summing(ks, depth_of(ar), order)
        methods = self._ways_to_sum(ar, self.outline, kept, order)
        sums = cheapest(f"a sum of the law up to k = {kept[-1]}", methods, ar.advice)
        return [x + up_to(below * kept[0] ** r + above * ks[-1] ** r) for r, x in enumerate(sums)]

    def _ways_to_sum(
        self, ar: Balls, outline: Outline, ks: range, order: int
    ) -> list[Method[list[Value]]]:
        job = ar, outline, ks, order
        return [
            (
                self.price_span(ar, ks),
                lambda: Window(ks.start, self.span(ar, ks)).power_sums(order),
            ),
            (price_smooth_sums(*job), lambda: smooth_sums(*job)),
        ]

    def quantile(self, ar: Arithmetic, q: mpq) -> Value:
        if isinstance(ar, Balls) and can_omit(ar) and not self.whole(ar) and self.outline:
            far = min(q, 1 - q) < mpq(1, 2**40)
            if far or self._price_mass(ar, self.extent(ar).places) < self.price_bulk(ar):
                return quantiles.by_newton(self, ar, q, partial(self._mass, ar))
        return super().quantile(ar, q)

    def has_closed_moments(self) -> bool:
        return self.low == self.high or self.level.has_moments

    def moments(self, ar: Arithmetic, order: int) -> list[Value]:
        if self.low != self.high and self.level.has_moments:
            return self.level.moments(ar, self.n, order)
        if isinstance(ar, Balls) and not self.whole(ar) and self.outline:
            return self._sums(ar, range(self.low, self.high + 1), order)
        return super().moments(ar, order)

    def floats(self, k_max: int) -> Scaled | None:
        if self.n > _MOST_IN_DOUBLES:
            return None
        return self.level.head_floats(self.n, self.clip(k_max))

    def price_floats(self, k_max: int) -> Cost:
        return self.level.price_head_floats(self.n, self.clip(k_max))

    def width(self, ar: Arithmetic) -> float:
        return ar.width(self.n, *self.level.parameters)
