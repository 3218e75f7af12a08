"""The closed forms of Pitman-Yor levels, the Dirichlet case ``σ = 0`` among them.

The next item opens a block with the chance ``(θ + k σ) / (θ + n)``. That is linear in ``k``, so
the moments of the number of blocks have closed forms. And ``V(n, k)`` is a factor in ``n`` times
one in ``k``, so the sum in Proposition 6 needs no table of weights.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from flint import arb

from ..arithmetic.certified import Balls
from ..arithmetic.interface import Arithmetic
from ..arithmetic.row import Row, objects
from ..combinatorics import stirling
from ..combinatorics.moments import from_newton_basis
from ..combinatorics.triangle import times_linear
from ..guards import costs
from ..guards.number_types import Parameter, Value
from .gibbs import exact_parameter
from .level import EMPTY, Level, Mixture, Start
from .product import ProductLevel
from .protocol import Factors, GibbsProtocol
from .tail_bounds import ChernoffBounds
from .window import Window, size

_TO_LOWEST_TERMS = 1000  # the gcds of an exact forecast, in products of numbers as long
_FEW_COLUMNS = 50  # so few are not worth a bound


def pitman_yor_factors(sigma: Parameter, theta: Parameter) -> Factors:
    """A new block has weight ``θ + k σ``, and an old one ``c - σ``, out of ``θ + n``."""
    return Factors((theta + sigma, sigma), (1,), (theta + 1, 1))


class PitmanYorLevel(ProductLevel):
    """``V(n, k) = (θ + σ) ... (θ + (k - 1) σ) / (θ + 1)_(n - 1)``."""

    def __init__(self, family: GibbsProtocol, theta: Parameter) -> None:
        super().__init__(family, pitman_yor_factors(family.sigma, theta))
        self.theta = exact_parameter(theta)

    def tail_bounds(self, n: int, start: Start = EMPTY) -> ChernoffBounds:
        return ChernoffBounds(self, n, start)

    def _mixtures_of_rows(
        self, ar: Arithmetic, items: range, ks: range, width: float
    ) -> Iterator[Mixture]:
        """Horner's rule has short multipliers, but of both signs, so it is for exact work only."""
        if isinstance(ar, Balls):
            columns, omitted = self._columns_that_count(ar, items, ks)
            steps = size(items) * (3 * size(columns) + 2 * size(ks) + 100)
            cost = costs.numbers(steps=steps, width=ar.bits)
            yield cost, partial(self._mix_by_rows, ar, columns, ks, omitted)
        else:
            n, width = items[-1], width + ar.width(items[-1], *self.parameters)
            cost = costs.numbers(steps=2 * n * ks[-1], held=4 * n, width=width)
            yield cost, partial(self._mix_by_horner, ar, ks[-1])

    def _columns_that_count(self, ar: Balls, items: range, ks: range) -> tuple[range, Value]:
        """The ``k`` on which to run the recurrence, and a bound on the mass that this omits.

        A further item never closes a block. So dropping the columns below some ``k`` omits no more
        than the chance of fewer blocks than that among the fewest items.
        """
        n, first = items.start, max(1, min(ks.start - size(items), items.start))
        most = self.count_range(n)[1]
        if first < ks.start and ks.start > _FEW_COLUMNS and most > 1:
            last = min(ks.start, most)
            first, omitted = self.tail_bounds(n).cut(last, min(first, last), arb(2) ** -ar.bits)
            return range(first, ks.stop), 0 if omitted.is_zero() else omitted
        return range(first, ks.stop), 0

    def _mix_by_rows(
        self, ar: Balls, columns: range, ks: range, omitted: Value, items: Window
    ) -> Window:
        """The recurrence of the Stirling numbers, in place, on the ``columns``."""
        skipped = ks.start - columns.start
        row = stirling.window(ar, self.triangle(), items.first, columns[0], columns[-1])
        # V(m, k) / V(last, k) does not depend on k.
        ratios = ar.running(
            ar.values(self.factors.whole, range(items.first - 1, items.last - 1)).flipped()
        )
        numbers, sums = row.numerators, np.zeros(len(ks), dtype=object)
        discounts = ar.values((items.first, -self.sigma), columns).numerators
        for i, weight in enumerate((items.row * ratios.flipped()).numerators):
            width = items.first + i + 1 - columns.start  # the entries that are not zero
            sums[: max(0, width - skipped)] += numbers[skipped:width] * weight
            earlier = numbers[: min(width, len(columns) - 1)].copy()
            numbers[:width] *= discounts[:width] + i if self.sigma else items.first + i
            numbers[1 : width + 1] += earlier
        return Window(ks.start, self.weights(ar, items.last, ks) * Row(ar, sums, 1), omitted)

    def _mix_by_horner(self, ar: Arithmetic, k_max: int, items: Window) -> Window:
        """Expand ``Σ P(M = m) (x)_m / (θ + 1)_(m - 1)`` in the basis of the Stirling numbers."""
        n, (opening, _, whole) = items.last, self.factors
        p, q = ar.split(ar.number(self.sigma))
        scale = ar.ratio(q, 1)
        divisors = [ar.number(1), *ar.values(whole, range(n - 1))]
        terms = items.from_zero() * ar.running(1 / (scale * divisor) for divisor in divisors)
        row = terms.numerators[n:]
        for m in range(n - 1, -1, -1):
            row = times_linear(row, m * q, p, k_max)
            row[0] += terms.numerators[m]
        factors = [ar.number(1), *ar.values(opening, range(k_max - 1))]
        return Window(0, terms.with_numerators(row) * ar.running(scale * x for x in factors))

    def moments(self, ar: Arithmetic, n: int, order: int, start: Start = EMPTY) -> list[Value]:
        """``E[K**r]`` for ``r = 0..order``, where ``K`` counts the blocks that ``n`` items open."""
        moments = self._dirichlet_moments if self.sigma == 0 else self._discounted_moments
        if isinstance(ar, Balls):
            row = ar.refine(lambda fine: fine.row(moments(fine, n, order, start)), 2 * ar.bits)
            return list(row)
        if start.n:
            ar.foresee("a moment", products=_TO_LOWEST_TERMS, width=ar.width(n, *self.parameters))
        return moments(ar, n, order, start)

    def _discounted_moments(self, ar: Arithmetic, n: int, order: int, start: Start) -> list[Value]:
        """From ``s`` items in ``k`` blocks, and with ``a = θ/σ + k``::

            E[(a + K)_j] = (a)_j (θ + s + j σ)_n / (θ + s)_n

        The prior is at ``s = k = 1`` after its first item.
        """
        seen, blocks = max(start.n, 1), max(start.k, 1)
        a, x, further = self.theta / self.sigma, self.theta + seen, start.n + n - seen
        whole = ar.rising(x, further)
        rising = [
            ar.rising(a + blocks, j) * ar.rising(x + j * self.sigma, further) / whole
            for j in range(1, order + 1)
        ]
        nodes = [ar.number(-a - start.k - j) for j in range(order)]
        return from_newton_basis([ar.number(1), *rising], nodes)

    def _dirichlet_moments(self, ar: Arithmetic, n: int, order: int, start: Start) -> list[Value]:
        """``E[(1 + t)**K] = (θ + s + θ t)_n / (θ + s)_n`` after ``s`` items: factorial moments."""
        series = ar.rising_series(self.theta + start.n, n, order + 1)
        theta = ar.number(self.theta)
        falling = [series[j] / series[0] * theta**j * math.factorial(j) for j in range(order + 1)]
        return from_newton_basis(falling, range(order))

    def alternating_moments(self, ar: Balls, n: int) -> list[Value]:
        """Quantities whose high differences in ``n`` alternate in sign, as `bracket` needs.

        The first is ``E[K_n]``. With the others it gives ``E[K_n**2]``, by `second_moment`.
        For ``σ != 0`` a second one is ``E[(θ/σ + K)_2]``, a ratio of gamma functions.

        For ``σ = 0``, with ``x = θ + n``, the mean less the variance grows by ``θ²/x²``. And
        ``(E[K] + c)²`` plus that, with ``c = θ (ψ(θ) - ψ(1))``, grows by ``2 θ²`` times
        ``(ψ(x + 1) - ψ(1)) / x``, which is the integral of ``-s**(x - 1) log(1 - s)`` from 0 to 1.
        """
        _, mean, square = self.moments(ar, n, 2)
        if self.sigma != 0:
            return [mean, square + mean * ar.number(2 * self.theta / self.sigma + 1)]
        lack = mean - square + mean * mean
        return [mean, lack, (mean + self._digamma_shift(ar)) ** 2 + lack]

    def second_moment(self, ar: Balls, alternating: Sequence[Value]) -> Value:
        """A linear function of the `alternating_moments`, whose coefficients are free of ``n``."""
        if self.sigma != 0:
            return alternating[1] - alternating[0] * ar.number(2 * self.theta / self.sigma + 1)
        (mean, lack, shifted), c = alternating, self._digamma_shift(ar)
        return shifted - 2 * lack + mean * (1 - 2 * c) - c * c

    def _digamma_shift(self, ar: Balls) -> arb:
        return ar.number(self.theta) * (ar.number(self.theta).digamma() + arb.const_euler())

    def mix_moments(self, ar: Arithmetic, items: Window, order: int) -> list[Value]:
        """``Σ_m P(M = m) E[K_m**r]`` over a window of ``M``, for ``r = 0..order``.

        One more item adds ``(θ + σ K) ((K + 1)**r - K**r) / (θ + m)`` to ``K**r`` on average.
        """
        theta, sigma, one = ar.row([self.theta, self.sigma, 1]).numerators
        first = 1 if ar.exact else items.first
        weights = items.on(range(first, items.last + 1)).reduced()
        # They are over the denominator moments[0].
        moments: list[Any] = [one] * (order + 1) if first == 1 else self.moments(ar, first, order)
        sums = [weights.numerators[0] * moment for moment in moments]
        for m, weight in enumerate(weights.numerators[1:], first):
            whole = theta + m * one
            rates = [theta * moments[j] + sigma * moments[j + 1] for j in range(order)]
            moments = [
                whole * moments[r] + sum(math.comb(r, j) * rates[j] for j in range(r))
                for r in range(order + 1)
            ]
            sums = [old * whole + weight * new for old, new in zip(sums, moments, strict=True)]
        row = Row(ar, objects(sums), moments[0] * weights.denominator)
        return [items.row.total(), *list(row)[1:]]


def dirichlet_theta(level: Level) -> Parameter | None:
    """``θ``, if ``V(n, k)`` is ``θ**k`` times a function of ``n``."""
    return level.theta if isinstance(level, PitmanYorLevel) and level.sigma == 0 else None
