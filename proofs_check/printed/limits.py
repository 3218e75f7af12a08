"""The limits of Section 4.2, in mpmath."""

from typing import Any

import mpmath
from mpmath import gamma as Γ

#: Discount and concentration at the top, then at the bottom.
Parameters = tuple[Any, Any, Any, Any]


def gnedin_constant(gamma: Any, zeta: Any) -> Any:
    """``c_(γ,ζ)``; 0 at ``γ = 0``, where ``Γ(γ)`` has a pole."""
    root = mpmath.sqrt(gamma**2 - 4 * zeta)
    return mpmath.re(Γ(1 + (gamma + root) / 2) * Γ(1 + (gamma - root) / 2) * mpmath.rgamma(gamma))


def gnedin_rho(gamma: Any, zeta: Any, m: int) -> Any:
    """Example 3."""
    product = mpmath.fprod(i * i - gamma * i + zeta for i in range(1, m))
    return gnedin_constant(gamma, zeta) * product / (mpmath.factorial(m) * mpmath.factorial(m - 1))


def hierarchical_gnedin(top: tuple[Any, Any], bottom: tuple[Any, Any], k: int, terms: int) -> Any:
    """Proposition 11, first part, with the series cut after ``terms`` terms."""
    (gamma0, zeta0), (gamma1, zeta1) = top, bottom
    series, product = mpmath.mpf(0), mpmath.mpf(1)
    for m in range(1, k + terms):
        if m >= k:
            series += (
                mpmath.rf(gamma0, m - k)
                / (mpmath.factorial(k - 1) * mpmath.factorial(m - k))
                * product
            )
        product *= mpmath.mpf(m * m - gamma1 * m + zeta1) / (m * m + gamma0 * m + zeta0)
    front = mpmath.fprod(i * i - gamma0 * i + zeta0 for i in range(1, k))
    return gnedin_constant(gamma1, zeta1) / mpmath.factorial(k) * front * series


def diversity_moment(sigma: Any, theta: Any, p: Any) -> Any:
    """``E[S**p]`` for the tilted Mittag-Leffler law."""
    return Γ(theta + 1) / Γ(theta / sigma + 1) * Γ(p + theta / sigma + 1) / Γ(theta + p * sigma + 1)


def scale(parameters: Parameters, n: int) -> Any:
    """``d_n`` of Proposition 12."""
    sigma0, _, sigma1, _ = parameters
    if sigma0 and sigma1:
        return mpmath.mpf(n) ** (sigma0 * sigma1)
    if sigma0:
        return mpmath.log(n) ** sigma0
    return sigma1 * mpmath.log(n) if sigma1 else mpmath.log(mpmath.log(n))


def expanded_scale(parameters: Parameters, n: int, with_missing_factor: bool) -> Any:
    """Proposition 9's ``n**(σ₀ σ₁) L₀(n**σ₁ L₁(n))``, where ``L`` is 1, or log for a Dirichlet."""
    sigma0, _, sigma1, _ = parameters
    slow = 1 if sigma1 else mpmath.log(n)
    printed = mpmath.mpf(n) ** (sigma0 * sigma1) * (
        1 if sigma0 else mpmath.log(mpmath.mpf(n) ** sigma1 * slow)
    )
    return printed * slow**sigma0 if with_missing_factor else printed


def asymptotic_moment(parameters: Parameters, n: int, r: Any) -> Any:
    """Corollary 4."""
    sigma0, theta0, sigma1, theta1 = parameters
    if sigma0 and sigma1:
        both = diversity_moment(sigma0, theta0, r) * diversity_moment(sigma1, theta1, r * sigma0)
        return mpmath.mpf(n) ** (r * sigma0 * sigma1) * both
    if sigma0:
        return (
            mpmath.log(n) ** (r * sigma0)
            * theta1 ** (r * sigma0)
            * diversity_moment(sigma0, theta0, r)
        )
    if sigma1:
        return mpmath.log(n) ** r * (sigma1 * theta0) ** r
    return theta0**r * mpmath.log(mpmath.log(n)) ** r
