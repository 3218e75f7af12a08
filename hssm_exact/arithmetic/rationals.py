"""Exact arithmetic: values are ``mpq``, and long computations stay in ``mpz``."""

import functools
import math
from collections.abc import Iterable

import gmpy2
import numpy as np
from flint import fmpz_mat, fmpz_poly
from gmpy2 import mpq, mpz

from ..guards.arguments import show
from ..guards.clock import check_time
from ..guards.number_types import Parameter, Value
from .interface import Arithmetic, product
from .row import Row, objects, polynomial_values
from .values import Polynomial

_FEW_FACTORS = 16


def _polynomial(coefficients: Iterable[mpz]) -> fmpz_poly:
    return fmpz_poly([int(c) for c in coefficients])


def _coefficients(polynomial: fmpz_poly, length: int) -> np.ndarray:
    return objects(mpz(int(polynomial[k])) for k in range(length))


@functools.lru_cache(maxsize=4096)
def _short_product(coefficients: Polynomial, count: int) -> mpq:
    """Small problems ask for the same few again and again."""
    return mpq(product(polynomial_values([*map(mpq, coefficients)], count)))


def height(value: Parameter) -> int:
    """The bits that a rational takes."""
    return max(value.numerator.bit_length(), value.denominator.bit_length())


class Rationals(Arithmetic):
    """The rational numbers."""

    advice = "ask for digits instead, as in precision=30"

    def number(self, value: Value) -> mpq:
        return mpq(value)

    def split(self, value: mpq) -> tuple[mpz, mpz]:
        return mpz(value.numerator), mpz(value.denominator)

    def ratio(self, numerator: mpz, denominator: mpz) -> mpq:
        return mpq(numerator) if denominator == 1 else mpq(numerator, denominator)

    def gcd(self, a: mpz, b: mpz) -> mpz:
        return gmpy2.gcd(a, b)

    def polynomial_product(self, coefficients: Polynomial, count: int) -> mpq:
        if count <= _FEW_FACTORS:
            return _short_product(tuple(coefficients), count)
        return super().polynomial_product(coefficients, count)

    def convolve(self, a: np.ndarray, b: np.ndarray, length: int) -> np.ndarray:
        if min(len(a), len(b)) <= 4:
            return super().convolve(a, b, length)
        width = (len(a) + len(b)) * sum(max(x.bit_length() for x in side) for side in (a, b))
        self.foresee("an exact polynomial product", products=1, held=8, width=width, unbroken=True)
        return _coefficients(_polynomial(a).mul_low(_polynomial(b), length), length)

    def matrix_product(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        if min(*a.shape, *b.shape) <= _FEW_FACTORS:
            return super().matrix_product(a, b)
        check_time()
        left, right = (fmpz_mat(*x.shape, [*map(int, x.flat)]) for x in (a, b))
        return objects([mpz(int(x)) for x in (left * right).entries()]).reshape(len(a), -1)

    def expand(self, factors: list[tuple[mpz, mpz]], length: int) -> np.ndarray:
        polynomials = [_polynomial(factor) for factor in factors] or [_polynomial([1])]
        whole = product(polynomials, lambda a, b: a.mul_low(b, length))
        return _coefficients(whole, min(length, len(factors) + 1))

    def differences(self, row: Row) -> Row:
        """Entry ``k`` is the sum over ``i`` of ``(-1)**i C(k, i) row[i]``.

        With ``n`` the last index, the generating function of the result is
        ``(1 - x)**(-n - 1)`` times the sum of ``row[i] (-x)**i (1 - x)**(n - i)``: a Taylor shift
        and one product, on numbers only ``n`` bits longer than the input.
        """
        length = len(row)
        width = 2 * length * (length + max(x.bit_length() for x in row.numerators))
        self.foresee("an exact polynomial product", products=3, width=width, unbroken=True)
        signed = row.numerators.copy()
        signed[1::2] *= -1
        shifted = _polynomial(signed[::-1])(fmpz_poly([-1, 1]))
        inner = fmpz_poly([shifted[length - 1 - k] for k in range(length)])
        series = _polynomial(gmpy2.comb(length - 1 + k, k) for k in range(length))
        return row.with_numerators(_coefficients(inner.mul_low(series, length), length))

    def gamma_ratio(self, x: mpq, step: mpq) -> mpq:
        if step.denominator != 1:
            raise self.lacks("a ratio of gamma functions")
        return self.rising(x, int(step)) if step >= 0 else 1 / self.rising(x + step, -int(step))

    def power(self, base: mpq, exponent: mpq) -> mpq:
        base, degree = mpq(base), int(exponent.denominator)
        if base in (0, 1):
            return base if exponent else mpq(1)
        if degree <= height(base):
            (above, whole), (below, too) = (gmpy2.iroot(x, degree) for x in self.split(base))
            if whole and too:
                self.foresee("a power", products=2, width=height(base) * abs(float(exponent)))
                return mpq(above, below) ** int(exponent.numerator)
        raise self.lacks(f"({show(base)})**({show(exponent)})")

    def log(self, value: mpq) -> mpq:
        if value != 1:
            raise self.lacks("a logarithm")
        return mpq(0)

    def width(self, n: int, *parameters: Parameter) -> float:
        return 64 + n * (math.log2(n + 1) + sum(map(height, parameters)))


RATIONALS = Rationals()


def are_moderate(*parameters: mpq) -> bool:
    """Whether compiled kernels can take these: not huge, and so short that no sum underflows."""
    return all(height(x) <= 300 and (x == 0 or 2**-100 < abs(x) < 2**100) for x in parameters)
