"""The types of the numbers in a formula."""

from __future__ import annotations

from typing import Any, Protocol, TypeAlias

import numpy as np

from ..guards.number_types import Parameter, Value

#: Coefficients, from the constant term up.
Polynomial: TypeAlias = tuple[Parameter, ...]
#: A numerator or a denominator: gmpy2's integer, flint's polynomial or flint's ball.
Integral: TypeAlias = Any


class Fractions(Protocol):
    """The part of an arithmetic that holds its values as numerators over denominators."""

    def split(self, value: Value, /) -> tuple[Integral, Integral]: ...
    def ratio(self, numerator: Integral, denominator: Integral, /) -> Value: ...
    def gcd(self, a: Integral, b: Integral, /) -> Integral: ...
    def convolve(self, a: np.ndarray, b: np.ndarray, length: int, /) -> np.ndarray: ...
