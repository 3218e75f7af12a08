"""Bounds on the tails of the number of blocks, which say where a sum may be truncated.

They cost a few gamma functions at any size, and need none of the probabilities. `ChernoffBounds`
and `GnedinBounds` derive theirs.
"""

from __future__ import annotations

import functools
import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Protocol

from flint import arb
from gmpy2 import mpq

from ..arithmetic.certified import Balls
from ..arithmetic.interface import Arithmetic
from ..arithmetic.row import polynomial_values
from ..arithmetic.workspace import working_precision
from ..combinatorics.saddle import Height
from ..combinatorics.triangle import Triangle, lah
from ..guards.number_types import Parameter, Value
from .protocol import Factors
from .window import LikelyRange

UP, DOWN = 1, -1


class Factored(Protocol):
    """What is needed here of a `ProductLevel`."""

    sigma: Parameter
    factors: Factors

    def count_range(self, n: int) -> tuple[int, int]: ...

    def weight(self, ar: Arithmetic, n: int, k: int) -> Value: ...


class TailBounds(ABC):
    """For a level with rational `Factors`, and the ``K`` blocks that ``n`` further items open."""

    def __init__(self, level: Factored, n: int, start: tuple[int, int] = (0, 0)) -> None:
        self.level, self.n, (self.seen, self.blocks) = level, n, start
        self.triangle = Triangle(level.sigma, self.seen - self.blocks * level.sigma)
        fewest, most = level.count_range(self.seen + n)
        self.low, self.high = max(fewest - self.blocks, 0), min(most - self.blocks, n)

    def weight(self, ar: Arithmetic, k: int) -> Value:
        """``P(K = k)`` over its Stirling number."""
        weight = self.level.weight(ar, self.seen + self.n, self.blocks + k)
        return weight / self.level.weight(ar, self.seen, self.blocks) if self.seen else weight

    @abstractmethod
    def ratio_to_next(self, k: int) -> arb:
        """About ``P(K = k + 1) / P(K = k)``, for ``low <= k < high``."""

    @abstractmethod
    def _bound(self, ar: Balls, k: int, direction: int) -> arb:
        """`bound` for a ``k`` strictly inside the support; it may be past 1."""

    def bound(self, k: int, direction: int) -> arb:
        """An upper bound on the mass from ``k`` on, `UP` or `DOWN`; it is 1 before the peak."""
        if not self.low < k < self.high:
            beyond = k > self.high if direction == UP else k < self.low
            return arb(0) if beyond else arb(1)
        with self._balls() as ar:
            bound = self._bound(ar, k, direction).upper()
        return bound if bound < 1 else arb(1)

    @functools.cached_property
    def mode(self) -> int:
        """About where the probabilities first stop rising."""
        return _first(lambda k: not self.ratio_to_next(k) > 1, self.low, self.high, 0.25)

    def cut(self, start: int, end: int, small: arb) -> tuple[int, arb]:
        """How far to go from ``start`` towards ``end``, and a bound on the mass after that place.

        The bound is under ``small``, and is 0 if the place is ``end``.
        """
        direction, room = (UP if end > start else DOWN), abs(end - start)
        bound = functools.cache(lambda steps: self.bound(start + direction * steps, direction))
        near, far = 0, 16 + 8 * math.isqrt(min(start, self.n - start))
        while far < room and not bound(far) < small:
            near, far = far, 3 * far
        far = min(far, room)
        while far - near > 4 + far // 12:
            middle = (near + far) // 2
            near, far = (near, middle) if bound(middle) < small else (middle, far)
        return (end, arb(0)) if far == room else (start + direction * (far - 1), bound(far))

    def likely_range(self, bits: int) -> LikelyRange:
        """The mass outside is under ``2**-bits``."""
        small = arb(2) ** -(bits + 2)
        first, last = (self.cut(self.mode, end, small)[0] for end in (self.low, self.high))
        return LikelyRange(first, self.mode, last)

    def worth_summing(self, ks: range, bits: int, order: int) -> tuple[range, arb, arb]:
        """The part of ``ks`` that counts for a moment, and bounds on the mass below and above."""
        peak = min(max(self.mode, ks.start), ks[-1])
        about = self.bound(peak, UP if peak > self.mode else DOWN)
        small = about * arb(2) ** -bits / self.n
        first, below = self.cut(peak, ks.start, small)
        last, above = self.cut(peak, ks[-1], small * (arb(peak) / ks[-1]) ** order)
        return range(first, last + 1), below, above

    def _weight_ratio(self, k: int) -> mpq:
        """From ``V(n, k) / k!`` to the same at ``k + 1``."""
        opened, joined = self._factors_at(k)
        return opened / (joined * (k + 1))

    def _factors_at(self, k: int) -> tuple[mpq, mpq]:
        """The one that ``V(n, k + 1)`` has and ``V(n, k)`` lacks, and the other way round."""
        opening, joining, _ = self.level.factors
        blocks = self.blocks + k
        places = (opening, blocks - 1), (joining, self.seen + self.n - blocks - 1)
        opened, joined = (mpq(polynomial_values(factor, 1, j)[0]) for factor, j in places)
        return opened, joined

    @contextmanager
    def _balls(self) -> Iterator[Balls]:
        bits = 64 + 3 * (self.seen + self.n).bit_length()
        with working_precision(bits):
            yield Balls(bits, 0)


class ChernoffBounds(TailBounds):
    """For Pitman-Yor levels.

    The generating function of ``S`` has no negative coefficient (see `combinatorics.saddle`). So at
    any real point ``t``, where the `Height` is ``H(t, j) = exp(shift t) w**j / z**n``::

        P(K = j) = V(n, j) S(n, j) <= n! H(t, j) V(n, j) / j!

    From ``j`` to ``j + 1`` the right side grows by ``w`` times `_weight_ratio`. That ratio is a
    linear function of ``j`` over ``j + 1``, so monotone, and worst at one end of the tail. The tail
    from ``k`` on is therefore under a geometric series. The saddle for ``k`` serves as ``t``.
    """

    def ratio_to_next(self, k: int) -> arb:
        with self._balls() as ar:
            height = Height(self.triangle)
            return height.w(height.saddle(self.n, k).t) * ar.number(self._weight_ratio(k))

    def _bound(self, ar: Balls, k: int, direction: int) -> arb:
        n, height = self.n, Height(self.triangle)
        t = height.saddle(n, k).t
        ends = (k, self.high - 1) if direction == UP else (k - 1, self.low)
        ratio = (
            ar.number(max(self._weight_ratio(j) ** direction for j in ends))
            * height.w(t) ** direction
        )
        if not ratio < 1:
            return arb(1)
        logs = height.logs(t, [(n, k)])[0] + arb(n + 1).lgamma() - arb(k + 1).lgamma()
        return logs.exp() * self.weight(ar, k) / (1 - ratio)


class GnedinBounds(TailBounds):
    """For Gnedin's level, where `ratio_to_next` is exact.

    It is ``(k² - γ k + ζ) (n - k) / (k (k + 1) (γ + n - k - 1))``. Numerator less denominator is a
    quadratic that opens upwards. So the probabilities rise, fall, and may rise again: on either
    side of the first peak, none is greater than both ends of a range.
    """

    def ratio_to_next(self, k: int) -> arb:
        with self._balls() as ar:
            return ar.number(self._weight_ratio(k) * (self.n - k) / k)

    def _excess(self, k: int) -> mpq:
        """The quadratic."""
        opened, joined = self._factors_at(k)
        return opened * (self.n - k) - joined * k * (k + 1)

    @functools.cached_property
    def mode(self) -> int:
        """The first peak, exactly; the last place if they only rise."""
        excess = self._excess
        least = _first(lambda k: excess(k + 1) >= excess(k), self.low, self.high)
        if excess(least) > 0:
            return self.high
        return _first(lambda k: excess(k) <= 0, self.low, least)

    def _bound(self, ar: Balls, k: int, direction: int) -> arb:
        if (k - self.mode) * direction < 0:
            return arb(1)
        # A heavy upper tail is cut into pieces, since its first entries are far above the rest.
        cuts = (k, 2 * k, 16 * k, self.high) if direction == UP else (self.low, k)
        places = sorted({min(j, self.high) for j in cuts})
        masses = {j: self._mass(ar, j) for j in places}
        pieces = (masses[a].max(masses[b]) * (b - a + 1) for a, b in itertools.pairwise(places))
        return sum(pieces, arb(0))

    def _mass(self, ar: Balls, k: int) -> arb:
        number = lah(ar, self.triangle, self.n, range(k, k + 1))[0]
        return arb(self.weight(ar, k) * number)


def _first(holds: Callable[[int], bool], low: int, high: int, slack: float = 0) -> int:
    """The least place before ``high`` from which on something holds, or else ``high``.

    It may be off by ``slack`` times its square root.
    """
    while high - low > slack * math.isqrt(low):
        middle = math.isqrt(low * high) if high > 4 * low else (low + high) // 2
        low, high = (low, middle) if holds(middle) else (middle + 1, high)
    return low
