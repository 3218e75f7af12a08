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

from ..arithmetic.certified import Balls
from ..arithmetic.interface import Arithmetic
from ..arithmetic.row import Row, objects
from ..guards.number_types import Parameter, Value


def wanted_bits(ar: Balls) -> int:
    """The accuracy that makes interpolation no weaker than the rest of a sum."""
    return (3 * ar.goal + ar.bits) // 4


def node_count(ar: Balls) -> int:
    """How many weights one interpolation takes."""
    return wanted_bits(ar) // 3 + 8


def interpolated_column(
    ar: Balls, weight: Callable[[Arithmetic, int, int], Value], sigma: Parameter, k: int, ns: range
) -> Row:
    """``weight(ar, m, k)`` for ``m >= k`` in ``ns``. Too long a range gives wide balls."""
    count = node_count(ar)
    shares = (1 + np.cos(np.pi * np.arange(count) / count)) / 2
    nodes = [*sorted({ns[math.ceil(x * (len(ns) - 1))] for x in shares}), ns.start]
    with ar.raised(wanted_bits(ar) + 3 * count + 32) as finer:
        gammas = finer.running_product((-k * sigma, 1), ns[:-1]).numerators
        differences = [weight(finer, m, k) * gammas[m - ns.start] for m in nodes]
        for order in range(1, len(nodes)):
            for i in range(len(nodes) - 1, order - 1, -1):
                rise = differences[i] - differences[i - 1]
                differences[i] = rise / (nodes[i] - nodes[i - order])
        places, values = objects(ns), objects([differences[-1].union(arb(0))])
        for node, difference in zip(nodes[-2::-1], differences[-2::-1], strict=True):
            values = values * (places - node) + difference
        return ar.row(values / gammas)
