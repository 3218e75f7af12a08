"""Products and sums whose length may be a number or a symbol.

A formula written with these functions is evaluated when its sizes are integers, and can be handed
to `proofs_check.prove`, which calls it with symbols in their place.
"""

import functools
import math
from collections.abc import Callable, Hashable
from fractions import Fraction
from numbers import Integral
from typing import Any, TypeAlias

#: A rational, a sympy expression, or one of the prover's terms.
Value: TypeAlias = Any
#: An integer, or one of the prover's terms that stands for one.
Size: TypeAlias = Any

ONE = Fraction(1)

__all__ = ["choose", "factorial", "product", "rising", "total"]


def product(factor: Callable[[Size], Value], first: Size, last: Size) -> Value:
    """The product of ``factor(i)`` for ``i`` from ``first`` to ``last``, both included.

    It is 1 if ``last < first``.

    Examples
    --------
    >>> print(product(lambda i: 2 * i - 1, 1, 4))
    105
    """
    count = last - first + 1
    if isinstance(count, Integral):
        return math.prod((factor(first + i) for i in range(count)), start=ONE)
    return count.product_of(factor, first)


def total(summand: Callable[[Size], Value], first: Size, last: Size) -> Value:
    """The sum of ``summand(i)`` for ``i`` from ``first`` to ``last``, both included.

    It is 0 if ``last < first``.

    Examples
    --------
    >>> print(total(lambda i: choose(4, i), 0, 4))
    16
    """
    count = last - first + 1
    if isinstance(count, Integral):
        return sum(summand(first + i) for i in range(count))
    return count.sum_of(summand, first)


def _by_name(name: str, *arguments: Value) -> Value:
    """The call itself, where a formula is being written out; else ``None``."""
    writer = next((x for x in arguments if hasattr(type(x), "named")), None)
    return None if writer is None else writer.named(name, *arguments)


def _rising(x: Value, n: Size) -> Value:
    return product(lambda i: x + i, 0, n - 1)


_remembered_rising = functools.lru_cache(maxsize=100_000, typed=True)(_rising)


def rising(x: Value, n: Size) -> Value:
    """The rising factorial ``(x)_n = x (x + 1) ... (x + n - 1)``, which is 1 if ``n <= 0``.

    Examples
    --------
    >>> print(rising(Fraction(1, 2), 3))
    15/8
    """
    if isinstance(n, int) and isinstance(x, Hashable):
        return _remembered_rising(x, n)
    if (call := _by_name("rising", x, n)) is not None:
        return call
    return _rising(x, n)


def factorial(n: Size) -> Value:
    """``n! = (1)_n``, as a fraction, so that a quotient of factorials stays exact.

    Examples
    --------
    >>> print(factorial(3) / factorial(4))
    1/4
    """
    if not isinstance(n, int) and (call := _by_name("factorial", n)) is not None:
        return call
    return rising(1, n)


def choose(n: Value, k: Size) -> Value:
    """The binomial coefficient ``n (n - 1) ... (n - k + 1) / k!``, which is 0 if ``k < 0``.

    Examples
    --------
    >>> print(choose(5, 2), choose(5, 6), choose(5, -1))
    10 0 0
    """
    if isinstance(n, int) and isinstance(k, int) and min(n, k) >= 0:
        return Fraction(math.comb(n, k))
    if (call := _by_name("choose", n, k)) is not None:
        return call
    if k < 0:
        return 0 * ONE
    return rising(n - k + 1, k) / factorial(k)
