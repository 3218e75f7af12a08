"""The input columns of tables: their values, and the text of those."""

import math
import re
from collections.abc import Mapping
from typing import Any, TypeAlias

from gmpy2 import mpq

from ...arithmetic.text import exact_text, plain_text
from ...arithmetic.workspace import nearest_double
from ...guards.arguments import read_integer, read_rational, read_sizes, show
from ...guards.errors import InputError
from ...guards.nesting import nested_text, read_lists, read_matrix

#: An input is a rational, a whole number or nested lists of those, as its column says.
Input: TypeAlias = Any
#: The inputs of one law, by column: all but ``k``.
Point: TypeAlias = Mapping[str, Input]

WHOLE_NUMBERS = ("n", "k", "group", "of_size")
LISTS = ("sizes", "block_sizes", "counts", "further", "group")


def read_input(column: str, value: object) -> Input:
    """One input: a rational, a whole number, or a list such as ``"50 50"`` or ``"2 1/0 3"``."""
    if column in ("n", "k"):
        return read_integer(value, column)
    if column == "of_size":
        return read_integer(value, column, least=1)
    if column not in LISTS:
        return read_rational(value, column)
    if column == "counts":
        return read_matrix(value, column)
    items = read_lists(value, column)
    if column == "block_sizes":
        return read_sizes(singles(items), column, least=1)
    alone = len(items) == 1 and isinstance(items[0], int)
    return items[0] if column in ("group", "further") and alone else items


def singles(items: tuple[object, ...]) -> list[object]:
    """``3;2`` is a matrix with one column, which will do as a list."""
    return [x[0] if isinstance(x, tuple) and len(x) == 1 else x for x in items]


def input_text(value: Input) -> str:
    """The inverse of `read_input`; a decimal where there is one, since R and pandas read those."""
    if isinstance(value, tuple):
        return nested_text(value)
    return plain_text(value) if isinstance(value, mpq) else str(value)


def as_doubles(point: Point) -> dict[str, Input]:
    """The point that a library sees, whose parameters are doubles."""
    doubles = {k: nearest_double(x) for k, x in point.items() if isinstance(x, mpq)}
    for column, value in doubles.items():
        if math.isinf(value):
            raise InputError(
                f"{column} = {show(exact_text(point[column]))} is past the range of a double"
            )
    return {**point, **{column: mpq(value) for column, value in doubles.items()}}


def blaming_doubles(error: ValueError, doubles: bool) -> str:
    """The error's text, with the way out if it may come from rounding the parameters."""
    rounded = doubles and re.search(r"/\d{15}", str(error))
    return f"{error}" + (" (as doubles; inputs='decimal' takes them as written)" if rounded else "")


def read_inputs(inputs: str) -> bool:
    """Whether parameters stand for the nearest doubles."""
    if inputs not in ("double", "decimal"):
        raise InputError(f"inputs must be 'double' or 'decimal', got {show(inputs)}")
    return inputs == "double"
