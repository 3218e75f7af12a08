"""Values as text in which every digit is right."""

import math
from collections.abc import Sequence

from gmpy2 import mpq

from ...arithmetic.ball import Ball
from ...arithmetic.precision import Precision
from ...arithmetic.text import decimal_text, infinity_text
from ...arithmetic.workspace import nearest_double
from ...guards.errors import NotRationalError, TooLargeError, UndecidedError
from ..quantities.columns import Point
from ..quantities.quantity import Quantity


def value_texts(
    quantity: Quantity, point: Point, ks: Sequence[int], precision: Precision
) -> list[str]:
    """Fractions, or values correctly rounded to ``precision`` digits or to doubles."""
    if precision == "exact":
        return [_rounded(value, precision) or "" for value in quantity.values(point, ks, precision)]
    digits = precision if isinstance(precision, int) else 17
    values = quantity.values(point, ks, digits)
    return [
        _rounded(value, precision) or _near_a_tie(quantity, point, k, precision, digits)
        for k, value in zip(ks, values, strict=True)
    ]


def _near_a_tie(quantity: Quantity, point: Point, k: int, precision: Precision, digits: int) -> str:
    attempts: list[Precision] = [2 * digits + 20, "exact", 20 * digits + 1000]
    for finer in attempts:
        try:
            if text := _rounded(quantity.values(point, [k], finer)[0], precision):
                return text
        except (NotRationalError, TooLargeError):
            continue
    raise UndecidedError(f"the value at k = {k} is too close to a tie to round")


def _rounded(value: Ball | mpq | float, precision: Precision) -> str | None:
    if not isinstance(value, Ball | mpq | float):
        raise UndecidedError(
            "the model has symbols, or functions that return floats and so give estimates; a table "
            "needs fractions or balls"
        )
    if precision == "float64" and not isinstance(value, float):
        value = value._nearest_double() if isinstance(value, Ball) else nearest_double(value)
    if isinstance(value, float):
        return repr(value + 0.0) if math.isfinite(value) else infinity_text(value)
    if isinstance(precision, int):
        return (
            value._rounded(precision) if isinstance(value, Ball) else decimal_text(value, precision)
        )
    return None if value is None else str(value)
