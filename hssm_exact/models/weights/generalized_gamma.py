"""The weights of the generalized gamma family for ``β > 0``: by a sum, or by integrals.

The sum is ::

    V(n, k) = σ**(k - 1) e**β / Γ(n) Σ_(i < n) C(n - 1, i) (-1)**i β**(i/σ) Γ(k - i/σ, β)

It cancels about ``n`` bits, so it runs at a precision that is raised until its balls are tight.
For large ``n`` the integrals of `gamma_integrals` are cheaper.
"""

import functools
import math

from flint import arb
from gmpy2 import mpq

from ...arithmetic.certified import Balls
from ...arithmetic.interface import Arithmetic
from ...arithmetic.row import Row, objects, polynomial_values
from ...guards import costs
from ...guards.budget import cheapest, foresee
from ...guards.costs import Cost
from ...guards.number_types import Value
from .gamma_integrals import integrals, price_integrals

_SHORT_ROW = 100  # up to here one whole row serves every k


def weight(ar: Arithmetic, sigma: mpq, beta: mpq, n: int, k: int) -> Value:
    """``V(n, k)``."""
    balls = _balls(ar)
    methods = [
        (_price_sum(balls, sigma, beta, n, k), lambda: _by_sum(balls, sigma, beta, n, k)[k]),
        (price_integrals(balls, 1), lambda: _integral(balls, sigma, beta, n, k)),
    ]
    return cheapest(f"a weight at n = {n}", methods, ar.advice)


def weights(ar: Arithmetic, sigma: mpq, beta: mpq, n: int, k_max: int) -> Row:
    """``V(n, k)`` for ``k = 0..k_max``."""
    balls = _balls(ar)

    def by_integrals() -> Row:
        return ar.row([0, *integrals(balls, sigma, beta, n, range(1, k_max + 1))])

    methods = [
        (_price_sum(balls, sigma, beta, n, k_max), lambda: _by_sum(balls, sigma, beta, n, k_max)),
        (price_integrals(balls, k_max), by_integrals),
    ]
    return cheapest(f"the weights at n = {n}", methods, ar.advice)


def _balls(ar: Arithmetic) -> Balls:
    if not isinstance(ar, Balls):
        raise ar.lacks("a weight of the generalized gamma family")
    return ar


def _by_sum(ar: Balls, sigma: mpq, beta: mpq, n: int, k_max: int) -> Row:
    return _alternating(ar, sigma, beta, n, n if n <= _SHORT_ROW else k_max).head(k_max + 1)


@functools.lru_cache(maxsize=256)
def _alternating(ar: Balls, sigma: mpq, beta: mpq, n: int, k_max: int) -> Row:
    """The sum for ``k = 0..k_max``.

    ``Γ(s + 1, β) = s Γ(s, β) + β**s exp(-β)``, and the alternating sum kills the last term with
    all that descends from it: those are polynomials in ``i`` of too low a degree. So from ``k`` to
    ``k + 1`` each term is just multiplied by ``σ k - i``.
    """
    p, q = int(sigma.numerator), int(sigma.denominator)

    def attempt(fine: Balls) -> Row:
        foresee(f"the weights at n = {n}", _price_sum_at(fine.bits, sigma, n, k_max), ar.advice)
        signs = fine.running(mpq(i + 1 - n, i + 1) for i in range(n - 1))
        terms = signs.numerators * objects(_scaled_gammas(fine, sigma, beta, n))
        weights, scale = [arb(0)], 1 / fine.rising(1, n - 1)
        for k in range(1, k_max + 1):
            weights.append(terms.sum() * scale)
            terms, scale = terms * polynomial_values((p * k, -q), n), scale / q
        return fine.row(weights)

    return ar.refine(attempt, _bits_needed(ar, sigma, beta, n, k_max))


def _scaled_gammas(ar: Balls, sigma: mpq, beta: mpq, n: int) -> list[arb]:
    """``e**β β**(1 - s) Γ(s, β)`` at ``s = 1 - i/σ``; if ``σ = p/q``, ``i + p`` gives ``s - q``."""
    b, direct = ar.number(beta), _direct_terms(sigma, n)
    values: list[arb] = []
    for i in range(n):
        s = 1 - i / sigma
        if i < direct:
            values.append(b * b.exp() * b.expint(ar.number(1 - s)))
            continue
        value = values[i - direct]
        for j in range(int(sigma.denominator) - 1, -1, -1):
            value = b * b.exp() * b.expint(1) if s + j == 0 else (value - 1) * b / ar.number(s + j)
        values.append(value)
    return values


@functools.lru_cache(maxsize=4096)
def _integral(ar: Balls, sigma: mpq, beta: mpq, n: int, k: int) -> arb:
    return integrals(ar, sigma, beta, n, range(k, k + 1))[0]


def price(ar: Arithmetic, sigma: mpq, beta: mpq, n: int, k_max: int) -> Cost:
    """Of `weights`."""
    balls = _balls(ar)
    return min(_price_sum(balls, sigma, beta, n, k_max), price_integrals(balls, k_max))


def _price_sum(ar: Balls, sigma: mpq, beta: mpq, n: int, k_max: int) -> Cost:
    if sigma < 1e-9:  # Arb's incomplete gamma functions stall at orders past 1e10
        return Cost(math.inf)
    return _price_sum_at(_bits_needed(ar, sigma, beta, n, k_max), sigma, n, k_max)


def _price_sum_at(bits: int, sigma: mpq, n: int, k_max: int) -> Cost:
    products = _direct_terms(sigma, n) * 2 * bits + 4 * n * min(int(sigma.denominator), 200)
    return costs.numbers(steps=4 * n * k_max, products=products, held=4 * n, width=bits)


def _bits_needed(ar: Balls, sigma: mpq, beta: mpq, n: int, k_max: int) -> int:
    """A first guess at the precision that survives the cancellation."""
    s, b = float(sigma), float(min(beta, 10**100))
    flat = math.log2(2 + b * s / n)  # for large β, neighbouring terms nearly agree
    return int(ar.bits + 64 + n * (1.3 + flat) + k_max * (1.5 - math.log2(max(s, 1e-300))))


def _direct_terms(sigma: mpq, n: int) -> int:
    return min(n, int(sigma.numerator)) if sigma.denominator <= 200 else n
