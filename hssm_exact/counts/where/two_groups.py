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

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ...arithmetic.interface import Arithmetic
from ...arithmetic.row import Row, boxed, objects
from ...arithmetic.values import Integral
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
    ar: Arithmetic, top: GibbsLevel, tables: Sequence[Count], presences: Collection[int], high: int
) -> Window:
    """The law of the number of dishes whose groups are among the ``presences``, up to ``high``."""
    counts_both, sizes = BOTH in presences, [count.high or 0 for count in tables]
    n, has_own = sum(sizes), [(alone in presences) != counts_both for alone in (FIRST, SECOND)]
    most = high if counts_both else n  # of the h dishes; if they are counted, z**h is a factor
    pairs = math.prod(size + 1 for size, own in zip(sizes, has_own, strict=True) if own)
    with ar.with_more_bits(min(3 * n, 3 * most * n.bit_length())) as finer:
        width = finer.width(n, *top.parameters) + max(count.width(finer) for count in tables)
        own_first = costs.matrices((pairs / n + most / 3) * n**2 / 3, n**2 / 2, width) * n
        own_first += costs.numbers(held=n**3 / 4, width=3 * width)
        any_first = costs.matrices(pairs * n**2 / 2, n * (pairs + n), width) * most
        foresee(THE_LAW, min(own_first, any_first), f"ask for the mean, or {ADVICE}")
        summed = _any_dishes_first if any_first < own_first else _own_dishes_first
        factors, denominator = _factors(finer, top, tables, has_own, most)
        law = _in_powers_of_z(summed(finer, factors), counts_both)
        return Window(0, Row(finer, law, denominator))


class _Factors(NamedTuple):
    """The numerators of a term in which ``h`` dishes have ``t`` tables, and ``r`` have the rest.

    ``left[t, a, b]`` weighs taking ``t`` tables away, in order, so that the groups keep ``a`` and
    ``b``. The others are ``any_dishes[h, t]``, ``own_dishes[a, b][r]``, and the top's ``weights``.
    """

    left: np.ndarray
    any_dishes: np.ndarray
    own_dishes: dict[tuple[int, int], np.ndarray]
    weights: np.ndarray


def _factors(
    ar: Arithmetic, top: GibbsLevel, tables: Sequence[Count], has_own: list[bool], most: int
) -> tuple[_Factors, Integral]:
    """With the denominator of their product."""
    laws = [count.masses_up_to(ar, count.high or 0).reduced() for count in tables]
    n = sum(len(law) - 1 for law in laws)
    sizes = [len(law) if own else 1 for law, own in zip(laws, has_own, strict=True)]
    numbers, scale = ar.matrix(list(triangle_rows(ar, n, n, top.sigma)), n + 1)
    orders = ar.running(1 / ar.number(t) for t in range(1, n + 1))
    own_dishes = {
        (a, b): ar.convolve(numbers[a, : a + 1], numbers[b, : b + 1], a + b + 1)
        for a, b in timed(np.ndindex(*sizes))
    }
    rows = [row.shifted(1) for row in top.weight_rows(ar, range(1, n + 1), range(1, n + 1))]
    weights, weight_scale = ar.matrix([ar.row([0]), *rows[::-1]], 2 * n + 1)
    any_dishes = numbers.T[: most + 1] * orders.numerators
    scales = [scale**3, orders.denominator, weight_scale, *(law.denominator for law in laws)]
    return _Factors(_left(laws, sizes), any_dishes, own_dishes, weights), math.prod(scales)


def _left(laws: list[Row], sizes: list[int]) -> np.ndarray:
    chances = laws[0].numerators[:, None] * laws[1].numerators
    n = sum(chances.shape) - 2
    left = np.zeros((n + 1, *sizes), object)
    firsts, seconds = (objects(range(1, length)) for length in chances.shape)
    for t in timed(range(n + 1)):
        left[t] = chances[: sizes[0], : sizes[1]]
        before, chances = chances[: n + 1 - t, : n + 1 - t], np.zeros_like(chances)
        rows, columns = before.shape
        chances[: rows - 1, :columns] = before[1:] * firsts[: rows - 1, None]
        chances[:rows, : columns - 1] += before[:, 1:] * seconds[: columns - 1]
    return left


def _own_dishes_first(ar: Arithmetic, factors: _Factors) -> np.ndarray:
    """The terms by ``h`` and ``r``, summed first over the ``a + b = m`` tables of own dishes."""
    left, any_dishes, own_dishes, weights = factors
    n, (rows, columns) = len(left) - 1, left.shape[1:]
    by_own = []
    for m in timed(range(rows + columns - 1)):
        a = np.arange(max(0, m + 1 - columns), min(m + 1, rows))
        dishes = np.array([own_dishes[i, m - i] for i in a])
        by_own.append(ar.matrix_product(left[: n + 1 - m, a, m - a], dishes))
    terms = np.zeros(any_dishes.shape, object)
    for total in timed(range(1, n + 1)):
        own = range(min(total + 1, len(by_own)))
        lines = np.zeros((len(own), len(own)), object)
        for m in own:
            lines[m, : m + 1] = by_own[m][total - m]
        sums = ar.matrix_product(any_dishes[: total + 1, [total - m for m in own]], lines)
        for h, line in enumerate(sums):
            length = min(len(line), total + 1 - h)
            terms[h, :length] += line[:length] * weights[total, h : h + length]
    return terms


def _any_dishes_first(ar: Arithmetic, factors: _Factors) -> np.ndarray:
    """The same terms, one ``h`` at a time. That is quicker where one group is small."""
    left, any_dishes, own_dishes, weights = factors
    n = len(left) - 1
    dishes = np.zeros((len(own_dishes), n + 1), object)
    for line, numbers in zip(dishes, own_dishes.values(), strict=True):
        line[: len(numbers)] = numbers
    terms = []
    for h, numbers in enumerate(timed(any_dishes)):
        by_total = np.zeros(dishes.shape, object)
        for line, (a, b) in zip(by_total, own_dishes, strict=True):
            line[a + b :] = left[: n + 1 - a - b, a, b] * numbers[: n + 1 - a - b]
        sums = ar.matrix_product(by_total.T, dishes)
        terms.append((sums * weights[:, h : h + n + 1]).sum(axis=0))
    return np.array(terms)


def _in_powers_of_z(terms: np.ndarray, counts_both: bool) -> np.ndarray:
    """Horner's rule in ``1 - z``, or in ``z - 1``."""
    law = np.zeros(len(terms), object)
    for column in terms.T[::-1]:
        times_z = np.append(0, law[:-1])
        if counts_both:
            law = law - times_z + column
        else:
            law = times_z - law
            law[:1] += boxed(column.sum())
    return law
