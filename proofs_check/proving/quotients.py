"""Rational functions over the rationals.

The prover takes polynomials apart with sympy. But most of its time goes into greatest common
divisors and factoring, so those are left to flint.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any, TypeAlias

import sympy
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx
from sympy.polys.rings import PolyElement

#: sympy's polynomial.
Polynomial: TypeAlias = Any


def _to_flint(polynomial: Polynomial) -> fmpq_mpoly:
    context = fmpq_mpoly_ctx.get(("x", polynomial.ring.ngens), "lex")
    terms = {powers: fmpq(int(c.numerator), int(c.denominator)) for powers, c in polynomial.items()}
    return context.from_dict(terms)


def _to_sympy(ring: Any, polynomial: fmpq_mpoly) -> Polynomial:
    return ring.from_dict({tuple(map(int, x)): _rational(c) for x, c in polynomial.terms()})


def _rational(number: fmpq) -> Any:
    return sympy.QQ(int(number.p), int(number.q))


@functools.lru_cache(maxsize=10_000)
def factors(polynomial: Polynomial) -> tuple[Any, list[tuple[Polynomial, int]]]:
    """A rational constant, and the irreducible factors with their powers."""
    constant, found = _to_flint(polynomial).factor()
    return _rational(constant), [(_to_sympy(polynomial.ring, x), int(times)) for x, times in found]


class Quotients:
    """The rational functions of some symbols. Calling it lifts a number or a polynomial."""

    def __init__(self, symbols: Sequence[sympy.Symbol]) -> None:
        self.ring = sympy.ring(symbols, sympy.QQ)[0]
        self._one = _to_flint(self.ring.one)
        self.zero, self.one = self(0), self(1)

    def __call__(self, value: object) -> Quotient:
        if isinstance(value, Quotient):
            return value
        polynomial = value if isinstance(value, PolyElement) else self.ring(value)
        return Quotient(self, _to_flint(polynomial), self._one)


class Quotient:
    """A ratio of two polynomials in lowest terms, whose denominator is monic."""

    def __init__(self, field: Quotients, above: fmpq_mpoly, below: fmpq_mpoly) -> None:
        if below.is_zero():
            raise ZeroDivisionError("division by a rational function that is zero")
        common = below.gcd(above) * below.leading_coefficient()
        self.field, self._above, self._below = field, above / common, below / common

    @functools.cached_property
    def numer(self) -> Polynomial:
        """The numerator."""
        return _to_sympy(self.field.ring, self._above)

    @functools.cached_property
    def denom(self) -> Polynomial:
        """The denominator."""
        return _to_sympy(self.field.ring, self._below)

    def as_expr(self) -> sympy.Expr:
        """As a sympy expression, in factors."""
        sides = map(factors, (self.numer, self.denom))
        above, below = (
            sympy.Mul(sympy.QQ.to_sympy(constant), *(x.as_expr() ** times for x, times in found))
            for constant, found in sides
        )
        return above / below

    def at(self, values: Sequence[Quotient]) -> Quotient:
        """With a polynomial, perhaps of another field, in the place of each symbol."""
        polynomials = [value._above for value in values]
        above, below = (
            side.compose(*polynomials, ctx=polynomials[0].context())
            for side in (self._above, self._below)
        )
        return Quotient(values[0].field, above, below)

    @property
    def length(self) -> int:
        """The number of monomials, above and below."""
        return len(self._above) + len(self._below)

    def __bool__(self) -> bool:
        return not self._above.is_zero()

    def __add__(self, value: object) -> Quotient:
        other = self.field(value)
        common = self._below.gcd(other._below)
        mine, theirs = self._below / common, other._below / common
        return Quotient(
            self.field, self._above * theirs + other._above * mine, self._below * theirs
        )

    def __mul__(self, value: object) -> Quotient:
        other = self.field(value)
        return Quotient(self.field, self._above * other._above, self._below * other._below)

    def __truediv__(self, value: object) -> Quotient:
        other = self.field(value)
        return Quotient(self.field, self._above * other._below, self._below * other._above)

    def __pow__(self, exponent: int) -> Quotient:
        whole = Quotient(self.field, self._above ** abs(exponent), self._below ** abs(exponent))
        return whole if exponent >= 0 else self.field.one / whole

    def __neg__(self) -> Quotient:
        return self * -1

    def __sub__(self, value: object) -> Quotient:
        return self + -self.field(value)
