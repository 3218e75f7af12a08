"""Gauss-Legendre nodes with a proven error, for one integrand or a family of them."""

import functools
import math
from collections.abc import Callable

from flint import acb, arb

from .workspace import working_precision

_ELLIPSES = (2, 3, 5, 9, 17, 65)
_DEGREE_STEP = 6  # few degrees, so that their nodes are seldom computed


def gauss_rule(
    log_bound: Callable[[acb], arb], start: acb, end: acb, nats: float, bits: int
) -> tuple[list[tuple[acb, acb]], arb]:
    """Pairs of a node and its weight on a segment, and a bound on the error of their sum.

    The rule serves each function that is analytic, with a modulus of at most
    ``exp(log_bound(box))``, on every box where that bound is finite. The segment is halved until
    each panel errs by at most ``exp(-nats)``. The nodes have ``bits`` of precision. Where the
    bound need not become finite, the halving would not end, so ``log_bound`` must state its cost.

    Let ``|f| <= M`` inside the ellipse with foci ``±1`` whose half axes add up to ``ρ``. Then the
    Chebyshev coefficients of ``f`` are at most ``2 M ρ**-j``. A rule with ``p`` nodes is exact for
    ``j < 2 p``, and errs by at most 4 on each later Chebyshev polynomial, since both the integral
    and the sum are at most 2. So its error is at most ``8 M ρ**(-2 p) / (1 - 1/ρ)``.
    """
    nodes: list[tuple[acb, acb]] = []
    error, panels = arb(0), [(start, end)]
    while panels:
        a, b = panels.pop()
        middle, half = (a + b) / 2, (b - a) / 2
        degree, panel_error = _degree(log_bound, middle, half, nats)
        if degree > nats / 2 + 2 * _DEGREE_STEP:
            panels += [(a, middle), (middle, b)]
            continue
        nodes += [(middle + half * x, half * weight) for x, weight in _legendre(int(degree), bits)]
        error += panel_error
    return nodes, error


def _degree(
    log_bound: Callable[[acb], arb], middle: acb, half: acb, nats: float
) -> tuple[float, arb]:
    """The fewest nodes for a panel, and their error; none if the whole panel is negligible."""
    whole = log_bound(middle + half * arb(0, 1)) + abs(2 * half).log()
    if whole < -nats:
        return 0, whole.exp()
    best = math.inf, arb(0)
    for rho in _ELLIPSES:
        ellipse = acb(arb(0, 1) * (rho * rho + 1), arb(0, 1) * (rho * rho - 1)) / (2 * rho)
        size = log_bound(middle + half * ellipse) + (abs(half) * 8 * rho / (rho - 1)).log()
        needed = (float(size.upper()) + nats) / (2 * math.log(rho))
        if not needed < best[0]:
            break
        degree = _DEGREE_STEP * max(1, math.ceil(needed / _DEGREE_STEP))
        best = degree, size.upper().exp() / arb(rho) ** (2 * degree)
    return best


@functools.lru_cache(maxsize=256)
def _legendre(degree: int, bits: int) -> list[tuple[arb, arb]]:
    """The nodes and weights of an even degree on ``[-1, 1]``."""
    with working_precision(bits):
        right = [arb.legendre_p_root(degree, j, weight=True) for j in range(degree // 2)]
        return right + [(-x, weight) for x, weight in right]
