"""`PosteriorLaw`: a `CountLaw` whose sums are pruned; and `Windowed`, the count behind it."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from flint import arb
from gmpy2 import mpq

from ..arithmetic.ball import Ball
from ..arithmetic.certified import within
from ..arithmetic.interface import Arithmetic, Kind, Value
from ..arithmetic.precision import Precision
from ..arithmetic.row import Row, objects
from ..laws.count import Count
from ..laws.count_law import CountLaw
from ..laws.window import Window
from .pruning import Memo, evaluate_pruned, to_the_tails


class PosteriorLaw(CountLaw):
    """The law of a count given data. A float64 result is certified to a relative error of 1e-8."""

    _count: Windowed

    def _evaluate(
        self, formula: Callable[[Any], Value], precision: Precision, kind: Kind = Kind.RATIONAL
    ) -> Any:
        chosen, kind = self._chosen(precision), self._count.kind | kind
        return evaluate_pruned(lambda ar: [formula(ar)], chosen, kind)[0]

    def _evaluate_all(self, formula: Any, precision: Precision, log: bool) -> list[Any]:
        kind = self._count.kind | (Kind.IRRATIONAL if log and precision is None else Kind.RATIONAL)
        return evaluate_pruned(formula, precision, kind, logs=log)

    def _quantile(self, q: mpq) -> int | float:
        count = self._count
        if q == 1 and Kind.SYMBOLIC not in count.kind and count.high - count.low > 100:
            return count.high
        if not 0 < q < 1 or count.low == count.high or Kind.SYMBOLIC in count.kind:
            return super()._quantile(q)
        tail = min(q, 1 - q)
        depth = 16 * math.ceil(
            2.5 + (tail.denominator.bit_length() - tail.numerator.bit_length()) / 16
        )
        (found,) = evaluate_pruned(lambda ar: [count.quantile(ar, q)], 3, count.kind, depth=depth)
        return int(found.upper if isinstance(found, Ball) else found)


class Windowed(Count):
    """A count with a bound, whose subclass gives `_masses`."""

    high: int

    def __init__(self, low: int, high: int, kind: Kind) -> None:
        super().__init__(low, high, kind)
        self._memo = Memo()

    @abstractmethod
    def _masses(self, ar: Arithmetic) -> Window:
        """The law, less what ``ar`` allows to be left out."""

    def bulk(self, ar: Arithmetic) -> Window:
        """`_masses`, remembered."""
        if self.low == self.high:
            return Window.point(ar, self.low)
        return self._memo.recall(ar, lambda: self._masses(ar))

    def _head(self, ar: Arithmetic, k_max: int) -> Row:
        return ar.row(self.entries(ar, range(self.low, k_max + 1))).shifted(self.low)

    def entries(self, ar: Arithmetic, ks: Sequence[int]) -> list[Value]:
        law = self.bulk(to_the_tails(ar) if len(ks) > self.high - self.low else ar)
        missing, kept = law.completed(ar.number(0)), law.places
        return [law.row[k - law.first] + missing if k in kept else missing for k in ks]

    def lower_tails(self, ar: Arithmetic, ks: Sequence[int]) -> list[Value]:
        law = self.bulk(ar)
        return _running_sums(law, law.row, [k + 1 - law.first for k in ks])

    def upper_tails(self, ar: Arithmetic, ks: Sequence[int]) -> list[Value]:
        law = self.bulk(ar)
        return _running_sums(law, law.row.flipped(), [law.last - k for k in ks])

    def moments(self, ar: Arithmetic, order: int) -> list[Value]:
        law = self.bulk(ar)
        sums = law.power_sums(order)
        return [ar.number(1), *(law.completed(x, self.high**r) for r, x in enumerate(sums) if r)]

    def variance(self, ar: Arithmetic) -> Value:
        """About the mode, so that the two terms do not cancel."""
        law, span = self.bulk(ar), self.high - self.low
        mode = 0 if ar.exact else int(np.argmax(objects(arb(x).mid() for x in law.row)))
        _, mean, square = law.row.power_sums(2, origin=mode)
        if not isinstance(law.outside, int):
            mean += within(law.outside * span)
        return law.completed(square, span**2) - mean * mean

    def quantile(self, ar: Arithmetic, q: mpq) -> Value:
        """The least ``k`` with ``P(X <= k) >= q``, for ``0 < q < 1``; NaN if too close to call."""
        law = self.bulk(ar)
        places = range(max(self.low, law.first), min(self.high, law.last) + 1)
        upper = q > mpq(1, 2)  # there the digits are in the other tail
        tails = (self.upper_tails if upper else self.lower_tails)(ar, [places[0] - 1, *places])
        level = ar.number(1 - q if upper else q)
        margins = [level - tail if upper else tail - level for tail in tails]
        for k, before, margin in zip(places, margins, margins[1:], strict=False):
            if margin >= 0 or k == self.high:
                return k if before < 0 or k == self.low else arb("nan")
        return arb("nan")


def _running_sums(law: Window, row: Row, lengths: Sequence[int]) -> list[Value]:
    sums = row.cumulative().shifted(1)
    return [law.completed(sums[max(0, min(length, len(row)))]) for length in lengths]
