"""Certified arithmetic: values are Arb balls at one working precision."""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import acb, arb, arb_mat, arb_poly, arb_series
from gmpy2 import mpq

from ..guards import costs
from ..guards.budget import foresee
from ..guards.clock import check_time
from ..guards.number_types import Parameter, Value
from .ball import Ball
from .interface import Arithmetic, Kind, product
from .rationals import RATIONALS
from .row import Row, boxed, objects, polynomial_values
from .values import Polynomial
from .workspace import mpmath_precision, to_arb, working_precision

#: The working precision starts so far above the goal.
GUARD_BITS = 64
_NOISE_BITS = 24  # that rounding may cost the sum of a law's entries
_SHORT_PRODUCT = 200  # up to here, multiplying out is quicker than gamma functions


def accuracy(values: Iterable[Any]) -> float:
    """The least relative accuracy among balls, in bits: infinite for none, or for exact ones."""
    return min((_accuracy(arb(value)) for value in values), default=math.inf)


def _accuracy(value: arb) -> float:
    if not value.is_finite():
        return -math.inf
    return math.inf if value.is_exact() else max(0, value.rel_accuracy_bits())


def up_to(bound: Value) -> arb:
    """A ball around all of ``[0, bound]``: a remainder that is known not to be negative."""
    return arb(0).union(arb(bound).upper())


def within(bound: Value) -> arb:
    """A ball around all of ``[-bound, bound]``."""
    return arb(0, arb(bound).abs_upper())


@dataclass(frozen=True)
class Balls(Arithmetic):
    """Balls at ``bits`` of working precision, on the way to ``goal`` bits of accuracy.

    Use it inside `working_precision`, as the precision loop and `raised` do.
    """

    exact = False
    advice = "use a smaller size, or fewer entries or digits"

    bits: int
    goal: int
    kind: Kind = Kind.IRRATIONAL
    allows_doubles: bool = False

    @property
    def aim(self) -> int:
        """The accuracy that this precision is after: past the goal, once a first try has failed."""
        return max(self.goal, self.bits - GUARD_BITS)

    @property
    def truncation_bits(self) -> int:
        """A mass under ``2**-truncation_bits`` may be left out of a sum, and put in its radius."""
        return self.bits - _NOISE_BITS

    @contextmanager
    def raised(self, bits: int) -> Iterator[Balls]:
        """The same arithmetic at another working precision, for a step that cancels."""
        with working_precision(bits):
            yield Balls(bits, self.goal, self.kind)

    def with_more_bits(self, bits: int) -> AbstractContextManager[Arithmetic]:
        return self.raised(self.bits + bits)

    def refine(self, formula: Callable[[Balls], Row], bits: int) -> Row:
        """Double the precision from ``bits`` until a row without zeros has this one's accuracy."""
        while True:
            with self.raised(bits) as finer:
                row = formula(finer)
            if accuracy(row.numerators) >= self.bits:
                # A radius that follows the precision tells the precision loop that more will help.
                blur = 1 + within(arb(2) ** -self.bits)
                return self.row(+x if x.is_exact() else x * blur for x in map(arb, row.numerators))
            bits *= 2

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        if Kind.ESTIMATE not in self.kind:
            return function(*arguments)
        with mpmath_precision(self.bits):
            return function(*arguments)

    def number(self, value: Value) -> arb:
        if isinstance(value, Ball):
            return value._to_arb()
        return arb(value) if isinstance(value, int | arb) else to_arb(value)

    def split(self, value: Value) -> tuple[arb, int]:
        return self.number(value), 1

    def ratio(self, numerator: Value, denominator: Value) -> arb:
        return arb(numerator) if denominator == 1 else arb(numerator) / denominator

    def gcd(self, a: Value, b: Value) -> int:
        return 1

    def differ(self, a: Value, b: Value) -> bool:
        # An estimate may rest on doubles, whose rounding no radius shows.
        slack = (abs(arb(a)) + abs(arb(b))) * 1e-9 if Kind.ESTIMATE in self.kind else 0
        return bool(abs(arb(a - b)) > slack)

    def difference(self, a: Value, b: Value) -> arb:
        hidden = abs(arb(a)) * arb(2) ** -(self.goal + 3) if Kind.ESTIMATE in self.kind else 0
        return a - b + within(hidden)

    def row(self, values: Iterable[Value]) -> Row:
        return Row(self, objects(map(self.number, values)), 1)

    def running(self, ratios: Iterable[Value]) -> Row:
        products = itertools.accumulate(map(self.number, ratios), operator.mul, initial=arb(1))
        return Row(self, objects(products), 1)

    def values(self, polynomial: Polynomial, places: range) -> Row:
        exact = RATIONALS.row(map(mpq, polynomial))
        integers = polynomial_values([*map(int, exact.numerators)], len(places), places.start)
        return Row(self, integers / boxed(arb(int(exact.denominator))), 1)

    def convolve(self, a: np.ndarray, b: np.ndarray, length: int) -> np.ndarray:
        foresee(
            "a polynomial product",
            costs.ball_polynomials(len(a) + len(b), self.bits),
            self.advice,
            unbroken=True,
        )
        coefficients = (arb_poly(list(a)) * arb_poly(list(b))).coeffs()[:length]
        return objects(coefficients + [arb(0)] * (length - len(coefficients)))

    def matrix_product(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        check_time()
        entries = (arb_mat(a.tolist()) * arb_mat(b.tolist())).entries()
        return objects(entries).reshape(len(a), -1)

    def differences(self, row: Row) -> Row:
        """Entry ``k`` is the sum over ``i`` of ``(-1)**i C(k, i) row[i]``, by one product."""
        inverse_factorials = self.running(arb(1) / k for k in range(1, len(row))).numerators
        terms = row.numerators * inverse_factorials
        terms[1::2] *= -1
        sums = self.convolve(terms, inverse_factorials, len(row))
        return row.with_numerators(sums / inverse_factorials)

    def polynomial_product(self, coefficients: Polynomial, count: int) -> arb:
        """Past a few factors, rising factorials of the roots; the degree is at most two."""
        if count <= _SHORT_PRODUCT:
            return self.number(product(self.values(coefficients, range(count))))
        constant, linear, square = (*map(mpq, coefficients), 0, 0)[:3]
        if not square and not linear:
            return self.number(constant) ** count
        if not square:
            return self.number(linear) ** count * self.rising(mpq(constant, linear), count)
        middle = linear / square / 2
        discriminant = middle**2 - constant / square
        middle = max(middle, 1 - middle - count)  # the same factors backwards, clear of poles
        with self.raised(self.bits + 2 * count.bit_length()):
            offset = acb(self.number(discriminant)).sqrt()
            both = [(self.number(middle) + side).rising(count) for side in (offset, -offset)]
            return self.number(square) ** count * (both[0] * both[1]).real

    def rising(self, x: Parameter, n: int) -> arb:
        if x.denominator == 1 and -n < x <= 0:
            return arb(0)
        if x + n <= 0:  # the same factors backwards, clear of the gamma function's poles
            return (-1) ** (n % 2) * self.rising(1 - x - n, n) if n else arb(1)
        self.foresee(
            "a gamma function", products=min(n, self.bits / 4), width=self.bits, unbroken=True
        )
        with self.raised(self.bits + 2 * n.bit_length() + int(x.numerator).bit_length()):
            return self.number(x).rising(n)

    def rising_series(self, x: Parameter, n: int, length: int) -> Row:
        """For ``x > 0``. A long product is the exponential of a series of log-gammas."""
        if n <= max(_SHORT_PRODUCT, 40 * length):
            return super().rising_series(x, n, length)
        if x < 1:  # keep clear of the pole at 0
            return self.rising_series(x + 1, n - 1, length).convolve(self.row([x, 1]), length)

        def from_log_gamma(ar: Balls) -> Row:
            ar.foresee(
                "a log-gamma series", products=length * ar.bits / 2, width=ar.bits, unbroken=True
            )
            with working_precision(ar.bits, series_terms=length):
                t = arb_series([ar.number(x), 1], prec=length)
                series = ((t + n).lgamma() - t.lgamma()).exp()
            return ar.row(series[k] for k in range(length))

        return self.refine(from_log_gamma, self.bits + 2 * n.bit_length() + 4 * length)

    def expand(self, factors: list[tuple[Value, Value]], length: int) -> np.ndarray:
        polynomials = [arb_poly(list(factor)) for factor in factors] or [arb_poly([1])]
        whole = product(polynomials, lambda a, b: (a * b).truncate(length))
        return objects(whole[k] for k in range(length))

    def gamma_ratio(self, x: Parameter, step: Parameter) -> arb:
        self.foresee("a gamma function", products=self.bits / 8, width=self.bits, unbroken=True)
        return (self.number(x + step).lgamma() - self.number(x).lgamma()).exp()

    def power(self, base: Value, exponent: Parameter) -> arb:
        return self.number(base) ** self.number(exponent)

    def log(self, value: Value) -> arb:
        return self.number(value).log()

    def width(self, n: int, *parameters: Parameter) -> float:
        return self.bits + 256
