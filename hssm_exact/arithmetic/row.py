"""`Row`: a vector over one common denominator, reduced only when an entry is asked for."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any, Self, TypeVar, cast

import numpy as np

from ..guards.clock import check_time, timed
from ..guards.number_types import Value
from .values import Fractions, Integral

_Key = TypeVar("_Key", bound=Hashable)
_FEW_SUMS = 32  # so few, or few for a row's length, are quicker one by one than as a product


def objects(values: Iterable[Any]) -> np.ndarray:
    """A one-dimensional array of Python objects."""
    return np.fromiter(values if isinstance(values, list) else timed(values), dtype=object)


def boxed(value: Any) -> np.ndarray:
    """A scalar that is safe to broadcast: NumPy would take a polynomial for a sequence."""
    return np.fromiter([value], dtype=object)


def sums_by_key(terms: Iterable[tuple[_Key, Value]]) -> dict[_Key, Value]:
    """For each key, the sum of its terms."""
    sums: dict[_Key, Value] = {}
    for key, term in timed(terms):
        sums[key] = sums[key] + term if key in sums else term
    return sums


def polynomial_values(coefficients: Sequence[Any], count: int, start: int = 0) -> np.ndarray:
    """A polynomial, given from its constant term up, at ``count`` integers from ``start``."""
    if len(coefficients) == 2 and count:  # the innermost loop of the exact recurrences
        steps = np.repeat(boxed(coefficients[1]), count)
        steps[0] = coefficients[0] + start * coefficients[1]
        return steps.cumsum()
    points = objects(range(start, start + count))
    values = np.repeat(boxed(coefficients[-1]), count)
    for coefficient in coefficients[-2::-1]:
        values = values * points + boxed(coefficient)
    return values


class Row:
    """Values indexed from 0. Entries past the end are zero. No method changes a row."""

    def __init__(self, ar: Fractions, numerators: np.ndarray, denominator: Integral) -> None:
        check_time()
        self.ar, self.numerators, self.denominator = ar, numerators, denominator

    def __len__(self) -> int:
        return len(self.numerators)

    def __getitem__(self, k: int) -> Value:
        return self._over(self.numerators[k] if k < len(self) else 0)

    def __iter__(self) -> Iterator[Value]:
        return map(self.ar.ratio, timed(self.numerators), itertools.repeat(self.denominator))

    def _over(self, numerator: Integral) -> Value:
        return self.ar.ratio(numerator, self.denominator)

    def with_numerators(self, numerators: np.ndarray) -> Row:
        """Other numerators over the same denominator."""
        return Row(self.ar, numerators, self.denominator)

    def pick(self, index: np.ndarray | slice) -> Self:
        """Some of the entries."""
        return cast(Self, self.with_numerators(self.numerators[index]))

    def placed(self, places: slice, length: int) -> Self:
        """``length`` zeros, but for these entries at ``places``."""
        numerators = np.zeros(length, dtype=object)
        numerators[places] = self.numerators
        return cast(Self, self.with_numerators(numerators))

    def head(self, length: int) -> Self:
        """Exactly ``length`` entries: cut, or filled with zeros."""
        if length <= len(self):
            return self.pick(slice(length))
        return self.placed(slice(len(self)), length)

    def shifted(self, places: int) -> Self:
        """Entry ``k`` moves to ``k + places``; what moves below 0 is dropped."""
        if places <= 0:
            return self.pick(slice(-places, None))
        return self.placed(slice(places, None), places + len(self))

    def spread(self, stride: int) -> Self:
        """Entry ``k`` moves to ``k * stride``."""
        return self.placed(slice(None, None, stride), (len(self) - 1) * stride + 1)

    def flipped(self) -> Self:
        """The entries in reverse."""
        return self.pick(slice(None, None, -1))

    def nonzero(self) -> np.ndarray:
        """The places of the entries that are not known to be 0."""
        return np.flatnonzero(~(self.numerators == 0))

    def reduced(self) -> Row:
        """The same values over the least common denominator."""
        common = self.denominator
        for numerator in timed(self.numerators):
            if common == 1:
                return self
            common = self.ar.gcd(common, numerator)
        return Row(self.ar, self.numerators // boxed(common), self.denominator // common)

    def __mul__(self, other: Row | Value) -> Row:
        """Entry by entry with a row, or every entry by a value."""
        if isinstance(other, Row):
            length = min(len(self), len(other))
            numerators = self.numerators[:length] * other.numerators[:length]
            return Row(self.ar, numerators, self.denominator * other.denominator)
        above, below = self.ar.split(other)
        return Row(self.ar, self.numerators * boxed(above), self.denominator * below)

    def __add__(self, other: Row) -> Row:
        length = max(len(self), len(other))
        mine, theirs = self.head(length).numerators, other.head(length).numerators
        if self.denominator == other.denominator:
            return self.with_numerators(mine + theirs)
        common = self.ar.gcd(self.denominator, other.denominator)
        scale, other_scale = other.denominator // common, self.denominator // common
        numerators = mine * boxed(scale) + theirs * boxed(other_scale)
        return Row(self.ar, numerators, self.denominator * scale)

    def convolve(self, other: Row, length: int | None = None, start: int = 0) -> Row:
        """The product as polynomials: at most ``length`` coefficients, from ``start`` on."""
        stop = len(self) + len(other) - 1
        if length is not None:
            stop = min(start + length, stop)
        numerators = self.ar.convolve(self.numerators[:stop], other.numerators[:stop], stop)
        return Row(self.ar, numerators[start:], self.denominator * other.denominator)

    def correlate(self, other: Row, length: int) -> Row:
        """For ``k < length``, the sum over ``i`` of ``self[k + i] * other[i]``."""
        if length > max(_FEW_SUMS, len(self) // 50):
            return self.flipped().convolve(other, len(self)).flipped().head(length)
        sums = ((self.shifted(-k) * other).numerators.sum() for k in range(length))
        return Row(self.ar, objects(sums), self.denominator * other.denominator)

    def cumulative(self) -> Row:
        """The running sums."""
        return self.with_numerators(np.cumsum(self.numerators))

    def total(self) -> Value:
        """The sum of the entries."""
        return self._over(self.numerators.sum())

    def power_sums(self, order: int, origin: int = 0) -> list[Value]:
        """The sums of ``(k - origin)**r * self[k]`` for ``r = 0..order``."""
        places = objects(range(-origin, len(self) - origin))
        return [self._over((self.numerators * places**r).sum()) for r in range(order + 1)]
