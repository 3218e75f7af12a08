"""What a formula may ask of the arithmetic that it runs in.

A formula takes an `Arithmetic`, called ``ar`` throughout, lifts its parameters with
``ar.number``, and goes on with ``+ - * /`` and the methods here. The same code then gives
rationals, rational functions or balls.
"""

from __future__ import annotations

import enum
import itertools
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any, TypeVar, cast

import numpy as np
from gmpy2 import mpfr

from ..guards import costs
from ..guards.arguments import is_symbolic, read_number
from ..guards.budget import foresee
from ..guards.clock import check_time, timed
from ..guards.errors import NotRationalError
from ..guards.number_types import Parameter, Value
from .ball import Ball
from .row import Row, objects, polynomial_values
from .values import Integral, Polynomial

_Factor = TypeVar("_Factor")


class Kind(enum.Flag):
    """What is known about a value before it is computed. Kinds combine with ``|``."""

    RATIONAL = 0
    IRRATIONAL = enum.auto()
    ESTIMATE = enum.auto()
    SYMBOLIC = enum.auto()
    #: An estimate that rests on doubles, so that no working precision gives it more digits.
    DOUBLES = enum.auto()

    @classmethod
    def of(cls, *parameters: Parameter) -> Kind:
        """The kind of a rational function of ``parameters``."""
        return cls.SYMBOLIC if any(map(is_symbolic, parameters)) else cls.RATIONAL


class Escalation(Exception):
    """A user's function returned a value of another kind; the evaluation starts again."""

    def __init__(self, kind: Kind) -> None:
        self.kind = kind


def product(factors: Iterable[_Factor], multiply: Callable[..., _Factor] = operator.mul) -> _Factor:
    """The product, by a balanced tree, so that long numbers meet others of their length."""
    items = list(factors) or [cast(_Factor, 1)]
    if len(items) <= 2:
        return multiply(*items) if len(items) == 2 else items[0]
    half = len(items) // 2
    first, second = product(items[:half], multiply), product(items[half:], multiply)
    check_time()
    return multiply(first, second)


class Arithmetic(ABC):
    """The operations that differ between rationals, rational functions and balls."""

    #: Whether there is no rounding, so that cancellation is harmless.
    exact = True
    #: Whether rows are `Doubles`.
    in_doubles = False
    #: Whether a long sum may run in `Doubles`, with their roundings in its radius.
    allows_doubles = False
    kind = Kind.RATIONAL
    advice = ""

    @abstractmethod
    def number(self, value: Value) -> Value:
        """Lift an integer or a parameter."""

    @property
    def can_truncate(self) -> bool:
        """Whether a radius can stand for mass that a sum leaves out. An estimate's cannot."""
        return not (self.exact or self.in_doubles or Kind.ESTIMATE in self.kind)

    def with_more_bits(self, bits: int) -> AbstractContextManager[Arithmetic]:
        """For a block that cancels about so many ``bits``. Exact work needs none."""
        return nullcontext(self)

    def lacks(self, what: str) -> NotRationalError:
        """The error for a value that only balls can hold."""
        if Kind.SYMBOLIC in self.kind:
            return NotRationalError(f"{what} has no symbolic form here; {self.advice}")
        return NotRationalError(f"{what} is not rational; {self.advice}")

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Call a user's function, at the working precision if it computes with mpmath."""
        return function(*arguments)

    def ask(self, name: str, function: Callable[..., Any], *arguments: Any) -> Value:
        """`lift` what a user's function returns."""
        return self.lift(
            f"{name}({', '.join(map(str, arguments))})", self.call(function, *arguments)
        )

    def lift(self, name: str, value: Any) -> Value:
        """A user's number of any type. A rounded one makes the result an estimate."""
        check_time()
        rounded = isinstance(value, float | np.floating | mpfr) or hasattr(value, "_mpf_")
        rounded = rounded and not (is_symbolic(value) and not value.is_Float)
        doubles = Kind.DOUBLES if isinstance(value, float | np.floating) else Kind.RATIONAL
        if isinstance(value, Ball):
            kind = Kind.IRRATIONAL
        else:
            value = read_number(int(value) if isinstance(value, bool | np.bool_) else value, name)
            kind = (Kind.ESTIMATE if rounded else Kind.of(value)) | doubles
        if kind not in self.kind:
            raise Escalation(kind)
        return self.number(value)

    @abstractmethod
    def split(self, value: Value) -> tuple[Integral, Integral]:
        """A numerator and a denominator, in the ring where this arithmetic is fastest."""

    @abstractmethod
    def ratio(self, numerator: Integral, denominator: Integral) -> Value:
        """The inverse of `split`."""

    @abstractmethod
    def gcd(self, a: Integral, b: Integral) -> Integral:
        """A common divisor of two ring elements."""

    def is_zero(self, value: Value) -> bool:
        """Whether ``value`` is known to be zero."""
        return bool(value == 0)

    def is_negative(self, value: Value) -> bool:
        """Whether ``value`` is known to be negative."""
        return bool(value < 0)

    def differ(self, a: Value, b: Value) -> bool:
        """Whether two values are known to be unequal."""
        return not self.is_zero(a - b)

    def difference(self, a: Value, b: Value) -> Value:
        """``a - b``. In an estimate, the errors that ``a`` and ``b`` hide go into its radius."""
        return a - b

    def finite_if(self, condition: object, value: Value) -> Value:
        """``value``, as a part of a result that is infinite unless a sympy ``condition`` holds."""
        raise self.lacks("a value that depends on a condition")

    def row(self, values: Iterable[Value]) -> Row:
        """The values over one denominator."""
        pairs = [self.split(value) for value in timed(values)]
        common = self.split(self.number(1))[1]
        for _, denominator in reversed(pairs):
            if denominator != common:
                common = common * (denominator // self.gcd(common, denominator))
        return Row(self, objects(above * (common // below) for above, below in pairs), common)

    def running(self, ratios: Iterable[Value]) -> Row:
        """The row ``1, r0, r0 r1, ...``, without a gcd."""
        one = self.split(self.number(1))[0]
        pairs = [self.split(ratio) for ratio in ratios]
        firsts = itertools.accumulate((above for above, _ in pairs), operator.mul, initial=one)
        rests = objects(
            itertools.accumulate((below for _, below in pairs[::-1]), operator.mul, initial=one)
        )
        return Row(self, objects(firsts) * rests[::-1], rests[-1])

    def values(self, polynomial: Polynomial, places: range) -> Row:
        """A polynomial in the parameters, at consecutive integers. A root gives a true zero."""
        row = self.row(map(self.number, polynomial))
        return row.with_numerators(
            polynomial_values(list(row.numerators), len(places), places.start)
        )

    def running_product(self, polynomial: Polynomial, places: range) -> Row:
        """`running`, over the `values` of a polynomial."""
        return self.running(self.values(polynomial, places))

    def convolve(self, a: np.ndarray, b: np.ndarray, length: int) -> np.ndarray:
        """The first ``length`` coefficients of the product of two polynomials over the ring."""
        return np.convolve(a, b)[:length]

    def matrix(self, rows: Sequence[Row], width: int) -> tuple[np.ndarray, Integral]:
        """Rows cut or filled to one ``width``, as numerators over one denominator."""
        scales = self.row(1 / self.ratio(x.denominator, 1) for x in rows)
        numerators = np.array([x.head(width).numerators for x in rows])
        return numerators * scales.numerators[:, None], scales.denominator

    def matrix_product(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """The product of two matrices over the ring."""
        return np.array([line @ b for line in timed(a)])

    def mixtures(self, weights: list[list[Value]], rows: list[Row]) -> list[Row]:
        """For each list of ``weights``, the sum of the equally long ``rows`` times them."""
        left, above = self.matrix([self.row(map(self.number, x)) for x in weights], len(rows))
        right, below = self.matrix(rows, len(rows[0]))
        return [Row(self, line, above * below) for line in self.matrix_product(left, right)]

    def polynomial_product(self, coefficients: Polynomial, count: int) -> Value:
        """``p(0) p(1) ... p(count - 1)`` for the polynomial with these coefficients."""
        width = self.width(count, *coefficients) * max(1, len(coefficients) - 1)
        self.foresee(f"a product of {count} factors", products=4, width=width)
        self.foresee(f"a product of {count} factors", steps=4 * count, held=count, width=64)
        values = self.values(coefficients, range(count))
        return self.ratio(product(values.numerators), values.denominator**count)

    def rising(self, x: Parameter, n: int) -> Value:
        """``x (x + 1) ... (x + n - 1)`` for a parameter ``x``."""
        return self.polynomial_product((x, 1), n)

    def rising_series(self, x: Parameter, n: int, length: int) -> Row:
        """The first ``length`` coefficients in ``t`` of the rising factorial of ``x + t``."""
        held = min(length, n + 1)
        self.foresee(f"a product of {n} factors", products=8, width=held * self.width(n, x))
        self.foresee(f"a product of {n} factors", steps=50 * n, held=3 * n, width=64)
        p, q = self.split(self.number(x))
        factors = [(p + j * q, q) for j in range(n)]
        return Row(self, self.expand(factors, length), q**n).head(length)

    def expand(self, factors: list[tuple[Integral, Integral]], length: int) -> np.ndarray:
        """The first ``length`` coefficients of a product of linear polynomials over the ring."""
        polynomials = [objects(factor) for factor in factors] or [self.row([1]).numerators]
        return product(polynomials, lambda a, b: self.convolve(a, b, length))

    @abstractmethod
    def gamma_ratio(self, x: Parameter, step: Parameter) -> Value:
        """``Γ(x + step) / Γ(x)`` for parameters."""

    @abstractmethod
    def power(self, base: Value, exponent: Parameter) -> Value:
        """A value that is not negative, to the power of a parameter."""

    @abstractmethod
    def log(self, value: Value) -> Value:
        """The natural logarithm."""

    @abstractmethod
    def width(self, n: int, *parameters: Parameter) -> float:
        """About how many bits a product of ``n`` factors, linear in the parameters, takes."""

    def foresee(self, what: str, *, unbroken: bool = False, **work: float) -> None:
        """`budget.foresee`, for ``work`` as `costs.numbers` takes it."""
        foresee(what, costs.numbers(**work), self.advice, unbroken=unbroken)
