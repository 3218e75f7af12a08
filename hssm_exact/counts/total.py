"""`Total`: the sum of independent counts, whose law is the convolution of theirs.

No term is negative. A truncated total is the convolution of the truncated parts, and omits no more
than they do together, and what is trimmed from its ends on the way.
"""

from __future__ import annotations

import functools
import math
import operator
from collections import Counter
from collections.abc import Callable, Sequence
from typing import TypeVar

from ..arithmetic.certified import Balls
from ..arithmetic.interface import Arithmetic, Kind
from ..combinatorics.moments import moments_of_sum
from ..guards import costs
from ..guards.budget import foresee
from ..guards.costs import Cost
from ..guards.number_types import Value
from ..levels.window import LikelyRange, Window, size
from .count import Count, with_all_digits

_Sum = TypeVar("_Sum")


def total_of(parts: Sequence[Count]) -> Count:
    """`Total`, unless there is nothing to add."""
    return parts[0] if len(parts) == 1 else Total(parts)


class Total(Count):
    """The sum of independent counts. A count that is listed twice is computed once."""

    def __init__(self, parts: Sequence[Count]) -> None:
        highs = [part.high for part in parts if part.high is not None]
        kind = functools.reduce(operator.or_, (part.kind for part in parts), Kind.RATIONAL)
        high = sum(highs) if len(highs) == len(parts) else None
        super().__init__(sum(part.low for part in parts), high, kind)
        self.parts = Counter(parts)
        self.has_closed_moments = all(part.has_closed_moments for part in self.parts)
        self.has_doubles = all(part.has_doubles for part in self.parts)

    def width(self, ar: Arithmetic) -> float:
        widths = [part.width(ar) * (times if ar.exact else 1) for part, times in self.parts.items()]
        return sum(widths) if ar.exact else max(widths)

    def _fold(self, of_part: Callable[[Count], _Sum], plus: Callable[[_Sum, _Sum], _Sum]) -> _Sum:
        """Add up by halves. Equal halves are added up once, so equal parts cost a logarithm."""

        @functools.cache
        def of_several(parts: tuple[Count, ...]) -> _Sum:
            half = len(parts) // 2
            if half == 0:
                return of_part(*parts)
            return plus(of_several(parts[:half]), of_several(parts[half:]))

        return of_several(tuple(self.parts.elements()))

    def _masses(self, ar: Arithmetic, ks: range) -> Window:
        """From the start of the support, unless the truncated law is shorter and near ``ks``."""
        length = ks.stop - self.low
        if self.high is None or not self.is_truncated(ar):
            return self._from_the_start(ar, length)
        likely = size(self.likely_places(ar))
        if length <= likely or size(ks) > 2 * likely:
            return self._from_the_start(ar, length)
        return with_all_digits(
            ar,
            lambda: self.truncated(ar).enclosing(ks),
            lambda: self._from_the_start(ar, length),
            lambda law: law.on(ks),
        )

    def _from_the_start(self, ar: Arithmetic, length: int) -> Window:
        """The first ``length`` entries, which need as many of each part."""
        heads = {part: range(part.low, part.clip(part.low + length - 1) + 1) for part in self.parts}
        cost = self._price_products(
            ar, lambda x: size(heads[x]), lambda a, b: min(a + b, length), True
        )
        foresee("the law of a total", cost, ar.advice)
        rows = {part: part.masses(ar, head).reduced() for part, head in heads.items()}
        return Window(self.low, self._fold(rows.__getitem__, lambda a, b: a.convolve(b, length)))

    def _truncated(self, ar: Balls) -> Window:
        if self.high is None:  # such tails are long, and their ends are worth keeping
            return self._fold(lambda part: part.truncated(ar), Window.plus)
        cost = self._price_products(
            ar, lambda part: size(part.likely_places(ar)), math.hypot, False
        )
        foresee("the law of a total", cost, ar.advice)
        return self._fold(lambda x: x.truncated(ar).trimmed(ar), lambda a, b: a.plus(b).trimmed(ar))

    def _price_products(
        self,
        ar: Arithmetic,
        length: Callable[[Count], int],
        joint_length: Callable[[int, int], float],
        has_far_tails: bool,
    ) -> Cost:
        """Of a `_fold` of rows, given their lengths and that of a product."""
        prices = []

        def plus(a: int, b: int) -> int:
            if ar.in_doubles:
                prices.append(costs.doubles(a * b))
            else:
                prices.append(costs.ball_polynomials(a + b, ar.width(0), has_far_tails))
            return int(joint_length(a, b))

        whole = self._fold(length, plus)
        if ar.exact:
            return costs.numbers(products=4, held=8, width=whole * self.width(ar))
        return sum(prices, costs.FREE)

    def _likely_range(self, ar: Balls) -> LikelyRange:
        """Spreads add in squares; a skewed part's short side says little about that of a sum."""
        first = centre = last = square = 0
        for part, times in self.parts.items():
            likely = part.likely_range(ar)
            first, centre, last = (
                x + times * y for x, y in zip((first, centre, last), likely, strict=True)
            )
            square += times * max(likely.centre - likely.first, likely.last - likely.centre) ** 2
        spread = math.isqrt(square)
        return LikelyRange(max(first, centre - spread), centre, min(last, centre + spread))

    def moments(self, ar: Arithmetic, order: int) -> list[Value]:
        moments = self._fold(
            lambda part: [x for x in part.moments(ar, order) if not isinstance(x, float)],
            lambda a, b: moments_of_sum(ar, [a[: len(b)], b[: len(a)]]),
        )
        return moments + [math.inf] * (order + 1 - len(moments))
