"""What lies behind a row of a printed table: rounded parameters, or one misprinted digit."""

import contextlib
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from scipy.optimize import linprog

import hssm_exact as hx

from .settings import Row

SIZES = (50, 50)


def laws_of(row: Row) -> dict[int | None, hx.CountLaw]:
    """The laws that the row has cells for, by group: one group's, and in Table 2 the total's."""
    groups = (0, None)[: len(row.cells) // 2]
    return {group: row.model.num_clusters(SIZES, group=group) for group in groups}


def exact_cells(row: Row) -> list[Any]:
    """The rational number that belongs in each cell."""
    return [moment for law in laws_of(row).values() for moment in (law.mean(), law.var())]


def _unit(number: str) -> Decimal:
    return Decimal(10) ** -len(number.partition(".")[2])


def units_off(cell: str, exact: Any) -> int:
    """By how many units of its last digit a printed number differs from the rounded true one."""
    scale = int(1 / _unit(cell))
    return abs(
        int(
            Fraction(cell) * scale
            - round(Fraction(int(exact.numerator), int(exact.denominator)) * scale)
        )
    )


def is_right(row: Row) -> bool:
    """Whether each cell is its exact value, rounded."""
    return not any(map(units_off, row.cells, exact_cells(row)))


def unrounded(row: Row) -> Row | None:
    """The row at parameters that round to its own and make each cell right, if any are found.

    Measure each parameter's move and each cell's error in halves of its last unit, and make the
    largest of them least. Over so short a range the cells are nearly linear in the parameters, so
    a few linear programs do that. A row that is returned has been checked in rationals.
    """

    def moved(moves: np.ndarray) -> Row:
        shifted = {
            name: str(Decimal(value) + _unit(value) * Decimal(f"{move / 2:.3f}"))
            for (name, value), move in zip(row.parameters.items(), moves, strict=True)
        }
        return row._replace(parameters=shifted)

    def errors(moves: np.ndarray) -> np.ndarray:
        pairs = zip(row.cells, exact_cells(moved(moves)), strict=True)
        return np.array([2 * (float(x) - float(cell)) / float(_unit(cell)) for cell, x in pairs])

    if is_right(row):
        return row
    axes = np.eye(len(row.parameters))
    moves = np.zeros(len(axes))
    for _ in range(3):
        here = errors(moves)
        slopes = np.array([(errors(moves + axis / 10) - here) * 10 for axis in axes]).T
        rows, offsets = np.vstack([slopes, axes]), np.append(here - slopes @ moves, 0 * moves)
        both_signs = np.hstack([np.vstack([rows, -rows]), -np.ones((2 * len(rows), 1))])
        largest = np.append(0 * moves, 1)
        best = linprog(largest, both_signs, np.append(-offsets, offsets), bounds=(None, None))
        moves = best.x[:-1].clip(-0.998, 0.998)
    return moved(moves) if is_right(moved(moves)) else None


def _one_digit_away(number: str) -> Iterator[str]:
    for place, printed in enumerate(number):
        if printed.isdigit():
            others = "0123456789".replace(printed, "")
            yield from (number[:place] + digit + number[place + 1 :] for digit in others)


def repairs(row: Row) -> list[Row]:
    """Every row that is right, and differs from this one in one digit of one parameter."""
    found = []
    for name, value in row.parameters.items():
        for other in _one_digit_away(value):
            candidate = row._replace(parameters={**row.parameters, name: other})
            with contextlib.suppress(hx.InputError):  # outside the family's domain
                if is_right(candidate):
                    found.append(candidate)
    return found
