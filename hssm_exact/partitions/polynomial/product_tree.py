"""A product of one polynomial for each column of a table, kept as a tree of its factors.

A cell of ``n`` customers has the polynomial ``Σ_m S(n, m) x**(m - 1)``, whose exponent counts its
*extra* tables. A column multiplies its cells, and weighs each term by a `Factor` of the column's
number of tables. Different rows may have different variables ``x``. Those are packed into one, as
its powers with different strides, so that one product of polynomials serves for all.

The tree can be evaluated in any arithmetic, and walked backwards for derivatives and for draws.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ...arithmetic.interface import Arithmetic
from ...arithmetic.row import Row
from ...combinatorics import stirling
from ...combinatorics.triangle import Triangle
from ...guards.clock import timed
from ...guards.number_types import Parameter
from ...levels.gibbs import GibbsLevel
from ..table import Counts

_SPARSE = 40  # products of two numbers that cost about what a coefficient of a long product does


class Factor(Protocol):
    """A weight that depends on a number of tables. Equal factors share their terms."""

    def values(self, ar: Arithmetic, row_ar: Arithmetic, most: int) -> Row:
        """For 1 to ``most`` tables, as a row of ``row_ar``: that is ``ar``, or `FLOATS`."""


class RunningProduct(NamedTuple):
    """``1, first, first (first + step), ...``: powers, or rising factorials."""

    first: Parameter
    step: int

    def values(self, ar: Arithmetic, row_ar: Arithmetic, most: int) -> Row:
        return row_ar.running_product(self, range(most - 1))


class GroupWeight(NamedTuple):
    """``V(n, m)``."""

    level: GibbsLevel
    n: int

    def values(self, ar: Arithmetic, row_ar: Arithmetic, most: int) -> Row:
        weights = self.level.weights(ar, self.n, range(1, most + 1)).reduced()
        return row_ar.row(weights) if row_ar.in_doubles else weights


class Line(NamedTuple):
    """A row or a column. A row's ``factor`` and ``stride`` go into each of its cells.

    ``sigma`` is the discount of a line that is a group.
    """

    sigma: Parameter | None
    factor: Factor | None
    stride: int = 1


@dataclass(eq=False, slots=True)
class Subproduct:
    """A polynomial of the degree ``last``, over ``leaves`` cells."""

    last: int
    leaves: int

    def __len__(self) -> int:
        return self.last + 1


@dataclass(eq=False, slots=True)
class Cell(Subproduct):
    """The ways to seat ``size`` customers."""

    size: int
    line: Line


@dataclass(eq=False, slots=True)
class Product(Subproduct):
    """The product of two polynomials."""

    left: Subproduct
    right: Subproduct


@dataclass(eq=False, slots=True)
class Column(Subproduct):
    """The product of ``cells`` cells, with the column's factor."""

    inner: Subproduct
    cells: int
    factor: Factor


class ProductTree:
    """The whole product, as ``root``. ``shape`` has a side for each variable.

    A cell of one customer has no extra table and is no leaf; ``order`` lists the other cells as
    the leaves stand. Equal parts are one object.
    """

    def __init__(
        self, counts: Counts, rows: Sequence[Line], columns: Sequence[Line], shape: tuple[int, ...]
    ) -> None:
        self.shape = shape
        self._shared: dict[object, Subproduct] = {}
        numbers = {line: i for i, line in enumerate(dict.fromkeys(rows))}
        self._lines = list(numbers)
        kinds = np.array([numbers[line] for line in rows])[counts.rows]
        by_size = np.lexsort((kinds, counts.cells, counts.columns))
        cells = list(zip(counts.cells[by_size].tolist(), kinds[by_size].tolist(), strict=True))
        column: Callable[..., Column] = functools.cache(self._column)
        spans = itertools.pairwise(counts.starts.tolist())
        self.columns = [
            column(tuple(cells[a:b]), x) for (a, b), x in zip(spans, columns, strict=True)
        ]
        rank = {x: i for i, x in enumerate(sorted(dict.fromkeys(self.columns), key=len))}
        ranks = np.array([rank[x] for x in self.columns])
        by_rank = by_size[np.argsort(ranks[counts.columns[by_size]], kind="stable")]
        self.order = by_rank[counts.cells[by_rank] > 1]
        self.root = self._product(sorted(self.columns, key=rank.__getitem__))

    def extra_tables(self, term: Subproduct) -> np.ndarray:
        """For each variable, its exponent at each coefficient of ``term``."""
        return np.array(np.unravel_index(np.arange(len(term)), self.shape))

    def _column(self, cells: tuple[tuple[int, int], ...], column: Line) -> Column:
        """A cell is its size and the number of its row's line."""
        terms = []
        for size, number in cells:
            line = self._lines[number]
            if line.sigma is None:
                line = line._replace(sigma=column.sigma)
            if size > 1:
                terms.append(self._cell(size, line))
        inner = self._product(terms or [self._cell(1, Line(0, None))])
        assert column.factor
        return Column(inner.last, inner.leaves, inner, len(cells), column.factor)

    def _cell(self, size: int, line: Line) -> Subproduct:
        if (size, line) not in self._shared:
            leaves = 1 if size > 1 else 0
            self._shared[size, line] = Cell((size - 1) * line.stride, leaves, size, line)
        return self._shared[size, line]

    def _product(self, terms: Sequence[Subproduct]) -> Subproduct:
        """Merge neighbours as a binary counter carries, so that long factors meet long ones."""
        stack: list[tuple[int, Subproduct]] = []
        for term in terms:
            length = len(term)
            while stack and stack[-1][0] <= length:
                shorter, left = stack.pop()
                length, term = length + shorter, self._times(left, term)
            stack.append((length, term))
        term = stack.pop()[1]
        while stack:
            term = self._times(stack.pop()[1], term)
        return term

    def _times(self, left: Subproduct, right: Subproduct) -> Subproduct:
        if (left, right) not in self._shared:
            last, leaves = left.last + right.last, left.leaves + right.leaves
            self._shared[left, right] = Product(last, leaves, left, right)
        return self._shared[left, right]


class Evaluation:
    """The coefficients of a tree's terms, as rows of ``row_ar``: that is ``ar``, or `FLOATS`."""

    def __init__(self, tree: ProductTree, ar: Arithmetic, row_ar: Arithmetic) -> None:
        self.tree, self.ar, self.row_ar = tree, ar, row_ar
        self.values: dict[Subproduct, Row] = {}
        self._tables: dict[tuple[object, int], Row] = {}

    def factor(self, factor: Factor, most: int) -> Row:
        """`Factor.values`, remembered."""
        if (factor, most) not in self._tables:
            self._tables[factor, most] = factor.values(self.ar, self.row_ar, most)
        return self._tables[factor, most]

    def stirlings(self, sigma: Parameter, n: int) -> Row:
        """``S(n, m)`` for ``m = 1..n``."""
        if (sigma, n) not in self._tables:
            self._tables[sigma, n] = stirling.window(
                self.row_ar, Triangle(sigma), n, 1, n
            ).reduced()
        return self._tables[sigma, n]

    def value(self, term: Subproduct) -> Row:
        """The coefficients of ``term``."""
        if term not in self.values:
            self.values[term] = self._computed(term)
        return self.values[term]

    def _computed(self, term: Subproduct) -> Row:
        if isinstance(term, Product):
            return self.value(term.left).convolve(self.value(term.right))
        if isinstance(term, Cell):
            sigma, factor, stride = term.line
            assert sigma is not None
            ways = self.stirlings(sigma, term.size)
            return (ways * self.factor(factor, term.size) if factor else ways).spread(stride)
        assert isinstance(term, Column)
        tables = term.cells + self.tree.extra_tables(term).sum(axis=0)
        weights = self.factor(term.factor, int(tables.max())).pick(tables - 1)
        return (self.value(term.inner) * weights).reduced()

    def by_column(self, weights: Row) -> dict[Subproduct, Row]:
        """The sum of the root against ``weights``, split by each column's exponent in turn.

        The weight that a factor's coefficient meets is a correlation of its parent's with the
        other factor, so one walk down the tree serves all the columns.
        """
        found: dict[Subproduct, Row] = {}
        root, in_doubles = self.tree.root, self.row_ar.in_doubles
        waiting, seen = [(root, self.row_ar.row(weights) if in_doubles else weights)], {root}
        while waiting:
            term, weights = waiting.pop()
            if not isinstance(term, Product):
                found[term] = self.lifted(weights * self.value(term))
                continue
            for part, other in ((term.left, term.right), (term.right, term.left)):
                if part not in seen:
                    seen.add(part)
                    waiting.append((part, self._met(weights, self.value(part), self.value(other))))
        return found

    def _met(self, weights: Row, part: Row, other: Row) -> Row:
        """For each ``i`` at which ``part`` is not 0, the sum of ``weights[i + j] other[j]``.

        Factors in several variables are mostly zeros, and then it pays to visit only the rest.
        """
        if not self.row_ar.in_doubles:
            places, shifts = (np.flatnonzero(~(x.numerators == 0)) for x in (part, other))
            if len(places) * len(shifts) < _SPARSE * len(weights):
                sums, factors = np.zeros(len(part), dtype=object), other.numerators[shifts]
                for i in timed(places):
                    sums[i] = (weights.numerators[i + shifts] * factors).sum()
                return Row(self.ar, sums, weights.denominator * other.denominator)
        return weights.convolve(other.flipped(), len(part), len(other) - 1)

    def lifted(self, row: Row) -> Row:
        """As a row of ``ar``."""
        return self.ar.row(row) if self.row_ar.in_doubles else row
