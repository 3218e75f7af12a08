"""A condition on the presence of two groups, under any Gibbs top: inclusion and exclusion.

Let ``w(x)`` be the sum of ``(1 - σ)_(m - 1) x**m / m!``, the series of one dish. With ``x`` for the
first group's tables and ``y`` for the second's, any dish is ``w(x + y)``, and one group's own dish
is ``w(x)`` or ``w(y)``. Let ``o`` be the sum of the own dishes that are not counted alike with the
shared ones. Then a dish, with ``z`` if it is counted, is ::

    z w(x + y) + (1 - z) o      if shared dishes are counted,
    w(x + y) + (z - 1) o        if not.

Let ``h`` dishes take the first term and ``r`` the second. If the ``h`` have ``m`` tables between
them, their weight is ``S(m, h)`` whichever groups those are of. So the sums are products of
matrices, with ``n**4`` terms for two groups of ``n``. What they cancel shows in the balls' radii.
"""

import functools
import math
from collections.abc import Collection, Sequence

import numpy as np

from ...arithmetic.certified import Balls
from ...arithmetic.interface import Arithmetic
from ...arithmetic.row import Row, boxed, objects
from ...combinatorics.stirling import triangle_rows
from ...guards import costs
from ...guards.budget import foresee
from ...guards.clock import timed
from ...levels.gibbs import GibbsLevel
from ...levels.window import Window
from ..count import Count
from .by_counts import ADVICE, THE_LAW

FIRST, SECOND, BOTH = 1, 2, 3


def two_group_law(
    ar: Arithmetic, top: GibbsLevel, tables: Sequence[Count], presences: Collection[int]
) -> Window:
    """The law of the number of dishes whose groups are among the ``presences``."""
    first, second = (count.high or 0 for count in tables)
    n = first + second
    if isinstance(ar, Balls):
        ar = Balls(ar.bits + 3 * n, ar.goal, ar.kind)
    width = ar.width(n, *top.parameters) + max(count.width(ar) for count in tables)
    cost = costs.matrices(first * second * n**2 / 3 + n**4 / 100, n**3 / 2, width)
    foresee(THE_LAW, cost, f"ask for the mean, or {ADVICE}")
    has_own = [(alone in presences) != (BOTH in presences) for alone in (FIRST, SECOND)]
    law = functools.partial(_law, ar, top, tables, has_own, BOTH in presences)
    if not isinstance(ar, Balls):
        return law()
    with ar.raised(ar.bits):
        return law()


def _law(
    ar: Arithmetic, top: GibbsLevel, tables: Sequence[Count], has_own: list[bool], counts_both: bool
) -> Window:
    laws = [count.masses_up_to(ar, count.high or 0).reduced() for count in tables]
    n = sum(len(law) - 1 for law in laws)
    numbers, scale = ar.matrix(list(triangle_rows(ar, n, n, top.sigma)), n + 1)
    by_own = _by_own_dishes(ar, numbers, laws, has_own)
    orders = ar.running(1 / ar.number(m) for m in range(1, n + 1))
    any_dishes = (numbers * orders.numerators[:, None]).T
    places = range(1, n + 1)
    rows = [row.shifted(1) for row in top.weight_rows(ar, places, places)]
    weights, weight_scale = ar.matrix([ar.row([0]), *rows[::-1]], 2 * n + 1)
    terms = np.zeros((n + 1, n + 1), object)  # by h and r
    for total in timed(places):
        own = range(min(total, len(by_own) - 1) + 1)
        lines = np.zeros((len(own), len(own)), object)
        for m in own:
            lines[m, : m + 1] = by_own[m][total - m]
        sums = ar.matrix_product(any_dishes[: total + 1, [total - m for m in own]], lines)
        for h, line in enumerate(sums):
            length = min(len(line), total + 1 - h)
            terms[h, :length] += line[:length] * weights[total, h : h + length]
    law = np.zeros(n + 1, object)
    for column in terms.T[::-1]:  # Horner's rule in 1 - z, or in z - 1
        times_z = np.append(0, law[:-1])
        if counts_both:
            law = law - times_z + column
        else:
            law = times_z - law
            law[:1] += boxed(column.sum())
    scales = [scale**3, orders.denominator, weight_scale, *(x.denominator for x in laws)]
    return Window(0, Row(ar, law, math.prod(scales)))


def _by_own_dishes(
    ar: Arithmetic, numbers: np.ndarray, laws: list[Row], has_own: list[bool]
) -> list[np.ndarray]:
    """Entry ``[m][t, r]`` weighs ``m`` tables in ``r`` own dishes, and ``t`` others in order."""
    chances = laws[0].numerators[:, None] * laws[1].numerators
    n = sum(chances.shape) - 2
    sizes = [length if own else 1 for length, own in zip(chances.shape, has_own, strict=True)]
    left = np.zeros((n + 1, *sizes), object)  # after t tables are taken away, one by one
    firsts, seconds = (objects(range(1, length)) for length in chances.shape)
    for t in timed(range(n + 1)):
        left[t] = chances[: sizes[0], : sizes[1]]
        before, chances = chances[: n + 1 - t, : n + 1 - t], np.zeros_like(chances)
        rows, columns = before.shape
        chances[: rows - 1, :columns] = before[1:] * firsts[: rows - 1, None]
        chances[:rows, : columns - 1] += before[:, 1:] * seconds[: columns - 1]
    by_own = []
    for m in timed(range(sum(sizes) - 1)):
        a = np.arange(max(0, m + 1 - sizes[1]), min(m + 1, sizes[0]))
        dishes = [ar.convolve(numbers[i, : i + 1], numbers[m - i, : m - i + 1], m + 1) for i in a]
        by_own.append(ar.matrix_product(left[: n + 1 - m, a, m - a], np.array(dishes)))
    return by_own
