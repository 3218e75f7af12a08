"""From one kind of moments to another."""

import math
from collections.abc import Sequence

from gmpy2 import mpq

from ..arithmetic.interface import Arithmetic
from ..guards.number_types import Value


def from_newton_basis(expectations: Sequence[Value], nodes: Sequence[Value]) -> list[Value]:
    """``E[X**r]`` from ``E[(X - nodes[0]) ... (X - nodes[j - 1])]``, both indexed from 0."""
    moments, level = [], list(expectations)
    while level:
        moments.append(level[0])
        level = [level[j + 1] + nodes[j] * level[j] for j in range(len(level) - 1)]
    return moments


def moments_of_sum(ar: Arithmetic, parts: Sequence[Sequence[Value]]) -> list[Value]:
    """The moments of a sum of independent variables, from theirs."""
    length = len(parts[0])
    inverse_factorials = ar.running(mpq(1, r) for r in range(1, length))
    series = ar.row([1])
    for moments in parts:
        series = series.convolve(ar.row(moments) * inverse_factorials, length).reduced()
    return [value * math.factorial(r) for r, value in enumerate(series)]
