"""`Doubles`: a row of numbers that are not negative, in floating point, with a count of roundings.

*The bound.* Let ``u = 2**-53``. Each entry has an exponent of its own, so nothing overflows or
underflows, and nothing is ever subtracted. A rounding then multiplies a value by a factor between
``1 - u`` and ``1 / (1 - u)``. A product has the factors of both its operands and one of its own; a
sum of positive terms has no more than its worst term, and one of its own. So an entry with ``r``
roundings lies within a factor ``(1 - u)**-r`` of the truth.

`FLOATS` is the arithmetic whose rows are `Doubles`. Its single numbers are balls. A formula that
only adds and multiplies rows runs in it unchanged.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from flint import arb
from gmpy2 import mpq

from ..guards.clock import check_time
from ..guards.number_types import Value
from . import double_kernels as kernels
from .certified import Balls
from .double_kernels import ZERO_EXPONENT
from .rationals import RATIONALS
from .row import Row, polynomial_values
from .values import Polynomial


class Doubles(Row):
    """``mantissas * 2**exponents``, where a mantissa is 0 or in ``[1/2, 1)``. It has no numerators.

    The entries run along the last axis. An axis before it holds a batch of rows.
    """

    def __init__(self, mantissas: np.ndarray, exponents: np.ndarray, roundings: float) -> None:
        check_time()
        self.mantissas, self.exponents, self.roundings = mantissas, exponents, roundings

    @classmethod
    def scaled(cls, values: np.ndarray, exponents: np.ndarray | int, roundings: float) -> Doubles:
        """The numbers ``values * 2**exponents``."""
        mantissas, shifts = np.frexp(values)
        exponents = np.where(values == 0, ZERO_EXPONENT, shifts.astype(np.int64) + exponents)
        return cls(mantissas, exponents, roundings)

    @classmethod
    def of_kernel(cls, result: tuple[np.ndarray, np.ndarray], roundings: float) -> Doubles:
        """`scaled`, from the values and exponents that a kernel returns."""
        return cls.scaled(*result, roundings)

    @classmethod
    def of(cls, values: Iterable[Value]) -> Doubles:
        """Round some balls. Their radii count as roundings."""
        if isinstance(values, Doubles):
            return values
        balls = [arb(value) for value in values]
        errors = np.array([float(x.rad() / x.lower()) for x in balls if not x.is_zero()])
        is_positive = np.all(errors >= 0) and not any(x < 0 for x in balls)
        worst = float(errors.max(initial=0)) if is_positive else math.inf
        pairs = [tuple(map(int, ball.mid().man_exp())) for ball in balls]
        mantissas = np.array([m / (1 << m.bit_length()) for m, _ in pairs])
        exponents = np.array([e + m.bit_length() for m, e in pairs], np.int64)
        return cls.scaled(mantissas, exponents, 1 + 1.001 * worst * 2.0**53)

    @classmethod
    def joined(cls, parts: list[Doubles]) -> Doubles:
        """One part after the other."""
        return cls(
            np.concatenate([part.mantissas for part in parts], axis=-1),
            np.concatenate([part.exponents for part in parts], axis=-1),
            max(part.roundings for part in parts),
        )

    @property
    def arrays(self) -> tuple[np.ndarray, np.ndarray]:
        """The mantissas and the exponents, as a kernel takes them."""
        return np.ascontiguousarray(self.mantissas), np.ascontiguousarray(self.exponents)

    def values(self) -> np.ndarray:
        """As plain doubles, which may underflow."""
        with np.errstate(under="ignore"):
            return np.ldexp(self.mantissas, np.maximum(self.exponents, -2000).astype(np.int32))

    def logs(self) -> np.ndarray:
        """The natural logarithms."""
        with np.errstate(divide="ignore"):
            return np.log(self.mantissas) + self.exponents * math.log(2)

    def __len__(self) -> int:
        return self.mantissas.shape[-1]

    def __iter__(self) -> Iterator[arb]:
        """Balls around the true values; ``-log(1 - u)`` is under ``1.001 u``."""
        error = arb(1, (arb(self.roundings) * 2.0**-53 * 1.001).expm1())
        integers = (self.mantissas * 2.0**53).astype(np.int64).tolist()
        for integer, exponent in zip(integers, (self.exponents - 53).tolist(), strict=True):
            yield arb((integer, exponent) if integer else 0) * error

    def __getitem__(self, k: int) -> arb:
        return next(iter(self.pick(slice(k, k + 1))), arb(0))

    def pick(self, index: np.ndarray | slice) -> Doubles:
        return Doubles(self.mantissas[..., index], self.exponents[..., index], self.roundings)

    def placed(self, places: slice, length: int) -> Doubles:
        shape = (*self.mantissas.shape[:-1], length)
        mantissas, exponents = np.zeros(shape), np.full(shape, ZERO_EXPONENT)
        mantissas[..., places], exponents[..., places] = self.mantissas, self.exponents
        return Doubles(mantissas, exponents, self.roundings)

    def reduced(self) -> Doubles:
        return self

    def _paired(self, other: Row | Value) -> tuple[Doubles, Doubles]:
        """Both operands as doubles, and two rows cut to the shorter."""
        if not isinstance(other, Row):
            return self, Doubles.of([other])
        length = min(len(self), len(other))
        return self.head(length), Doubles.of(other).head(length)

    def __mul__(self, other: Row | Value) -> Doubles:
        a, b = self._paired(other)
        roundings = a.roundings + b.roundings + 1
        return Doubles.scaled(a.mantissas * b.mantissas, a.exponents + b.exponents, roundings)

    def __truediv__(self, other: Row) -> Doubles:
        """Entry by entry; 0 where the divisor is 0."""
        a, b = self._paired(other)
        quotients = a.mantissas / np.where(b.mantissas == 0, np.inf, b.mantissas)
        return Doubles.scaled(quotients, a.exponents - b.exponents, a.roundings + b.roundings + 1)

    def __add__(self, other: Row) -> Doubles:
        length = max(len(self), len(other))
        a, b = self.head(length), Doubles.of(other).head(length)
        return Doubles.of_kernel(
            kernels.add(*a.arrays, *b.arrays), max(a.roundings, b.roundings) + 1
        )

    def summed(self, axis: int) -> Doubles:
        """The sums along an axis of a batch. Underflow beside the largest term is one rounding."""
        peaks = self.exponents.max(axis=axis, keepdims=True)
        sums = Doubles(self.mantissas, self.exponents - peaks, 0).values().sum(axis=axis)
        return Doubles.scaled(
            sums, peaks.squeeze(axis), self.roundings + self.exponents.shape[axis]
        )

    def cumulative(self) -> Doubles:
        return Doubles.of_kernel(kernels.running_sums(*self.arrays), self.roundings + len(self))

    def convolve(self, other: Row, length: int | None = None, start: int = 0) -> Doubles:
        a, b = self, Doubles.of(other)
        full = len(a) + len(b) - 1 - start
        length = min(length or full, full)
        mantissas, exponents, roundings = kernels.convolve(*a.arrays, *b.arrays, start, length)
        return Doubles(mantissas, exponents, a.roundings + b.roundings + roundings)


@dataclass(frozen=True)
class Floats(Balls):
    """Balls, whose rows are `Doubles`."""

    in_doubles = True

    def row(self, values: Iterable[Value]) -> Doubles:
        return Doubles.of(values if isinstance(values, Row) else map(self.number, values))

    def mixtures(self, weights: list[list[Value]], rows: list[Row]) -> list[Row]:
        doubles = [*map(Doubles.of, rows)]
        mantissas, exponents = (
            np.array([x.mantissas for x in doubles]),
            np.array([x.exponents for x in doubles]),
        )
        roundings = max(x.roundings for x in doubles) + 1
        return [
            Doubles.scaled(
                line.mantissas[:, None] * mantissas,
                line.exponents[:, None] + exponents,
                roundings + line.roundings,
            ).summed(0)
            for line in map(self.row, weights)
        ]

    def values(self, polynomial: Polynomial, places: range) -> Doubles:
        return Doubles.scaled(rounded_values(polynomial, places), 0, 1)

    def running(self, ratios: Iterable[Value]) -> Doubles:
        return self.row(super().running(ratios))

    def running_product(self, polynomial: Polynomial, places: range) -> Doubles:
        """Each factor is rounded, and so is each product."""
        products = kernels.running_products(rounded_values(polynomial, places))
        return Doubles.of_kernel(products, 2 * len(places))


FLOATS = Floats(128, 64)


def rounded_values(polynomial: Polynomial, places: range) -> np.ndarray:
    """The polynomial at consecutive integers, each correctly rounded to a double."""
    row = RATIONALS.row(map(mpq, polynomial))
    integers, denominator = [int(c) for c in row.numerators], int(row.denominator)
    furthest = max(abs(places.start), abs(places.stop))
    if denominator + sum(abs(c) * furthest**i for i, c in enumerate(integers)) < 2**53:
        points = float(places.start) + np.arange(len(places))
        return np.polyval(integers[::-1], points) / denominator  # only the division rounds
    values = polynomial_values(integers, len(places), places.start)
    return (values / denominator).astype(np.float64)
