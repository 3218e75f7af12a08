"""Bounds on ``E[f(X)]`` from the moments of ``X`` alone, where ``X`` has too many values to sum.

The method is Gauss's and Radau's quadrature. `bracket` says why they lie on either side.
"""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np
from flint import arb
from gmpy2 import mpq

from ..arithmetic.certified import Balls, accuracy
from ..guards.number_types import Value

_NODE_COUNTS = (4, 12, 32, 64)


def bracket(
    ar: Balls,
    moments: Callable[[Balls, int], Sequence[Value]],
    function: Callable[[Balls, mpq], Value],
    least: int,
    slope: Callable[[Balls, mpq], Value] | None = None,
    persist: bool = True,
) -> arb:
    """Enclose ``E[f(X)]`` for ``X >= least``, knowing only moments of ``X``.

    The high derivatives of ``f`` must alternate in sign. Interpolate ``f`` at double nodes: the
    error has the sign of the next derivative. Add the node ``least``: it has the other sign. So
    the two polynomials' expectations lie on either side, for any nodes; Gauss's and Radau's make
    them close. Without ``slope``, ``X`` is an integer and a double node is a pair of neighbours.

    The result is as tight as 64 double nodes make it, which may be short of the goal. Unless
    told to ``persist``, it stops once the gain so far shows that they will not reach the goal.
    """
    with ar.raised(4 * ar.bits) as finer:
        _, mean, square = moments(finer, 2)
        sharpness = float(arb(square / (square - mean**2)).log())
    if not math.isfinite(sharpness):
        return arb("nan")
    before = 0, 0.0
    for count in _NODE_COUNTS:
        with ar.raised(ar.bits + int(count * (40 + 3 * sharpness))) as finer:
            known = list(moments(finer, 2 * count + 1))
            tilted = _times_linear(known, least)
            lower = _interpolated(
                finer, known, _doubled(known, count, least, slope), function, slope
            )
            nodes = [mpq(least), *_doubled(tilted, count, least, slope)]
            result = lower.union(_interpolated(finer, known, nodes, function, slope))
        reached = accuracy([result])
        hope = reached + (reached - before[1]) / (count - before[0]) * (_NODE_COUNTS[-1] - count)
        if reached >= ar.goal + 8 or (hope < ar.goal and not persist):
            break
        before = count, reached
    return result


def _times_linear(moments: Sequence[Value], node: Value) -> list[Value]:
    """``E[X**r (X - node)]`` from ``E[X**r]``."""
    return [high - node * low for low, high in itertools.pairwise(moments)]


def _doubled(moments: Sequence[arb], count: int, least: int, slope: object) -> list[mpq]:
    """The Gauss nodes, by Chebyshev's algorithm, each twice. They need not be accurate."""
    mean = moments[1] / moments[0]
    diagonal = [mean]
    beside: list[arb] = []
    before, now = [arb(0)] * len(moments), list(moments)
    for k in range(1, count):
        after = _times_linear(now, diagonal[-1])
        if beside:
            after = [x - beside[-1] * y for x, y in zip(after, before, strict=False)]
        beside.append(after[k] / now[k - 1])
        diagonal.append(after[k + 1] / after[k] - now[k] / now[k - 1])
        before, now = now, after
    jacobi = np.diag([float(x - mean) for x in diagonal])
    jacobi += np.diag([abs(float(x)) ** 0.5 for x in beside], -1)
    nodes = [mpq(least)]
    for offset in np.linalg.eigvalsh(np.nan_to_num(jacobi)):
        node = mpq(float(mean)) + mpq(float(offset))
        if slope:
            nodes += 2 * [max(node, nodes[-1] + mpq(1, 2**60))]
        else:
            node = max(mpq(math.floor(node)), nodes[-1] + 1)
            nodes += [node, node + 1]
    return nodes[1:]


def _interpolated(
    ar: Balls,
    moments: list[arb],
    nodes: list[mpq],
    function: Callable[[Balls, mpq], Value],
    slope: Callable[[Balls, mpq], Value] | None,
) -> arb:
    """The expectation of the polynomial that agrees with ``function`` at the nodes."""
    points = [ar.number(node) for node in nodes]
    differences = [function(ar, node) for node in nodes]
    total = arb(0)
    for order, point in enumerate(points, start=1):
        total += differences[0] * moments[0]
        moments = _times_linear(moments, point)
        differences = [
            slope(ar, nodes[i])
            if slope and order == 1 and nodes[i] == nodes[i + 1]
            else (differences[i + 1] - differences[i]) / (points[i + order] - points[i])
            for i in range(len(differences) - 1)
        ]
    return total
