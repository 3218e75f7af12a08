"""Gibbs levels: ``EPPF(n_1, ..., n_k) = V(n, k) Π (1 - σ)_(n_i - 1)``.

A sum over partitions turns the product into a Stirling number. So a level that has ``n`` items in
``k`` blocks opens ``j`` more among ``m`` further items with the chance ::

    V(n + m, k + j) S(m, j; n - k σ) / V(n, k)

where ``S(m, j; r)`` is the non-central Stirling number. The prior, ``V(m, j) S(m, j)``, is the case
``n = k = 0``. No term is negative, so nothing cancels.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property, partial

import numpy as np

from ..arithmetic.certified import Balls, accuracy
from ..arithmetic.interface import Arithmetic, Kind, product
from ..arithmetic.precision import midpoints
from ..arithmetic.rationals import are_moderate
from ..arithmetic.row import Row
from ..arithmetic.workspace import working_precision
from ..combinatorics import stirling
from ..combinatorics.triangle import Triangle
from ..guards import costs
from ..guards.arguments import is_symbolic, read_number
from ..guards.budget import foresee
from ..guards.number_types import Parameter, Value
from .interpolation import interpolated_column, node_count, wanted_bits
from .level import EMPTY, Blocks, Level, Mixture, Start, possible
from .protocol import GibbsProtocol
from .window import Window, size

_LONGEST_RECURSION = 2000  # rows; past this, even weights that come in rows are interpolated


def exact_parameter(value: Parameter) -> Parameter:
    """A family may give a plain ``int``, which would divide into a float."""
    return value if is_symbolic(value) else read_number(value, "a parameter")


class GibbsLevel(Level):
    """A Gibbs family that is known by its weights."""

    family: GibbsProtocol

    def __init__(self, family: GibbsProtocol) -> None:
        super().__init__(family, family._parameters, family._kind, family._most_blocks)
        self.sigma = exact_parameter(family.sigma)
        self._rows: dict[tuple[Arithmetic, int, int], Row] = {}
        self._singles: dict[tuple[Arithmetic, int, int], Value | None] = {}

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_rows": {}, "_singles": {}}

    @cached_property
    def suits_doubles(self) -> bool:
        """Whether the compiled kernels can take the parameters."""
        return Kind.SYMBOLIC not in self.kind and are_moderate(1 - self.sigma, *self.parameters)

    def triangle(self, start: Start = EMPTY) -> Triangle:
        """The Stirling numbers that count the ways on from ``start``."""
        return (
            Triangle(self.sigma, start.n - start.k * self.sigma)
            if start.n
            else Triangle(self.sigma)
        )

    def _row(self, ar: Arithmetic, n: int, k_max: int) -> Row:
        """``V(n, k)`` for ``k = 0..k_max``, as the family gives them."""
        if (ar, n, k_max) not in self._rows:
            cost = self.family._price_weights(ar, n, k_max)
            foresee(f"the weights at n = {n}", cost, ar.advice)
            row = self.family._weights(ar, n, k_max)
            if row is None and not self.has_single_weights(ar):
                raise TypeError(f"{type(self.family).__name__} must define _weight or _weights")
            if row is None:
                row = ar.row([0, *(self.weight(ar, n, k) for k in range(1, k_max + 1))])
            self._rows[ar, n, k_max] = row
        return self._rows[ar, n, k_max]

    def _single(self, ar: Arithmetic, n: int, k: int) -> Value | None:
        if (ar, n, k) not in self._singles:
            self._singles[ar, n, k] = self.family._weight(ar, n, k)
        return self._singles[ar, n, k]

    def has_single_weights(self, ar: Arithmetic) -> bool:
        """Whether one weight comes without the row before it."""
        return self._single(ar, 1, 1) is not None

    def weight(self, ar: Arithmetic, n: int, k: int) -> Value:
        """``V(n, k)``."""
        if (value := self._single(ar, n, k)) is not None:
            return ar.number(value)
        return self.weights(ar, n, range(k, k + 1))[0]

    def weights(self, ar: Arithmetic, n: int, ks: range) -> Row:
        """``V(n, k)`` for ``k`` in ``ks``, which start at 1 or later; it is 0 past ``k = n``."""
        if ar.in_doubles:
            return ar.row(midpoints(lambda balls: self.weights(balls, n, ks), self.kind))
        reached = range(ks.start, min(ks[-1], n) + 1)
        if not reached:
            return ar.row([0]).head(size(ks))
        one_by_one = self.family._price_weights(ar, n, 1) * size(reached)
        whole_row = self.family._price_weights(ar, n, reached[-1])
        if one_by_one < whole_row and self.has_single_weights(ar):
            foresee(f"the weights at n = {n}", one_by_one, ar.advice)
            return ar.row(self.weight(ar, n, k) for k in reached).head(size(ks))
        return self._row(ar, n, reached[-1]).shifted(-ks.start).head(size(ks))

    def log_weights(self, n: int, k_max: int) -> np.ndarray:
        """``log V(n, k)`` for ``k = 0..k_max`` in plain doubles, for draws and searches."""
        from ..arithmetic.doubles import FLOATS

        with working_precision(FLOATS.bits):
            return FLOATS.row(self.weights(FLOATS, n, range(1, k_max + 1))).shifted(1).logs()

    def weight_rows(self, ar: Arithmetic, ns: range, ks: range) -> Iterator[Row]:
        """`weights` for each of ``ns``, from the last back to the first, by the addition rule::

            V(m, k) = ((m - k) + k (1 - σ)) V(m + 1, k) + V(m + 1, k + 1)

        Nothing cancels, but each step back needs one more column.
        """
        stop = min(ks.stop + size(ns) - 1, self.count_range(ns[-1])[1] + 1)
        columns = range(ks.start, max(stop, ks.stop))
        cells = size(ns) * (size(ks) + size(columns)) / 2
        width = ar.width(ns[-1], *self.parameters)
        cost = costs.doubles(80 * cells) + costs.calls(100 * size(ns))
        if not ar.in_doubles:
            cost = costs.numbers(steps=6 * cells, held=size(ns) * size(ks), width=width)
        foresee(f"the weights up to n = {ns[-1]}", cost, ar.advice)
        row = self.weights(ar, ns[-1], columns)
        gaps = ar.values((0, 1 - self.sigma), columns)
        yield row.head(size(ks))
        for m in ns[-2::-1]:
            needed = columns[: max(1, min(m + 1, ks.stop + m - ns.start) - ks.start)]
            joining = ar.values((m, -1), needed) + gaps.head(size(needed))
            row = row * joining + row.shifted(-1).head(size(needed))
            row = row if m >= ks.start else ar.row([0])
            yield row.head(size(ks))

    def weight_column(self, ar: Arithmetic, k: int, ns: range) -> Row:
        """``V(n, k)`` for ``n`` in ``ns``; it is 0 before ``n = k``."""
        if ns[-1] < k or k > (self.most_blocks or k):
            return ar.row([0]).head(size(ns))
        first = max(k, ns.start)
        return self._column(ar, k, range(first, ns.stop)).shifted(first - ns.start)

    def _column(self, ar: Arithmetic, k: int, ns: range) -> Row:
        """By the addition rule; one by one; or interpolated, on ranges halved until tight."""
        if self._rule_is_cheaper(ar, k, ns):
            return ar.row(row[0] for row in self.weight_rows(ar, ns, range(k, k + 1))).flipped()
        if not isinstance(ar, Balls) or size(ns) <= 2 * node_count(ar):
            return ar.row(self.weight(ar, n, k) for n in ns)
        column = interpolated_column(ar, self.weight, self.sigma, k, ns)
        if accuracy(column) >= wanted_bits(ar):
            return column
        halves = ns[: size(ns) // 2], ns[size(ns) // 2 :]
        return ar.row(x for half in halves for x in self._column(ar, k, half))

    def _rule_is_cheaper(self, ar: Arithmetic, k: int, ns: range) -> bool:
        """The addition rule needs a longer row of weights, but only one."""
        if not isinstance(ar, Balls):
            return not self.has_single_weights(ar)
        if not self.has_single_weights(ar):
            return size(ns) <= _LONGEST_RECURSION
        price = partial(self.family._price_weights, ar, ns[-1])
        steps = costs.numbers(steps=3 * size(ns) ** 2, width=ar.bits)
        return price(k + size(ns) - 1) + steps < price(k) * min(size(ns), 3 * node_count(ar))

    def eppf(self, ar: Arithmetic, block_sizes: Sequence[int]) -> Value:
        return self.eppf_of_frequencies(ar, Counter(block_sizes).items())

    def eppf_of_frequencies(self, ar: Arithmetic, pairs: Collection[tuple[int, int]]) -> Value:
        """`eppf`, from pairs of a size and the number of blocks that have it."""
        weight = self.weight(ar, sum(s * c for s, c in pairs), sum(c for _, c in pairs))
        return weight * product(ar.rising(1 - self.sigma, s - 1) ** c for s, c in pairs)

    def predictive(self, ar: Arithmetic, sizes: Sequence[int]) -> list[Value]:
        stay, move = self.next_item(ar, Start(sum(sizes), len(sizes)), sizes)
        by_size = {s: ar.number(s - self.sigma) * stay for s in set(sizes)}
        return [*map(by_size.__getitem__, sizes), move]

    def next_item(
        self, ar: Arithmetic, start: Start, sizes: Sequence[int] = ()
    ) -> tuple[Value, Value]:
        """``V(n + 1, k) / V(n, k)``, and a new block's chance ``V(n + 1, k + 1) / V(n, k)``."""
        n, k = start
        now = possible(ar, self.weight(ar, n, k), sizes)
        return self.weight(ar, n + 1, k) / now, self.weight(ar, n + 1, k + 1) / now

    def splits(self, ar: Arithmetic, n: int) -> list[tuple[Blocks, Value]]:
        """All that is left of a split is its number of blocks."""
        numbers = stirling.window(ar, self.triangle(), n, 1, n)
        return [((1,) * k, number) for k, number in enumerate(numbers, 1)]

    def one_block(self, ar: Arithmetic, n: int) -> tuple[Blocks, Value]:
        return (1,), ar.rising(1 - self.sigma, n - 1)

    def eppf_factor(self, ar: Arithmetic, n: int, blocks: Blocks) -> Value:
        return self.weight(ar, n, len(blocks))

    def about_how_many_splits(self, n: int) -> float:
        return n

    def masses(self, ar: Arithmetic, n: int, ks: range, start: Start = EMPTY) -> Window:
        """The chances of ``k`` new blocks among ``n`` further items."""
        law = self.joint_masses(ar, n, ks, start)
        if start.n:
            return Window(ks.start, law * (1 / possible(ar, self.weight(ar, *start))))
        return Window(ks.start, law if ar.in_doubles else self._checked(ar, law, n, ks.start))

    def joint_masses(self, ar: Arithmetic, n: int, ks: range, start: Start) -> Row:
        """`masses` times ``V`` at the start, where that may be 0."""
        each = 1 if Kind.SYMBOLIC in ar.kind else 8  # a symbolic width allows for lowest terms
        width = ar.width(start.n + n, *self.parameters)
        cost = costs.numbers(products=each * size(ks), held=6 * size(ks), width=width)
        if ar.in_doubles:
            cost = costs.doubles(100 * size(ks)) + costs.memory(100 * size(ks))
        foresee(f"the law up to k = {ks[-1]}", cost, ar.advice)
        numbers = stirling.window(ar, self.triangle(start), n, ks.start, ks[-1])
        blocks = range(start.k + ks.start, start.k + ks.stop)
        return numbers * self.weights(ar, start.n + n, blocks)

    def mixtures(self, ar: Arithmetic, items: range, ks: range, width: float) -> Iterator[Mixture]:
        cells = size(items) * (ks[-1] + 20) - max(0, ks[-1] - items.start) ** 2 / 2
        width += ar.width(items[-1], *self.parameters)
        cost = costs.numbers(steps=6 * cells, products=3 * cells, width=width)
        yield cost, partial(self._mix_by_recurrence, ar, range(1, ks.stop))

    def _mix_by_recurrence(self, ar: Arithmetic, ks: range, items: Window) -> Window:
        """``Σ_m P(M = m) V(m, k) S(m, k)``, with each row of ``S`` from the one before."""
        weights = [*self.weight_rows(ar, items.places, ks)][::-1]
        numbers = stirling.window(ar, self.triangle(), items.first, 1, ks[-1])
        law = ar.row([0])
        for m, chance, row in zip(items.places, items.row, weights, strict=True):
            law += row * numbers * chance
            joined = numbers * ar.values((m, -self.sigma), ks)
            numbers = (joined + numbers.shifted(1)).head(size(ks))
        return Window(1, law)
