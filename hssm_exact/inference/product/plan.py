"""Proposition 5 for two Gibbs levels, as a product of one polynomial for each cluster.

A cell with ``n`` customers at ``m`` tables has the factor ``S(n, m)``, and a cluster with ``m``
tables in all the factor ``(1 - σ)_(m - 1)``. What remains depends on each group's number of tables
and on their total. A Dirichlet group's weight is a power ``θ**m``, which goes into its cells; any
other group needs a variable of its own, and the variables are packed into one.

An exponent counts the *extra* tables, beyond the one that each occupied cell has. The product is
kept as a tree of `Term`s, so that it can be evaluated in any ring and walked backwards.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...guards.arguments import Number
from ..counts import Counts


class Seat(NamedTuple):
    """A group's cells: ``e`` extra tables have the factor ``theta**e`` and exponent ``stride * e``.

    Groups with equal seats share their terms, unless ``label`` tells them apart.
    """

    sigma: Number
    theta: Number
    stride: int = 1
    label: int = 0


@dataclass(eq=False, slots=True)
class Term:
    """A polynomial of the degree ``last``, over ``leaves`` cells."""

    last: int
    leaves: int

    def __len__(self) -> int:
        return self.last + 1


@dataclass(eq=False, slots=True)
class Cell(Term):
    """The ways to seat ``size`` customers."""

    size: int
    seat: Seat


@dataclass(eq=False, slots=True)
class Product(Term):
    """The product of two polynomials."""

    left: Term
    right: Term


@dataclass(eq=False, slots=True)
class Dish(Term):
    """One cluster: the product of its ``cells`` cells, with the top level's factor."""

    inner: Term
    cells: int


class Plan:
    """The whole product, as ``root``.

    ``shape`` has a side for each variable, and the last is the one that Dirichlet groups share.
    A cell of one customer has no extra table and is no leaf; ``order`` lists the other cells as
    the leaves stand. Equal parts are one object.
    """

    def __init__(self, counts: Counts, seats: Sequence[Seat], shape: tuple[int, ...]) -> None:
        self.shape = shape
        self.cells: list[Cell] = []
        self._shared: dict[object, Term] = {}
        numbers = {seat: i for i, seat in enumerate(dict.fromkeys(seats))}
        self._seats, kinds = list(numbers), np.array([numbers[seat] for seat in seats])
        by_size = np.lexsort((kinds[counts.rows], counts.cells, counts.columns))
        keys = list(
            zip(*(x[by_size].tolist() for x in (counts.cells, kinds[counts.rows])), strict=True)
        )
        starts, dishes = counts.starts.tolist(), {}
        self.dishes: list[Dish] = []
        for d, start in enumerate(starts[:-1]):
            key = tuple(keys[start : starts[d + 1]])
            if key not in dishes:
                dishes[key] = self._dish([cell for cell in key if cell[0] > 1], len(key))
            self.dishes.append(dishes[key])
        rank = {dish: i for i, dish in enumerate(sorted(dishes.values(), key=len))}
        ranks = np.array([rank[dish] for dish in self.dishes])
        by_rank = by_size[np.argsort(ranks[counts.columns[by_size]], kind="stable")]
        self.order = by_rank[counts.cells[by_rank] > 1]
        self.root = self._product(sorted(self.dishes, key=rank.__getitem__))

    def extras(self, term: Term) -> tuple[np.ndarray, ...]:
        """For each coefficient of ``term``, the exponent of each variable."""
        return np.unravel_index(np.arange(len(term)), self.shape)

    @functools.cached_property
    def steps(self) -> tuple[np.ndarray, list[Term]]:
        """The walk that draws tables, and the terms whose coefficients it needs, end to end.

        The places drawn for the waiting terms are kept on a stack, and a step starts with a height
        on it. A cell's step then has its number and its stride. A product's has -1, and where each
        factor starts and stops.
        """
        steps: list[tuple[int, ...]] = []
        spans: dict[Term, tuple[int, int]] = {self.root: (0, len(self.root))}
        waiting, end = [(self.root, 0)], len(self.root)
        while waiting:
            term, leaf = waiting.pop()
            if isinstance(term, Dish):
                waiting.append((term.inner, leaf))
            elif isinstance(term, Cell) and term.last:
                steps.append((len(waiting), self.order[leaf], term.seat.stride, 0, 0, 0))
            elif isinstance(term, Product) and term.last:
                left, right = term.left, term.right
                for factor in (left, right):
                    if factor not in spans:
                        spans[factor] = end, end + len(factor)
                        end += len(factor)
                steps.append((len(waiting), -1, *spans[left], *spans[right]))
                waiting += [(left, leaf), (right, leaf + left.leaves)]
        return np.array(steps, np.int64).reshape(-1, 6), list(spans)

    def _dish(self, cells: list[tuple[int, int]], occupied: int) -> Dish:
        inner = self._product([self._cell(*cell) for cell in cells or [(1, 0)]])
        return Dish(inner.last, inner.leaves, inner, occupied)

    def _cell(self, size: int, kind: int) -> Term:
        if (size, kind) not in self._shared:
            seat = self._seats[kind]
            self.cells.append(Cell((size - 1) * seat.stride, int(size > 1), size, seat))
            self._shared[size, kind] = self.cells[-1]
        return self._shared[size, kind]

    def _product(self, terms: Sequence[Term]) -> Term:
        """Merge neighbours as a binary counter carries, so that long factors meet long ones."""
        stack: list[tuple[int, Term]] = []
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

    def _times(self, left: Term, right: Term) -> Term:
        if (left, right) not in self._shared:
            last, leaves = left.last + right.last, left.leaves + right.leaves
            self._shared[left, right] = Product(last, leaves, left, right)
        return self._shared[left, right]
