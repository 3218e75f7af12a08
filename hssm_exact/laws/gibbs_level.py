"""Gibbs levels: ``EPPF(n_1, ..., n_k) = V(n, k) Π (1 - σ)_(n_i - 1)``.

A sum over partitions turns the product into a Stirling number, so ``P(K_n = k) = V(n, k) S(n, k)``,
and all that is left of a split is its number of blocks.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

from ..arithmetic.certified import Balls
from ..arithmetic.interface import Arithmetic, Kind, Value, product
from ..arithmetic.precision import midpoints
from ..arithmetic.row import Row, polynomial_values
from ..combinatorics import prices, stirling
from ..combinatorics.triangle import Triangle, times_linear
from ..guards import costs
from ..guards.arguments import Number, is_symbolic, read_number
from ..guards.budget import afford
from ..guards.costs import Cost
from .components import Components
from .level import Blocks, Level, Mixture
from .protocol import GibbsProtocol
from .window import Window, size

if TYPE_CHECKING:
    from ..arithmetic.scaled import Scaled

_FOR_DOUBLES = Balls(128, 64)


def exact_parameter(value: Number) -> Number:
    """A family may give a plain ``int``, which would divide into a float."""
    return value if is_symbolic(value) else read_number(value, "a parameter")


class GibbsLevel(Level):
    """A Gibbs family that is known by its weights."""

    family: GibbsProtocol

    def __init__(self, family: GibbsProtocol) -> None:
        super().__init__(family, family._parameters, family._kind, family._most_blocks)
        self.sigma = exact_parameter(family.sigma)
        self._rows: dict[tuple[Arithmetic, int, int], Row | None] = {}
        self._singles: dict[tuple[Arithmetic, int, int], Value | None] = {}

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_rows": {}, "_singles": {}}

    def _row(self, ar: Arithmetic, n: int, k_max: int) -> Row | None:
        if (ar, n, k_max) not in self._rows:
            self._rows[ar, n, k_max] = self.family._weights(ar, n, k_max)
        return self._rows[ar, n, k_max]

    def _single(self, ar: Arithmetic, n: int, k: int) -> Value | None:
        if (ar, n, k) not in self._singles:
            self._singles[ar, n, k] = self.family._weight(ar, n, k)
        return self._singles[ar, n, k]

    def weight(self, ar: Arithmetic, n: int, k: int) -> Value:
        """``V(n, k)``."""
        if (value := self._single(ar, n, k)) is not None:
            return ar.number(value)
        if (row := self._row(ar, n, k)) is None:
            raise TypeError(f"{type(self.family).__name__} must define _weight or _weights")
        return row[k]

    def weights(self, ar: Arithmetic, n: int, k_max: int) -> Row:
        """``V(n, k)`` for ``k = 0..k_max``."""
        afford(f"the weights at n = {n}", self.price_weights(ar, n, k_max), ar.advice)
        row = self._row(ar, n, k_max)
        return row or ar.row([0, *(self.weight(ar, n, k) for k in range(1, k_max + 1))])

    def weight_span(self, ar: Arithmetic, n: int, ks: range) -> Row:
        """``V(n, k)`` for ``k`` in ``ks``: one by one if the family can and that is cheaper."""
        singly = self._price_weight_span(ar, n, ks) < self.price_weights(ar, n, ks[-1])
        if singly:
            return ar.row(self.weight(ar, n, k) for k in ks)
        return self.weights(ar, n, ks[-1]).head(ks.stop).shifted(-ks.start)

    def weight_rows(self, ar: Arithmetic, n: int, k_max: int) -> Iterable[Row]:
        """`weights` for ``1..n`` items."""
        afford(f"the weights up to n = {n}", self.price_weight_rows(ar, n, k_max), ar.advice)
        return self._by_addition_rule(ar, range(1, n + 1), k_max)

    def _by_addition_rule(self, ar: Arithmetic, ns: range, k_max: int) -> list[Row]:
        """Rows from the last: ``V(m, k) = (m - k σ) V(m + 1, k) + V(m + 1, k + 1)``.

        Nothing cancels, but each step back needs one more column.
        """
        n, last = ns[-1], self._columns_needed(ns, k_max)
        row = self.weights(ar, n, last).head(last + 2)
        p, q = ar.split(ar.number(self.sigma))
        rows = [row.head(k_max + 1)]
        for m in ns[-2::-1]:
            row = row.head(self._columns_needed(range(ns.start, m + 1), k_max) + 2)
            stay = row.numerators[:-1] * polynomial_values((m * q, -p), len(row) - 1)
            numerators = stay + (row * ar.ratio(q, 1)).numerators[1:]
            numerators[0] = 0
            row = Row(ar, numerators, row.denominator * q)
            rows.append(row.head(min(m, k_max) + 1))
        return rows[::-1]

    def _columns_needed(self, ns: range, k_max: int) -> int:
        return min(self.count_range(ns[-1])[1], k_max + size(ns) - 1)

    def weight_column(self, ar: Arithmetic, n: int, k: int) -> Row:
        """``V(m, k)`` for ``m = 0..n``."""
        return ar.row([0, *(row[k] for row in self.weight_rows(ar, n, k))])

    def weight_floats(self, n: int, k_max: int) -> Scaled:
        """`weights`, rounded to doubles."""
        from ..arithmetic.scaled import Scaled

        return Scaled.from_balls(midpoints(lambda ar: list(self.weights(ar, n, k_max)), self.kind))

    def reach(self, n: int) -> int:
        """A number of blocks that ``n`` items pass with a chance far below any sampler's notice."""
        most, limit = self.count_range(n)[1], self.family._limit
        return limit._reach(most) if isinstance(limit, Components) else most

    def eppf(self, ar: Arithmetic, block_sizes: Sequence[int]) -> Value:
        return self.eppf_of_frequencies(ar, Counter(block_sizes).items())

    def eppf_of_frequencies(self, ar: Arithmetic, pairs: Collection[tuple[int, int]]) -> Value:
        """`eppf`, from pairs of a size and the number of blocks that have it."""
        weight = self.weight(ar, sum(s * c for s, c in pairs), sum(c for _, c in pairs))
        return weight * product(ar.rising(1 - self.sigma, s - 1) ** c for s, c in pairs)

    def predictive(self, ar: Arithmetic, sizes: Sequence[int]) -> list[Value]:
        n, k = sum(sizes), len(sizes)
        now = self._possible(ar, self.weight(ar, n, k), sizes)
        stay, move = (self.weight(ar, n + 1, j) / now for j in (k, k + 1))
        return [*(ar.number(s - self.sigma) * stay for s in sizes), move]

    def splits(self, ar: Arithmetic, n: int) -> list[tuple[Blocks, Value]]:
        row = stirling.stirling_head(ar, n, n, self.sigma)
        return [((1,) * k, row[k]) for k in range(1, n + 1)]

    def closing(self, ar: Arithmetic, n: int, blocks: Blocks) -> Value:
        return self.weight(ar, n, len(blocks))

    def span(self, ar: Arithmetic, n: int, ks: range) -> Window:
        numbers = stirling.window(ar, Triangle(self.sigma), n, ks.start, ks[-1])
        return Window(
            ks.start, self._checked(ar, self.weight_span(ar, n, ks) * numbers, n, ks.start)
        )

    def mix(self, ar: Arithmetic, weights: Row, k_max: int) -> Row:
        n, law = len(weights) - 1, weights.head(1)
        if n == 0:
            return law
        stirlings = stirling.triangle_rows(ar, n, k_max, self.sigma)
        next(stirlings)
        for m, (v, s) in enumerate(zip(self.weight_rows(ar, n, k_max), stirlings, strict=True), 1):
            law += v * s * weights[m]
        return law

    def mixtures(self, ar: Arithmetic, items: range, ks: range, width: float) -> Iterator[Mixture]:
        """In balls, also `mix` without the rows before the first that has mass."""
        yield from super().mixtures(ar, items, ks, width)
        if isinstance(ar, Balls) and items.start > 1 and ks.start > 0:
            k_max, cells = ks[-1], size(items) * ks[-1]
            price = stirling.price_window(ar, Triangle(self.sigma), items.start, 0, k_max)
            price += self._price_addition_rule(ar, items, k_max)
            price += costs.numbers(steps=6 * cells + 100 * size(items), width=ar.bits)
            yield price, partial(self._from_first_row, ar, ks)

    def _from_first_row(self, ar: Balls, ks: range, items: Window) -> Window:
        weights = self._by_addition_rule(ar, items.places, ks[-1])
        numbers = stirling.window(ar, Triangle(self.sigma), items.first, 0, ks[-1])
        law, sigma = ar.row([0]), ar.number(self.sigma)
        for m, mass, row in zip(items.places, items.row, weights, strict=True):
            law += row.shifted(-ks.start) * numbers.shifted(-ks.start) * mass
            numbers = numbers.with_numerators(times_linear(numbers.numerators, m, sigma, ks[-1]))
        return Window(ks.start, law.head(size(ks)))

    def head_floats(self, n: int, k_max: int) -> Scaled | None:
        from ..combinatorics.stirling_doubles import stirling_floats

        if not self._suits_floats(k_max):
            return None
        return self.weight_floats(n, k_max).times(stirling_floats(n, k_max, self.sigma))

    def _suits_floats(self, k_max: int) -> bool:
        from ..arithmetic.scaled import in_range

        return k_max > 0 and in_range(1 - self.sigma, *self.parameters)

    def rough_count(self, n: int, depth: int) -> int:
        """From the tail of the Mittag-Leffler law, which is the limit at ``θ = 0``."""
        s = float(self.sigma) if 0 < self.sigma < 1 - 1e-9 else 0
        return int((n / s) ** s * (0.7 * depth / (1 - s)) ** (1 - s)) if s else 0

    def about_how_many_splits(self, n: int) -> float:
        return n

    def price_weights(self, ar: Arithmetic, n: int, k_max: int) -> Cost:
        return self.family._price_weights(ar, n, k_max)

    def price_weight_rows(self, ar: Arithmetic, n: int, k_max: int) -> Cost:
        return self._price_addition_rule(ar, range(1, n + 1), k_max)

    def _price_addition_rule(self, ar: Arithmetic, ns: range, k_max: int) -> Cost:
        n, last, rows = ns[-1], self._columns_needed(ns, k_max), size(ns)
        width = ar.width(n, *self.parameters)
        earlier_rows = costs.numbers(steps=3 * rows * last, held=rows * k_max, width=width)
        return self.price_weights(ar, n, last) + earlier_rows

    def _price_weight_span(self, ar: Arithmetic, n: int, ks: range) -> Cost:
        row = self.price_weights(ar, n, ks[-1])
        if self._single(ar, 1, 1) is None:
            return row
        return min(self.price_weights(ar, n, 1) * size(ks), row) if size(ks) > 1 else costs.FREE

    def price_span(self, ar: Arithmetic, n: int, ks: range) -> Cost:
        width, count = ar.width(n, *self.parameters), size(ks)
        each = 1 if Kind.SYMBOLIC in ar.kind else 8  # a symbolic width allows for lowest terms
        products = costs.numbers(products=each * count, held=6 * count, width=width)
        numbers = stirling.price_window(ar, Triangle(self.sigma), n, ks.start, ks[-1])
        return (products | numbers) + self._price_weight_span(ar, n, ks)

    def price_head_floats(self, n: int, k_max: int) -> Cost:
        weights = self.price_weights(_FOR_DOUBLES, n, k_max) if k_max else costs.FREE
        return weights + prices.in_doubles(n, range(k_max + 1))

    def price_mix(self, ar: Arithmetic, n: int, k_max: int, width: float) -> Cost:
        width += ar.width(n, *self.parameters)
        cells = k_max * (n - k_max / 2) + 20 * n
        sums = costs.numbers(steps=6 * cells, products=3 * cells, width=width)
        return sums + self.price_weight_rows(ar, max(n, 1), k_max)
