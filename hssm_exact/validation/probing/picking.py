"""Numbers from an interval, with its edges, its scales and its coincidences visited on purpose."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import TypeVar

_Option = TypeVar("_Option")

#: The least and the greatest value allowed; ``None`` leaves a side open.
Range = tuple[Fraction | None, Fraction | None]

DECADES = 15  # how near to an edge, and how far out, a double is taken if no range says more
_FAR_DECADES = (20, 40, 100, 400)  # and an exact number, now and then
_SIMPLE = [
    sign * Fraction(text)
    for text in ("1", "1/2", "2", "1/4", "3", "3/4", "5", "1/3", "10", "2/3", "7/2")
    for sign in (1, -1)
]


class Outside(Exception):
    """The picks so far leave no value for the next one."""


@dataclass(frozen=True)
class Picker:
    """Turns choices into numbers. The choice 0 always gives the simplest outcome.

    Attributes
    ----------
    choose
        Gives a whole number below its argument, from Hypothesis or from a random generator.
    ranges
        Limits on the numbers, by name.
    doubles
        Whether each number must be a double.
    prefix
        What comes before a name in ``ranges``.
    """

    choose: Callable[[int], int]
    ranges: Mapping[str, Range] = field(default_factory=dict)
    doubles: bool = False
    prefix: str = ""

    def under(self, prefix: str) -> Picker:
        """The same picker for one family of a hierarchy."""
        return replace(self, prefix=prefix)

    def one_of(self, options: Sequence[_Option]) -> _Option:
        """Any of the options."""
        if not options:
            raise Outside
        return options[self.choose(len(options))]

    def limits(self, name: str) -> Range:
        """The range that was given for a name."""
        return self.ranges.get(self.prefix + name, (None, None))

    def allows(self, name: str, value: Fraction | int) -> bool:
        """Whether the value lies in the name's range."""
        low, high = self.limits(name)
        return (low is None or low <= value) and (high is None or value <= high)

    def implied(self, name: str, value: Fraction) -> Fraction:
        """A value that earlier picks determine, unless the range holds just one."""
        low, high = self.limits(name)
        if low is not None and low == high:
            return low
        if not self.allows(name, value := self._held(value)):
            raise Outside
        return value

    def number(
        self,
        name: str,
        above: Fraction | int | None,
        below: Fraction | int | None = None,
        marks: Sequence[Fraction | int] = (),
    ) -> Fraction:
        """A number strictly between the bounds; or one of the ``marks``, which may be a bound."""
        least, most = self.limits(name)
        if least is not None and least == most:
            return least
        low = max((x for x in (above, least) if x is not None), default=None)
        high = min((x for x in (below, most) if x is not None), default=None)

        def inside(x: Fraction) -> bool:
            within = (above is None or above < x) and (below is None or x < below)
            return (within or x in marks) and self.allows(name, x)

        anchors = [Fraction(x) for x in (*marks, low, high) if x is not None] or [Fraction(0)]
        ways: list[Callable[[], Sequence[Fraction]]] = [
            lambda: _SIMPLE,
            lambda: self._ordinary(low, high),
            lambda: anchors,
            lambda: self._beside(anchors, 1 / self._scale(DECADES)),
            lambda: self._beside(anchors, self._scale(_decades(low, high))),
            lambda: self._beside([Fraction(0)], Fraction(2) ** (self.choose(41) - 20)),
        ]
        for way in (ways[self.one_of((0, 1, 1, 1, 2, 2, 3, 3, 4, 5))], ways[1], ways[2], ways[3]):
            options = way()
            start = self.choose(len(options))
            for x in map(self._held, (*options[start:], *options[:start])):
                if inside(x):
                    return x
        raise Outside

    def whole(self, name: str, low: int, high: int, marks: Sequence[int] = ()) -> int:
        """A whole number from ``low`` to ``high``: small, at an end, by a power, or of any size."""
        least, most = self.limits(name)
        low = low if least is None else max(low, math.ceil(least))
        high = high if most is None else min(high, math.floor(most))
        if low > high:
            raise Outside
        way = self.choose(6)
        if way == 0:
            return low + self.choose(min(high - low + 1, 8))
        if way == 1:
            edges = (low, high, low + 1, high - 1, *marks)
            return self.one_of([x for x in edges if low <= x <= high])
        if way == 2:
            base, step = self.one_of((2, 2, 10)), self.one_of((0, 1, -1))
            powers = (base**e + step for e in range(high.bit_length() + 1))
            return self.one_of([x for x in powers if low <= x <= high] or [low])
        span = high - low + 1
        if way > 3:  # evenly over the orders of magnitude
            span = min(span, 2 << self.choose(span.bit_length()))
        return low + self.choose(span)

    def _held(self, value: Fraction) -> Fraction:
        if not self.doubles:
            return value
        try:
            return Fraction(float(value))
        except OverflowError:
            raise Outside from None

    def _ordinary(self, low: Fraction | int | None, high: Fraction | int | None) -> list[Fraction]:
        share = Fraction(1 + self.choose(999), 1000)
        if low is not None and high is not None:
            return [low + (high - low) * share]
        ends = [Fraction(x) for x in (low, high) if x is not None] or [Fraction(0)]
        return self._beside(ends, share * 10 ** self.choose(4) * max(1, abs(ends[0]) / 1000))

    def _scale(self, decades: int) -> Fraction:
        """A number from 1 to about ``10**decades``, evenly over the orders of magnitude."""
        exponents = (*range(decades + 1), *(() if self.doubles else _FAR_DECADES))
        return self.one_of((Fraction(1), Fraction(3), Fraction(137, 100))) * 10 ** self.one_of(
            exponents
        )

    @staticmethod
    def _beside(anchors: Sequence[Fraction], distance: Fraction) -> list[Fraction]:
        return [anchor + side for anchor in anchors for side in (distance, -distance)]


def _decades(low: Fraction | int | None, high: Fraction | int | None) -> int:
    return DECADES if low is None or high is None else len(str(int(max(high - low, 1))))
