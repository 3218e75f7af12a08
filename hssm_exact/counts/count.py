"""`Count`: a random whole number whose law is computed in parts, in any arithmetic.

*Truncation.* In balls a long law is summed over its likely values only. `Count.truncated` gives
their probabilities, and the mass that they leave out is 1 less their sum. Whatever is computed from
them has that mass in its radius: a tail once, and the ``r``-th moment ``high**r`` times. A guess at
the likely values that is too narrow can therefore cost time, but never a digit. If the radius is
too wide, the precision loop tries again, and `Balls.truncation_bits` then allows less.
"""

from __future__ import annotations

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import TypeVar

from flint import arb
from gmpy2 import mpq

from ..arithmetic.certified import GUARD_BITS, Balls, accuracy, within
from ..arithmetic.interface import Arithmetic, Kind
from ..arithmetic.row import Row
from ..guards.budget import first_feasible, limit_memory, planned_seconds, steps_under
from ..guards.errors import TooLargeError, UndecidedError
from ..guards.memo import Memo
from ..guards.number_types import Value
from ..levels.window import LikelyRange, Window, size
from .quantiles import by_bisection, quantile_in

#: Places for each wanted entry, from which it may pay to skip those between.
SPARSE = 50
_SHORT_LAW = 200  # so few values are not worth truncating
_LONGEST_ENDLESS_WINDOW = 1 << 14
_Result = TypeVar("_Result")


class Count(ABC):
    """A law between ``low`` and ``high``; ``high`` is ``None`` if there is no bound.

    A subclass gives `_masses`, and overrides what it has closed forms for.
    """

    #: Whether `moments` is cheap in balls at any size.
    has_closed_moments = False
    #: Whether `masses` works in the arithmetic `FLOATS`.
    has_doubles = False
    #: The bits to which a float64 result is certified, where that is not all of them.
    float_bits: int | None = None

    def __init__(self, low: int, high: int | None, kind: Kind) -> None:
        self.low, self.high, self.kind = low, high, kind
        self._windows, self._memo = Memo(), Memo()

    @property
    def support(self) -> range:
        """Of a count with a bound."""
        assert self.high is not None
        return range(self.low, self.high + 1)

    def clip(self, k: int) -> int:
        """``k``, or the end of the support if that comes first."""
        return k if self.high is None else min(k, self.high)

    def width(self, ar: Arithmetic) -> float:
        """About how many bits an entry takes."""
        return ar.width(self.high or 1)

    # Probabilities

    @abstractmethod
    def _masses(self, ar: Arithmetic, ks: range) -> Window:
        """``P(X = k)`` for at least ``ks``, which lie in the support. It omits nothing."""

    def windows(self, ar: Arithmetic) -> list[Window]:
        """The results of `_masses` that are remembered."""
        if self.low == self.high:
            return [Window.point(ar, self.low)]
        return [law for (used, _), law in self._windows.items() if used == ar]

    def known(self, ar: Arithmetic, ks: range) -> Window | None:
        """One of the `windows` that holds ``ks``."""
        return next((x for x in self.windows(ar) if x.first <= ks.start and ks[-1] <= x.last), None)

    def masses(self, ar: Arithmetic, ks: range) -> Row:
        """``P(X = k)`` for consecutive ``k`` in the support, indexed from 0."""
        law = self.known(ar, ks) or self._windows.recall((ar, ks), lambda: self._masses(ar, ks))
        return law.on(ks)

    def masses_up_to(self, ar: Arithmetic, k_max: int) -> Row:
        """``P(X = k)`` for ``k`` from 0 to ``k_max`` or the end of the support."""
        k_max = self.clip(k_max)
        limit_memory(f"a law up to {k_max}", 64 * k_max, ar.advice)
        if k_max < self.low:
            return ar.row([0]).head(k_max + 1)
        return self.masses(ar, range(self.low, k_max + 1)).shifted(self.low)

    def entries(self, ar: Arithmetic, ks: Sequence[int]) -> list[Value]:
        """``P(X = k)`` for each ``k`` in the support: from one window, or else one by one."""

        def from_window(places: range) -> list[Value]:
            row = self.masses(ar, places)
            return [row[k - places.start] for k in ks]

        wanted = range(min(ks), max(ks) + 1)
        windows = dict.fromkeys([self._ahead(ar, wanted), wanted])
        routes = [functools.partial(from_window, places) for places in windows]
        if SPARSE * len(ks) < size(wanted):
            routes.append(functools.partial(self._one_by_one, ar, ks))
        return first_feasible(routes)

    def _one_by_one(self, ar: Arithmetic, ks: Sequence[int]) -> list[Value]:
        return [self.masses(ar, range(k, k + 1))[0] for k in ks]

    def _ahead(self, ar: Arithmetic, ks: range) -> range:
        """For someone who walks along the law: twice the window that has just been left."""
        if self.known(ar, ks) or not self.windows(ar):
            return ks
        law = self.windows(ar)[-1]
        if ks == range(law.last + 1, law.last + 2):
            return range(ks.start, self.clip(law.last + 2 * len(law.row)) + 1)
        if ks == range(law.first - 1, law.first):
            return range(max(self.low, law.first - 2 * len(law.row)), ks.stop)
        return ks

    # Truncation

    def is_truncated(self, ar: Arithmetic) -> bool:
        """Whether `truncated` may leave out a part of the support."""
        return self.high is None or (ar.can_truncate and self.high - self.low >= _SHORT_LAW)

    def likely_range(self, ar: Arithmetic) -> LikelyRange:
        """Where `truncated` will about lie."""
        if self.high is not None and (self.low == self.high or not ar.can_truncate):
            return LikelyRange(self.low, (self.low + self.high) // 2, self.high)
        if not isinstance(ar, Balls):
            raise ar.lacks("an infinite series")
        guess = self._memo.recall((ar, "range"), lambda: self._likely_range(ar))
        return LikelyRange(*(self.clip(max(self.low, k)) for k in guess))

    def _likely_range(self, ar: Balls) -> LikelyRange:
        return LikelyRange(self.low, self.low + 20, self.low + 64)

    def likely_places(self, ar: Arithmetic) -> range:
        """About the places of `truncated`."""
        return self.likely_range(ar).places if self.is_truncated(ar) else self.support

    def truncated(self, ar: Arithmetic) -> Window:
        """The law on an event of nearly full mass."""
        if not self.is_truncated(ar):
            return Window(self.low, self.masses(ar, self.support))
        if not isinstance(ar, Balls):
            raise ar.lacks("an infinite series")
        return self._memo.recall(ar, lambda: self._truncated(ar))

    def _truncated(self, ar: Balls) -> Window:
        """Widen the likely range until the mass outside it is lost in the rounding."""
        ks = self.likely_range(ar).places
        while True:
            law = self._lower_bounds(ar, ks)
            if ks.start == self.low and ks[-1] == self.high:
                return law
            omitted = arb(ar.difference(1, law.row.total()))
            noise = arb(2) ** -ar.truncation_bits + 4 * (
                omitted.rad() + arb(law.omitted).abs_upper()
            )
            if omitted < noise or (self.high is None and ks[-1] >= _LONGEST_ENDLESS_WINDOW):
                return Window(law.first, law.row, omitted)
            more = size(ks) // 2 + 1
            last = min(2 * ks[-1], _LONGEST_ENDLESS_WINDOW) if self.high is None else ks[-1] + more
            ks = range(max(self.low, ks.start - more), self.clip(last) + 1)

    def _lower_bounds(self, ar: Balls, ks: range) -> Window:
        """The probabilities at ``ks``, which may lack a mass that is lost in the rounding."""
        return Window(ks.start, self.masses(ar, ks))

    # Tails and quantiles

    def tails(self, ar: Arithmetic, ks: Sequence[int], upper: bool) -> list[Value]:
        """``P(X > k)`` or ``P(X <= k)`` for each ``k``, with ``low <= k < high``.

        It is the sum of its own terms, or 1 less the other tail, or a sum over the truncated law:
        whichever has the fewest terms to compute. Only the first keeps the digits of a small tail.
        """
        lower_places = range(self.low, max(ks) + 1)

        def summed(places: range, upper: bool) -> list[Value]:
            tail = Window(places.start, self.masses(ar, places)).tail(upper)
            return [tail(k) for k in ks]

        if self.high is None:
            lower_tails = summed(lower_places, upper=False)
            return [ar.difference(1, x) for x in lower_tails] if upper else lower_tails
        upper_places = range(min(ks) + 1, self.high + 1)
        wanted, other = (upper_places, lower_places) if upper else (lower_places, upper_places)

        def from_its_terms() -> list[Value]:
            return summed(wanted, upper)

        def from_the_other_tail() -> list[Value]:
            return [ar.difference(1, x) for x in summed(other, not upper)]

        def from_the_truncated_law() -> list[Value]:
            return list(map(self.truncated(ar).tail(upper), ks))

        terms = {from_its_terms: 0 if self.known(ar, wanted) else size(wanted)}
        # An estimate's error is not in its radius, so 1 less a sum would hide the loss of digits.
        if Kind.ESTIMATE not in ar.kind:
            terms[from_the_other_tail] = 0 if self.known(ar, other) else size(other)
        if self.is_truncated(ar) and min(terms.values()) > 64:
            terms[from_the_truncated_law] = size(self.likely_places(ar))
        routes = sorted(terms, key=terms.__getitem__)
        return with_all_digits(ar, lambda: first_feasible(routes), from_its_terms, list)

    def quantile(self, ar: Arithmetic, q: mpq) -> Value:
        """The least ``k`` with ``P(X <= k) >= q``, for ``0 < q < 1``; NaN if too close to call.

        The sum runs from the start of the support, unless the truncated law is not much longer.
        """
        level, last = ar.number(q), self.clip(self.low + 63)
        likely = self.likely_range(ar) if self.high and self.is_truncated(ar) else None
        if likely and q > mpq(99, 100):
            last = likely.last
        elif likely:
            last = max(last, self.clip(2 * likely.centre - likely.first))
        while not likely or 2 * (last - self.low) < size(likely.places):
            cdf = Window(self.low, self.masses(ar, range(self.low, last + 1))).tail(upper=False)
            if last == self.high or not cdf(last) < level:
                return by_bisection(lambda k: cdf(k) - level, self.low, last, self.high)  # noqa: B023
            last = self.clip(2 * last - self.low)
        return quantile_in(ar, self.truncated(ar), q, self.support)

    def greatest(self, ar: Arithmetic) -> Value:
        """The greatest value with any mass, of a count with a bound; NaN if that is not sure."""
        masses = ((k, ar.number(self.entries(ar, [k])[0])) for k in self.support[::-1])
        k, mass = next((k, mass) for k, mass in masses if not ar.is_zero(mass))
        return k if mass > 0 else arb("nan")

    # Moments

    def moments(self, ar: Arithmetic, order: int) -> list[Value]:
        """``E[X**r]`` for ``r = 0..order``; a Python float where it is infinite."""
        if self.low == self.high:
            return [ar.number(self.low**r) for r in range(order + 1)]
        law = self.truncated(ar)
        return self._with_remainder(law.power_sums(order), law)

    def _with_remainder(self, sums: list[Value], law: Window) -> list[Value]:
        """Complete the moments over an event, given a window that omits the mass outside it."""
        if self.high is None:
            raise UndecidedError("this moment cannot be bounded: the tail's moments are not known")
        return [law.with_omitted(value, self.high**r) for r, value in enumerate(sums)]

    def variance(self, ar: Arithmetic) -> Value:
        """``E[X**2] - E[X]**2``; a Python float if it is infinite."""
        if self.low == self.high:
            return ar.number(0)
        if Kind.ESTIMATE in ar.kind and self.high is not None:
            return self._variance_about_the_mode(ar)
        _, mean, square = self.moments(ar, 2)
        return square if isinstance(square, float) else ar.difference(square, mean * mean)

    def _variance_about_the_mode(self, ar: Arithmetic) -> Value:
        """There the two terms cannot cancel, and lose or hide the errors of the entries."""
        law, reach = self.truncated(ar), size(self.support) - 1
        mode = 0 if ar.exact else max(range(len(law.row)), key=lambda i: arb(law.row[i]).mid())
        _, mean, square = law.row.power_sums(2, origin=mode)
        if not law.is_complete:
            mean += within(law.omitted * reach)
        return law.with_omitted(square, reach**2) - mean * mean


class Tabulated(Count):
    """A count with a bound, whose law comes all at once: a part of it would cost as much."""

    high: int
    #: Whether ``high`` is known to have mass, and is not only a bound.
    high_is_sharp = False

    @abstractmethod
    def _law(self, ar: Arithmetic) -> Window:
        """The law, less what ``ar`` allows to be omitted."""

    def truncated(self, ar: Arithmetic) -> Window:
        if self.low == self.high:
            return Window.point(ar, self.low)
        return self._memo.recall(ar, lambda: self._law(ar))

    def _masses(self, ar: Arithmetic, ks: range) -> Window:
        return self.truncated(ar).enclosing(ks)

    def entries(self, ar: Arithmetic, ks: Sequence[int]) -> list[Value]:
        return list(map(self.truncated(ar).mass, ks))

    def tails(self, ar: Arithmetic, ks: Sequence[int], upper: bool) -> list[Value]:
        return list(map(self.truncated(ar).tail(upper), ks))

    def quantile(self, ar: Arithmetic, q: mpq) -> Value:
        return quantile_in(ar, self.truncated(ar), q, self.support)

    def greatest(self, ar: Arithmetic) -> Value:
        """The end of a long support is too far out in the tail to be looked at."""
        return self.high if self.high_is_sharp else super().greatest(ar)

    def variance(self, ar: Arithmetic) -> Value:
        return self._variance_about_the_mode(ar)


def with_all_digits(
    ar: Arithmetic,
    quick: Callable[[], _Result],
    sure: Callable[[], _Result],
    values: Callable[[_Result], Iterable[Value]],
) -> _Result:
    """The ``quick`` result, or the ``sure`` one if it has lost the digits of a small value.

    Where that is dear, the wide balls go back to the precision loop. Each doubling of the precision
    makes the next one dearer, and so allows the sure method more time.
    """
    result = quick()
    if isinstance(ar, Balls) and accuracy(values(result)) < ar.goal:
        seconds = 2 * (ar.bits / (ar.goal + GUARD_BITS)) ** 2
        with suppress(TooLargeError), steps_under(min(seconds, planned_seconds() / 2)):
            return sure()
    return result
