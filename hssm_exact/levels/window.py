"""`Window`: a part of the law of a count, with a bound on the mass that it omits."""

from __future__ import annotations

import bisect
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from flint import arb

from ..arithmetic.certified import Balls, up_to
from ..arithmetic.interface import Arithmetic
from ..arithmetic.row import Row
from ..guards.number_types import Value


def size(ks: range) -> int:
    """The length of a range of consecutive numbers; ``len`` fails past 63 bits."""
    return max(0, ks.stop - ks.start)


class LikelyRange(NamedTuple):
    """About where a law's mass begins, gathers and ends. No bound depends on it."""

    first: int
    centre: int
    last: int

    @property
    def places(self) -> range:
        """From the first to the last."""
        return range(self.first, self.last + 1)


@dataclass(frozen=True)
class Window:
    """``P(X = first + i)`` is ``row[i]``, plus a share of a mass of at most ``omitted``.

    That mass may lie anywhere, inside the window too. It is the integer 0 if nothing is omitted.
    """

    first: int
    row: Row
    omitted: Value = 0

    @classmethod
    def point(cls, ar: Arithmetic, place: int) -> Window:
        """A count that is certain."""
        return cls(place, ar.row([1]))

    @classmethod
    def gathered(cls, places: np.ndarray, masses: Row) -> Window:
        """The law of a function, with the values ``places``, of a variable with these masses."""
        first = int(places.min())
        sums = np.zeros(places.max() - first + 1, dtype=object)
        np.add.at(sums, places - first, masses.numerators)
        return cls(first, masses.with_numerators(sums))

    @property
    def last(self) -> int:
        """The place of the row's last entry."""
        return self.first + len(self.row) - 1

    @property
    def places(self) -> range:
        """Those of the row's entries."""
        return range(self.first, self.last + 1)

    @property
    def is_complete(self) -> bool:
        """Whether nothing is omitted."""
        return isinstance(self.omitted, int)

    def on(self, ks: range) -> Row:
        """The row's entries at ``ks``, and zeros where it has none."""
        return self.row.shifted(min(self.first - ks.start, len(ks))).head(len(ks))

    def from_zero(self) -> Row:
        """The row, indexed by its places."""
        return self.row.shifted(self.first).reduced()

    def plus(self, other: Window) -> Window:
        """The law of the sum of independent counts."""
        row = self.row.convolve(other.row)
        return Window(self.first + other.first, row, self.omitted + other.omitted)

    def merged(self, other: Window) -> Window:
        """The masses of two disjoint events together."""
        first = min(self.first, other.first)
        row = self.row.shifted(self.first - first) + other.row.shifted(other.first - first)
        return Window(first, row, self.omitted + other.omitted)

    def scaled(self, factor: Value) -> Window:
        """All the masses, times a factor that is not negative."""
        return Window(
            self.first, self.row * factor, 0 if self.is_complete else self.omitted * factor
        )

    def trimmed(self, ar: Arithmetic, among: int = 1) -> Window:
        """Without the ends that ``ar`` allows to be omitted, ``among`` so many parts of a law."""
        if not isinstance(ar, Balls):
            return self
        small, omitted = arb(2) ** -ar.truncation_bits / among, self.omitted
        cuts: list[int] = []
        for row in (self.row, self.row.flipped()):
            sums, room = row.cumulative(), len(row) - 1 - sum(cuts)
            cuts.append(bisect.bisect(range(room), False, key=lambda i: not sums[i] < small))
            if cuts[-1]:
                omitted += sums[cuts[-1] - 1]
        row = self.row.pick(slice(cuts[0], len(self.row) - cuts[1]))
        return Window(self.first + cuts[0], row, omitted)

    def with_omitted(self, value: Value, greatest: Value = 1) -> Value:
        """Complete a sum over the row, of a function that lies between 0 and ``greatest``."""
        return value if self.is_complete else value + up_to(self.omitted * greatest)

    def mass(self, k: int) -> Value:
        """``P(X = k)``."""
        return self.with_omitted(self.row[k - self.first] if k >= self.first else 0)

    def tail(self, upper: bool) -> Callable[[int], Value]:
        """The function ``P(X > k)`` or ``P(X <= k)``, summed from that end of the window."""
        sums = (self.row.flipped() if upper else self.row).cumulative().shifted(1)

        def at(k: int) -> Value:
            length = self.last - k if upper else k + 1 - self.first
            return self.with_omitted(sums[max(0, min(length, len(self.row)))])

        return at

    def power_sums(self, order: int) -> list[Value]:
        """The sums of ``k**r`` times the row's entry at ``k``, for ``r = 0..order``."""
        return self.row.power_sums(order, origin=-self.first)

    def enclosing(self, ks: range) -> Window:
        """The probabilities at ``ks`` themselves, each with the omitted mass in its radius."""
        row = self.on(ks)
        if not self.is_complete:
            row = row.with_numerators(row.numerators + up_to(self.omitted))
        return Window(ks.start, row)
