"""The new clusters at a Gibbs top level, given the law of its items, past and future.

The top level has ``M`` items in ``K`` blocks, and ``T`` more arrive. That is all that the future
depends on. In a hierarchy the items are tables, and both ``M`` and ``T`` are random.
"""

from __future__ import annotations

import math

from flint import arb, arb_mat
from gmpy2 import comb

from ...arithmetic.certified import Balls
from ...arithmetic.interface import Arithmetic
from ...arithmetic.row import Row, objects
from ...combinatorics.stirling import triangle_rows
from ...counts.flat import Flat, about_how_many, opening_chance
from ...guards import costs
from ...guards.budget import cheapest, foresee
from ...guards.costs import Cost
from ...levels.gibbs import GibbsLevel
from ...levels.level import Start
from ...levels.pitman_yor import PitmanYorLevel
from ...levels.product import ProductLevel
from ...levels.window import Window
from .arrivals import Arrivals

_WHAT = "the law of the new clusters"


def new_blocks(ar: Arithmetic, level: GibbsLevel, k: int, arrivals: Arrivals) -> Window:
    """The law of the number of new blocks, by the cheapest method."""
    before, most = arrivals.before, arrivals.most
    if k == level.most_blocks:
        return Window.point(ar, 0)
    if most == 0:  # but for the mass that the arrivals omit
        return Window(0, ar.row([1 - arrivals.omitted]), arrivals.omitted)
    if len(before) == len(arrivals.after) == 1 and isinstance(arrivals.omitted, int):
        return Flat(level, most, Start(before.start, k)).truncated(ar)
    middle = Start(before[len(before) // 2], k)
    newcomers = _likely_newcomers(ar, level, middle, most)
    cost = _price_by_newcomers(ar, level, arrivals, newcomers)
    methods = [(cost, lambda: _by_newcomers(ar, level, k, arrivals, newcomers))]
    if isinstance(ar, Balls) and ar.allows_doubles and level.suits_doubles:
        bits, mean = ar.truncation_bits, about_how_many(level, middle, most)
        band = min(most, 8 + (bits * mean * (1 + mean / k)) ** 0.5 + bits / 8)
        cost = costs.doubles(len(before) * most * band / 2) + costs.LOADING_KERNELS
        methods.append((cost, lambda: _by_chain(ar, level, k, arrivals, mean + 2 * band)))
    return cheapest(_WHAT, methods, "ask for fewer further customers or digits, or use estimate()")


def _by_chain(ar: Balls, level: GibbsLevel, k: int, arrivals: Arrivals, reach: float) -> Window:
    from .chain import follow_chain

    law = follow_chain(ar, level, k, arrivals.parts, int(reach))
    return Window(law.first, law.row, law.omitted + arrivals.omitted)


def _by_newcomers(
    ar: Arithmetic, level: GibbsLevel, k: int, arrivals: Arrivals, s_max: int
) -> Window:
    """Sum over the number ``s`` of further items that go to new blocks::

        S(T, j; r) = Σ_s C(T, s) (r)_(T - s) S(s, j)

    With ``r = M - K σ`` the rising factorial is a function of ``M + T - s`` over one of ``M``. So
    for each ``s`` the sum over ``M`` and ``T`` is one product of polynomials.
    """
    before, after = arrivals.before, arrivals.after
    gammas = ar.running_product((-k * level.sigma, 1), range(before.start, after[-1]))
    divisors = level.weight_column(ar, k, before) * gammas
    parts = arrivals.weighed(ar.row(0 if ar.is_zero(x) else 1 / x for x in divisors))

    def by_total(s: int) -> Row:
        total = ar.row([0])
        for m, t in parts:
            ways = objects(int(comb(place, s)) for place in range(t.first, t.last + 1))
            row = m.row.convolve(t.row.with_numerators(t.row.numerators * ways))
            total += row.shifted(m.first + t.first - after.start)
        return total.head(len(after)) * gammas.shifted(s + before.start - after.start)

    totals: list[Row] = []
    while True:
        foresee(_WHAT, _price_by_newcomers(ar, level, arrivals, s_max), ar.advice)
        totals += [by_total(s) for s in range(len(totals), s_max + 1)]
        law = ar.row([0])
        sums = _against_weights(ar, level, k, after, totals)
        for numbers, weights in zip(
            triangle_rows(ar, s_max, s_max, level.sigma), sums, strict=True
        ):
            law += numbers * weights
        if not isinstance(ar, Balls) or s_max == arrivals.most:
            return Window(0, law, arrivals.omitted)
        omitted = arb(ar.difference(1, law.total()))
        if omitted < 4 * (omitted.rad() + arrivals.omitted) + arb(2) ** -ar.truncation_bits:
            return Window(0, law, omitted.abs_upper())
        s_max = min(arrivals.most, 3 * s_max // 2)


def _against_weights(
    ar: Arithmetic, level: GibbsLevel, k: int, after: range, totals: list[Row]
) -> list[Row]:
    """For each ``s``, the row over ``j`` of ``Σ_N totals[s][N] V(N, k + j)``."""
    if isinstance(level, PitmanYorLevel):  # here V(N, k + j) is V(N, k) times a function of j
        column = level.weight_column(ar, k, after)
        opened = ar.running_product((level.theta, level.sigma), range(k, k + len(totals)))
        return [opened * (total * column).total() for total in totals]
    columns = _columns(ar, level, k, after, len(totals))
    if isinstance(ar, Balls):
        left, right = (arb_mat([list(row) for row in rows]) for rows in (totals, columns))
        return [ar.row(row) for row in (left * right.transpose()).tolist()]
    return [ar.row((row * x).total() for x in columns[: s + 1]) for s, row in enumerate(totals)]


def _columns(ar: Arithmetic, level: GibbsLevel, k: int, after: range, width: int) -> list[Row]:
    """``V(N, k + j)`` over ``N``, for ``j < width``: as products, or by the addition rule."""
    if isinstance(level, ProductLevel):
        return [level.weight_column(ar, k + j, after) for j in range(width)]
    rows = level.weight_rows(ar, after, range(k, k + width))
    return [ar.row(column).flipped() for column in zip(*rows, strict=True)]


def _likely_newcomers(ar: Arithmetic, level: GibbsLevel, start: Start, more: int) -> int:
    """A number of items in new blocks that is seldom passed. No bound depends on it."""
    if not isinstance(ar, Balls) or more < 40:
        return more
    bits, mean = ar.truncation_bits, more * opening_chance(level, start)
    spread = (bits * mean * (1 + more / start.n)) ** 0.5
    return min(more, int(mean + spread + 0.7 * bits / math.log2(1 + start.n / more)) + 4)


def _price_by_newcomers(ar: Arithmetic, level: GibbsLevel, arrivals: Arrivals, s_max: int) -> Cost:
    span, width = len(arrivals.after), ar.width(arrivals.after[-1], *level.parameters)
    entries = sum(len(m.row) + len(t.row) for m, t in arrivals.parts)
    products = s_max * (25.0 * entries + 3 * s_max)
    if not isinstance(level, PitmanYorLevel):
        products += span * s_max * (20 + s_max / (1 if ar.exact else 8))
    return costs.numbers(products=products, held=3 * span * s_max, width=width)
