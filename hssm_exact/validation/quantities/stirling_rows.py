"""Chosen entries of a triangle of Stirling numbers, in one row or in many."""

import itertools
from collections import defaultdict
from collections.abc import Mapping, Sequence

from ...arithmetic.certified import Balls
from ...combinatorics import prices
from ...combinatorics.stirling import entry_methods, price_window, window
from ...combinatorics.triangle import Triangle, times_linear
from ...guards.budget import is_feasible
from .conventions import Entries


def sweep(
    ar: Balls, triangle: Triangle, wanted: Mapping[int, Sequence[int]], ratio: str
) -> Entries | None:
    """The ``wanted`` places of many rows, each row from the one before, if that is cheaper.

    Every term of the recurrence must be positive, so that the balls stay tight.
    """
    if len(wanted) < 2 or not triangle.positive:
        return None
    needed: dict[int, set[int]] = defaultdict(set)
    for n, ks in wanted.items():
        needed[n].update(ks, (max(k - 1, 0) for k in ks if ratio == "k"))
        if ratio == "n":
            needed[n + 1].update(ks)
    first, last = min(needed), max(needed)
    k_max = min(last, max(map(max, needed.values())))
    apart = (min(cost for cost, _ in entry_methods(ar, triangle, *row)) for row in wanted.items())
    steps = prices.recurrence(ar, triangle, last, k_max) * (1 - first / last)
    cost = price_window(ar, triangle, first, 0, k_max) + steps
    if not is_feasible(cost) or all(total < cost for total in itertools.accumulate(apart)):
        return None
    row = ar.row(window(ar, triangle, first, 0, min(first, k_max))).numerators
    sigma = ar.number(triangle.sigma)
    shift = ar.number(triangle.shift)
    zero = ar.number(0)
    kept = {}
    for n in range(first, last + 1):
        kept[n] = {k: row[k] if k < len(row) else zero for k in needed.get(n, ())}
        row = times_linear(row, triangle.step * n + shift, sigma, k_max)
    return lambda n, ks: [kept[n][k] for k in ks]
