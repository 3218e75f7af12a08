"""Section 2.1 and the closed forms of Section 4.1."""

import functools
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any

Sizes = Sequence[int]
EPPF = Callable[[Sizes], Any]
ONE = Fraction(1)


@functools.lru_cache(maxsize=100_000, typed=True)
def rising(x: Any, n: int) -> Any:
    """``(x)_n``."""
    return math.prod((x + i for i in range(n)), start=ONE)


def gibbs(sigma: Any, weight: Callable[[int, int], Any]) -> EPPF:
    """The product form."""
    return lambda sizes: (
        weight(sum(sizes), len(sizes)) * math.prod(rising(1 - sigma, c - 1) for c in sizes)
    )


def pitman_yor_weight(sigma: Any, theta: Any, n: int, k: int) -> Any:
    """Example 1."""
    return math.prod(theta + i * sigma for i in range(1, k)) / rising(theta + 1, n - 1)


def pitman_yor(sigma: Any, theta: Any) -> EPPF:
    """Example 1."""
    return gibbs(sigma, lambda n, k: pitman_yor_weight(sigma, theta, n, k))


def pitman_yor_predictive(sigma: Any, theta: Any, sizes: Sizes, n: int) -> list[Any]:
    """``ω_(n,c)`` for each block, then ``ν_n``."""
    return [*((c - sigma) / (theta + n) for c in sizes), (theta + sigma * len(sizes)) / (theta + n)]


def ewens(theta: Any) -> EPPF:
    """Example 1."""
    return lambda sizes: (
        theta ** len(sizes)
        / rising(theta, sum(sizes))
        * math.prod(math.factorial(c - 1) for c in sizes)
    )


def finite_mixture_weight(sigma: Any, rho: Mapping[int, Any], n: int, k: int) -> Any:
    """Example 2, with its ratios of gamma functions as rising factorials."""
    terms = (
        rising(m - k + 1, k - 1) / rising(-sigma * m + 1, n - 1) * p
        for m, p in rho.items()
        if m >= k
    )
    return (-sigma) ** (k - 1) * sum(terms)


def finite_mixture(sigma: Any, rho: Mapping[int, Any]) -> EPPF:
    """Example 2."""
    return gibbs(sigma, lambda n, k: finite_mixture_weight(sigma, rho, n, k))


def gnedin_predictive(gamma: Any, zeta: Any, sizes: Sizes) -> list[Any]:
    """Example 3."""
    n, k = sum(sizes), len(sizes)
    whole = n * n + gamma * n + zeta
    return [*((c + 1) * (n - k + gamma) / whole for c in sizes), (k * k - gamma * k + zeta) / whole]


def gnedin_weight(gamma: Any, zeta: Any, n: int, k: int) -> Any:
    """``ν_(n,k)`` of Section 4.1."""
    top = rising(gamma, n - k) * math.prod(i * i - gamma * i + zeta for i in range(1, k))
    return top / math.prod(m * m + gamma * m + zeta for m in range(1, n))


def gnedin(gamma: Any, zeta: Any) -> EPPF:
    """Example 3."""
    return gibbs(-1, lambda n, k: gnedin_weight(gamma, zeta, n, k))


def gnedin_count(gamma: Any, zeta: Any, n: int, k: int) -> Any:
    """``q_n(k)`` of Section 4.1."""
    return math.comb(n - 1, k - 1) * math.perm(n, n - k) * gnedin_weight(gamma, zeta, n, k)


def stirling(sigma: Any, n: int, k: int) -> Any:
    """The alternating sum, for ``σ ≠ 0``."""
    terms = ((-1) ** i * math.comb(k, i) * rising(-i * sigma, n) for i in range(1, k + 1))
    return sum(terms) / (sigma**k * math.factorial(k))


def predictive(eppf: EPPF, sizes: Sizes) -> list[Any]:
    """The ratios that define ``ω`` for each block, then ``ν``."""
    if not sizes:
        return [ONE]
    grown = [[*sizes[:c], sizes[c] + 1, *sizes[c + 1 :]] for c in range(len(sizes))]
    return [eppf(after) / eppf(sizes) for after in (*grown, [*sizes, 1])]


def kingman(weights: Sequence[Any], sizes: Sizes) -> Any:
    """The EPPF of fixed weights: a sum over ordered tuples of distinct indices (Section 2.2)."""
    tuples = itertools.permutations(weights, len(sizes))
    return sum((math.prod(q**c for q, c in zip(qs, sizes, strict=True)) for qs in tuples), 0 * ONE)
