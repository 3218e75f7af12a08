"""Quantiles: the least ``k`` with ``P(X <= k) >= q``, or NaN where a ball is too wide to tell.

A result rests on two comparisons of balls: ``P(X <= k - 1) < q`` and ``P(X <= k) >= q``. How the
search came to ``k`` does not matter.
"""

import math
from collections.abc import Callable

from flint import arb
from gmpy2 import mpq

from ..arithmetic.certified import Balls
from ..arithmetic.interface import Arithmetic
from ..guards.number_types import Value
from ..levels.window import Window

_UNDECIDED = arb("nan")


def by_bisection(margin: Callable[[int], Value], first: int, last: int, high: int | None) -> Value:
    """``margin(k)`` is ``P(X <= k) - q``. The quantile is known not to lie before ``first``."""
    while first < last:
        middle = (first + last) // 2
        if margin(middle) < 0:
            first = middle + 1
        else:
            last = middle
    return last if last == high or margin(last) >= 0 else _UNDECIDED


def quantile_in(ar: Arithmetic, law: Window, q: mpq, support: range) -> Value:
    """From a truncated law. The sum is over the nearer tail, which has the digits."""
    if q > mpq(1, 2):
        sf, rest = law.tail(upper=True), ar.number(1 - q)
        return by_bisection(lambda k: rest - sf(k), support[0], support[-1], support[-1])
    cdf, level = law.tail(upper=False), ar.number(q)
    return by_bisection(lambda k: cdf(k) - level, support[0], support[-1], support[-1])


def by_newton(ar: Balls, q: mpq, support: range, k: int, mass: Callable[[range], Value]) -> Value:
    """For a long, smooth law: Newton's method from ``k`` on the log of the nearer tail."""
    upper = q > mpq(1, 2)
    sign, level = (-1, ar.number(1 - q)) if upper else (1, ar.number(q))
    below, above = support[0] - 1, support[-1]  # the quantile is past the one, and not the other

    def tail_at(k: int) -> arb:
        return arb(mass(range(k + 1, support.stop) if upper else range(support.start, k + 1)))

    k = min(k, above - 1)
    tail = tail_at(k)
    while True:
        margin = (tail - level) * sign
        if not (margin >= 0 or margin < 0):
            return _UNDECIDED
        below, above = (below, k) if margin >= 0 else (k, above)
        if above - below == 1:
            return above
        place = k if margin >= 0 else k + 1  # the entry on the side of the quantile
        step = float((level / tail).log() * tail * sign / mass(range(place, place + 1)))
        step = 0 if math.isnan(step) else max(-k / 2, min(step, k))
        wanted = k + (int(step) or (-1 if margin >= 0 else 1))
        if not below < wanted < above:
            wanted = (below + above) // 2
        change = mass(range(min(k, wanted) + 1, max(k, wanted) + 1))
        tail, k = tail + (change if (wanted - k) * sign > 0 else -change), wanted
        if tail.rel_accuracy_bits() < ar.bits // 2:
            tail = tail_at(k)
