"""The values of a plan's terms, forwards and backwards, in rows or in doubles."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np

from ...arithmetic.interface import Arithmetic
from ...arithmetic.row import Row
from ...combinatorics.stirling import stirling_head
from ...guards.arguments import Number
from .plan import Cell, Dish, Plan, Product, Seat, Term

if TYPE_CHECKING:
    from .doubles import Doubles

_Vector = TypeVar("_Vector", Row, "Doubles")


class Ring(ABC, Generic[_Vector]):
    """Evaluates terms whose variables have the sides ``shape``; ``sigma`` is the top level's."""

    def __init__(self, sigma: Number, shape: tuple[int, ...]) -> None:
        self.sigma, self.shape = sigma, shape
        self.values: dict[Term, _Vector] = {}
        self._tables: dict[Hashable, _Vector] = {}

    @abstractmethod
    def stirlings(self, n: int, sigma: Number) -> _Vector:
        """``S(n, k)`` for ``k = 1..n``."""

    @abstractmethod
    def running(self, first: Number, step: int, length: int) -> _Vector:
        """The first ``length`` of ``1, first, first (first + step), ...``."""

    def prefix(self, running: _Vector, length: int) -> _Vector:
        """The first entries of a result of `running`."""
        return self.pick(running, slice(length))

    @abstractmethod
    def pick(self, vector: _Vector, index: np.ndarray | slice) -> _Vector:
        """Some of the entries."""

    @abstractmethod
    def spread(self, vector: _Vector, stride: int) -> _Vector:
        """Entry ``k`` moves to ``k * stride``."""

    @abstractmethod
    def convolve(self, a: _Vector, b: _Vector, start: int, length: int) -> _Vector:
        """``length`` coefficients of the product from ``start``."""

    @abstractmethod
    def lift(self, row: Row) -> _Vector:
        """A row as a vector of this ring."""

    @abstractmethod
    def row(self, ar: Arithmetic, vector: _Vector) -> Row:
        """The inverse of `lift`."""

    def _table(self, key: Hashable, length: int, build: Callable[[int], _Vector]) -> _Vector:
        """At least ``length`` entries of a sequence that many terms need."""
        known = self._tables.get(key)
        if known is None or len(known) < length:
            known = self._tables[key] = build(length)
        return known

    def stirling_row(self, size: int, sigma: Number) -> _Vector:
        """`stirlings`, remembered."""
        return self._table((size, sigma), size, lambda _: self.stirlings(size, sigma))

    def powers(self, seat: Seat, length: int) -> _Vector:
        """The first ``length`` powers of the seat's ``theta``."""
        table = self._table(seat, length, lambda k: self.running(seat.theta, 0, k + k // 2))
        return self.prefix(table, length)

    def risings(self, length: int) -> _Vector:
        """The first ``length`` rising factorials of ``1 - sigma``."""
        table = self._table(None, length, lambda k: self.running(1 - self.sigma, 1, k + k // 2))
        return self.prefix(table, length)

    def evaluate(self, plan: Plan) -> _Vector:
        """The value of the root."""
        for cell in sorted(plan.cells, key=lambda cell: -cell.size):
            self.value(cell)  # the longest first, so that each table is built once
        return self.value(plan.root)

    def value(self, term: Term) -> _Vector:
        """The coefficients of ``term``."""
        known = self.values.get(term)
        if known is None:
            known = self.values[term] = self._computed(term)
        return known

    def _computed(self, term: Term) -> _Vector:
        if isinstance(term, Product):
            return self.convolve(self.value(term.left), self.value(term.right), 0, len(term))
        if isinstance(term, Cell):
            seat = term.seat
            value = self.stirling_row(term.size, seat.sigma) * self.powers(seat, term.size)
            return value if seat.stride == 1 else self.spread(value, seat.stride)
        assert isinstance(term, Dish)
        tables = term.cells + np.sum(np.unravel_index(np.arange(len(term)), self.shape), axis=0)
        return self.value(term.inner) * self.pick(self.risings(int(tables.max())), tables - 1)

    def by_dish(self, ar: Arithmetic, root: Term, closing: Row) -> dict[Term, Row]:
        """The sum of ``root`` against ``closing``, split by each dish's exponent in turn.

        The weight that a factor's coefficient meets is a correlation of its parent's with the
        other factor, so one walk down the tree serves all the dishes.
        """
        found: dict[Term, Row] = {}
        waiting, seen = [(root, self.lift(closing))], {root}
        while waiting:
            term, weights = waiting.pop()
            if not isinstance(term, Product):
                found[term] = self.row(ar, weights * self.value(term))
                continue
            for part, other in ((term.left, term.right), (term.right, term.left)):
                if part not in seen:
                    seen.add(part)
                    backwards = self.pick(self.value(other), slice(None, None, -1))
                    waiting.append((part, self.convolve(weights, backwards, other.last, len(part))))
        return found


class RowRing(Ring[Row]):
    """Rationals, rational functions or balls."""

    def __init__(self, ar: Arithmetic, sigma: Number, shape: tuple[int, ...]) -> None:
        super().__init__(sigma, shape)
        self.ar = ar

    def stirlings(self, n: int, sigma: Number) -> Row:
        return stirling_head(self.ar, n, n, sigma).shifted(-1)

    def running(self, first: Number, step: int, length: int) -> Row:
        start = self.ar.number(first)
        return self.ar.running(start + step * j for j in range(length - 1))

    def pick(self, vector: Row, index: np.ndarray | slice) -> Row:
        return vector.with_numerators(vector.numerators[index]).reduced()

    def spread(self, vector: Row, stride: int) -> Row:
        numerators = np.zeros((len(vector) - 1) * stride + 1, dtype=object)
        numerators[::stride] = vector.numerators
        return vector.with_numerators(numerators)

    def convolve(self, a: Row, b: Row, start: int, length: int) -> Row:
        return a.convolve(b, max(1, start + length)).shifted(-start).head(length)

    def lift(self, row: Row) -> Row:
        return row

    def row(self, ar: Arithmetic, vector: Row) -> Row:
        return vector
