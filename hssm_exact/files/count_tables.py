"""Counts by named rows and columns: what a file of any layout gives."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..guards.errors import TooLargeError
from .names import is_total

MOST_CUSTOMERS = 10**18  # sums of counts must fit in 64 bits


class CountTable(NamedTuple):
    """``cells[c]`` customers are in the row ``i[c]`` and the column ``j[c]``.

    A place may come more than once, and then its cells add up.
    """

    rows: Sequence[str]
    columns: Sequence[str]
    i: np.ndarray
    j: np.ndarray
    cells: np.ndarray

    @classmethod
    def of(
        cls, rows: Iterable[tuple[str, Mapping[str, int]]], columns: Iterable[str] = ()
    ) -> CountTable:
        """From each row's name and its counts by column. The ``columns`` given come first."""
        numbers = itertools.count()
        places = defaultdict(numbers.__next__, zip(columns, numbers, strict=False))
        names, lengths, j, cells = [], [], list[int](), list[int]()
        for name, row in rows:
            names.append(name)
            lengths.append(len(row))
            j.extend(map(places.__getitem__, row))
            cells.extend(row.values())
        if sum(cells) > MOST_CUSTOMERS:
            raise TooLargeError("the counts must sum to at most 10**18")
        i = np.repeat(np.arange(len(names)), lengths)
        return cls(names, list(places), i, np.array(j, int), np.array(cells, np.int64))

    def transposed(self) -> CountTable:
        """With the columns for rows."""
        return CountTable(self.columns, self.rows, self.j, self.i, self.cells)

    def renamed(self, names: Mapping[str, str]) -> CountTable:
        """Rows that get one name add up, and those that get none are left out."""
        places = {name: i for i, name in enumerate(dict.fromkeys(names.values()))}
        i = np.array([places[names[x]] if x in names else -1 for x in self.rows], int)[self.i]
        kept = i >= 0
        return CountTable(list(places), self.columns, i[kept], self.j[kept], self.cells[kept])

    def row_sums(self, weights: np.ndarray | int = 1) -> np.ndarray:
        """The customers in each row, with a weight for each cell."""
        sums = np.zeros(len(self.rows), np.int64)
        np.add.at(sums, self.i, weights * self.cells)
        return sums

    def margins(self) -> list[str]:
        """The rows that equal the sum of the others.

        Unless a row is called a total, a match that may be chance does not count: where there are
        only two rows, or where there is one column and the row is neither large nor the last.
        """
        sums, found = self.row_sums(), []
        for i in np.flatnonzero((2 * sums == sums.sum()) & (sums > 0)).tolist():
            is_sum = not self.transposed().row_sums(np.where(self.i == i, 1, -1)).any()
            is_telling = len(sums) > 2 and (
                len(self.columns) > 1 or sums[i] > 50 or i == len(sums) - 1
            )
            if is_sum and (is_telling or is_total(self.rows[i])):
                found.append(self.rows[i])
        return found
