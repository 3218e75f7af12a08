"""The weights ``V(m, k)`` of a Gibbs level for one ``k`` and many ``m``, from a few of them.

Each may cost an integral or a series. But with ``m`` items in ``k`` blocks, the chance that ``t``
more open no block is ``E[u**t]``, where ``u`` is the limiting share of those blocks. So
``g(m) = V(m, k) Γ(m - k σ)`` is a sequence of moments: it is log-convex, and its divided
differences alternate in sign and shrink as their nodes grow.

*The method* is Newton's form of the polynomial through Chebyshev's nodes. *The bound:* its
remainder at ``m`` has the divided difference of the nodes and ``m``. That lies between 0 and the
one with the first place of the range instead of ``m``.
"""

import math
from collections.abc import Callable

import numpy as np
from flint import arb

from ..arithmetic.certified import Balls, accuracy
from ..arithmetic.interface import Arithmetic
from ..arithmetic.row import Row, objects
from ..arithmetic.values import Value
from ..guards.arguments import Number


def interpolated_column(
    ar: Arithmetic,
    weight: Callable[[Arithmetic, int, int], Value],
    sigma: Number,
    k: int,
    ns: range,
) -> Row:
    """``weight(ar, m, k)`` for ``m >= k`` in ``ns``. A range is halved until it is tight."""
    wanted = (3 * ar.goal + ar.bits) // 4 if isinstance(ar, Balls) else 0
    count = wanted // 3 + 8
    if not isinstance(ar, Balls) or len(ns) <= 2 * count:
        return ar.row(weight(ar, m, k) for m in ns)
    shares = (1 + np.cos(np.pi * np.arange(count) / count)) / 2
    nodes = [*sorted({ns[math.ceil(x * (len(ns) - 1))] for x in shares}), ns.start]
    with ar.raised(wanted + 3 * count + 32) as finer:
        gammas = finer.running_product((-k * sigma, 1), ns[:-1]).numerators
        differences = [weight(finer, m, k) * gammas[m - ns.start] for m in nodes]
        for order in range(1, len(nodes)):
            for i in range(len(nodes) - 1, order - 1, -1):
                rise = differences[i] - differences[i - 1]
                differences[i] = rise / (nodes[i] - nodes[i - order])
        places, values = objects(ns), objects([differences[-1].union(arb(0))])
        for node, difference in zip(nodes[-2::-1], differences[-2::-1], strict=True):
            values = values * (places - node) + difference
        row = ar.row(values / gammas)
    if accuracy(row) >= wanted:
        return row
    halves = ns[: len(ns) // 2], ns[len(ns) // 2 :]
    return ar.row(x for half in halves for x in interpolated_column(ar, weight, sigma, k, half))
