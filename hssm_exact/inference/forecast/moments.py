"""The moments of the number of new blocks at a Pitman-Yor level, in closed form.

Given ``M`` items and ``T`` more, each rising or falling moment is a function of ``M + T`` over the
same function of ``M``. So its mean over the `Arrivals` is one product of polynomials. The caller
adds the mass that those omit to the radius.
"""

import math

import numpy as np

from ...arithmetic.interface import Arithmetic
from ...arithmetic.row import Row, objects
from ...combinatorics.moments import from_newton_basis
from ...guards.number_types import Value
from ...levels.pitman_yor import PitmanYorLevel
from .arrivals import Arrivals


def new_block_moments(
    ar: Arithmetic, level: PitmanYorLevel, k: int, arrivals: Arrivals, order: int
) -> list[Value]:
    """``E[J**r]`` over the parts of ``arrivals``, for ``r = 0..order``; ``J`` counts new blocks."""
    moments = _dirichlet_moments if level.sigma == 0 else _discounted_moments
    arrivals, error = (arrivals, 1) if ar.exact else arrivals.midpoints()
    return [x * error for x in moments(ar, level, k, arrivals, order)]


def _discounted_moments(
    ar: Arithmetic, level: PitmanYorLevel, k: int, arrivals: Arrivals, order: int
) -> list[Value]:
    """``E[(a + J)_p] = (a)_p Π (1 + p σ / (θ + i))`` over ``M <= i < M + T``; ``a = θ/σ + K``."""
    base, a = arrivals.before.start, level.theta / level.sigma + k

    def products(p: int, places: range) -> Row:
        x, skipped = level.theta + base, places.start - base
        first = ar.rising(x + p * level.sigma, skipped) / ar.rising(x, skipped)
        ratios = (1 + ar.number(p * level.sigma) / ar.number(level.theta + i) for i in places[:-1])
        return ar.running(ratios) * first

    rising = []
    for p in range(order + 1):
        if k + p > (level.most_blocks or k + p):
            rising.append(ar.number(0))
            continue
        inverses = ar.row(1 / x for x in products(p, arrivals.before))
        rising.append(ar.rising(a, p) * arrivals.expect(inverses, products(p, arrivals.after)))
    return from_newton_basis(rising, [ar.number(-a - p) for p in range(order)])


def _dirichlet_moments(
    ar: Arithmetic, level: PitmanYorLevel, k: int, arrivals: Arrivals, order: int
) -> list[Value]:
    """``E[(1 + t / θ)**J] = Π (1 + t / (θ + i))`` over ``M <= i < M + T``, as a series in ``t``."""
    base = arrivals.before.start

    def series(places: range) -> list[np.ndarray]:
        first = ar.rising_series(level.theta + base, places.start - base, order + 1)
        steps = objects(1 / ar.number(level.theta + i) for i in places[:-1])
        terms = [objects([ar.number(1)] * len(places))]
        for p in range(1, order + 1):
            terms.append(np.cumsum(objects([first[p] / first[0], *(terms[-1][:-1] * steps)])))
        return terms

    below, above = series(arrivals.before), [ar.row(x) for x in series(arrivals.after)]
    inverse = below[:1]
    for p in range(1, order + 1):
        inverse.append(-np.sum([below[q] * inverse[p - q] for q in range(1, p + 1)], axis=0))
    falling = [
        sum(arrivals.expect(ar.row(inverse[q]), above[p - q]) for q in range(p + 1))
        * ar.number(level.theta) ** p
        * math.factorial(p)
        for p in range(order + 1)
    ]
    return from_newton_basis(falling, range(order))
