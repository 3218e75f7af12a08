"""`Window`: a part of a law, which need not start at 0; and `Extent`, a guess at where it lies."""

from __future__ import annotations

import bisect
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from flint import arb

from ..arithmetic.certified import Balls, up_to
from ..arithmetic.interface import Arithmetic, Kind, Value
from ..arithmetic.precision import GUARD_BITS
from ..arithmetic.row import Row

_NOISE_BITS = 24  # of a sum of a window's entries, against the working precision


def can_omit(ar: Arithmetic) -> bool:
    """Whether a radius can stand for mass that is left out."""
    return isinstance(ar, Balls) and Kind.ESTIMATE not in ar.kind


def depth_of(ar: Balls) -> int:
    """A mass under ``2**-depth`` may be left out of a window, and put in the radius."""
    return ar.bits - _NOISE_BITS


def doubles_suffice(ar: Balls, roundings: int) -> bool:
    """Whether so many roundings of doubles leave the digits that this precision is after.

    So it fails once the precision loop has found the first attempt too wide.
    """
    return max(ar.goal, ar.bits - GUARD_BITS) + roundings.bit_length() <= 53


def size(ks: range) -> int:
    """The length of a range of consecutive numbers; ``len`` fails past 63 bits."""
    return max(0, ks.stop - ks.start)


class Extent(NamedTuple):
    """About where a law's mass begins, gathers and ends. It only guides the work."""

    first: int
    centre: int
    last: int

    @property
    def places(self) -> range:
        """From the first to the last."""
        return range(self.first, self.last + 1)


@dataclass(frozen=True)
class Window:
    """``P(X = first + i)`` is ``row[i]``, plus a share of a missing mass of at most ``outside``.

    ``outside`` is the integer 0 where the entries lack nothing.
    """

    first: int
    row: Row
    outside: Value = 0

    @classmethod
    def point(cls, ar: Arithmetic, place: int) -> Window:
        """A count that is certain."""
        return cls(place, ar.row([1]))

    @property
    def last(self) -> int:
        """The place of the row's last entry."""
        return self.first + len(self.row) - 1

    @property
    def places(self) -> range:
        """Those of the row's entries."""
        return range(self.first, self.last + 1)

    def on(self, ks: range) -> Row:
        """The row's entries at ``ks``, and zeros where it has none."""
        return self.row.shifted(min(self.first - ks.start, len(ks))).head(len(ks))

    def plus(self, other: Window) -> Window:
        """The law of the sum of independent counts."""
        row = self.row.convolve(other.row)
        return Window(self.first + other.first, row, self.outside + other.outside)

    def trimmed(self, depth: int) -> Window:
        """Without the ends whose mass is under ``2**-depth``."""
        masses, small, outside = self.row.numerators, arb(2) ** -depth, self.outside
        cuts: list[int] = []
        for sums in (np.cumsum(masses), np.cumsum(masses[::-1])):
            room = len(masses) - 1 - sum(cuts)
            cuts.append(bisect.bisect(sums, False, hi=room, key=lambda x: not arb(x) < small))
            outside += sums[cuts[-1] - 1] if cuts[-1] else 0
        row = self.row.with_numerators(masses[cuts[0] : len(masses) - cuts[1]])
        return Window(self.first + cuts[0], row, outside)

    def power_sums(self, order: int) -> list[Value]:
        """The sums of ``k**r`` times the row's entry at ``k``, for ``r = 0..order``."""
        return self.row.power_sums(order, origin=-self.first)

    def completed(self, value: Value, scale: Value = 1) -> Value:
        """Add to a sum over the row what the missing mass adds, at up to ``scale`` times itself."""
        return value if isinstance(self.outside, int) else value + up_to(self.outside * scale)

    def enclosing(self) -> Window:
        """Balls around the probabilities themselves, with the missing mass in their radii."""
        if isinstance(self.outside, int):
            return self
        balls = self.row.numerators + up_to(self.outside)
        return Window(self.first, self.row.with_numerators(balls))
