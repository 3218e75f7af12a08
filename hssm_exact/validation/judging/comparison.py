"""Claimed values beside the true ones."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from flint import arb
from gmpy2 import mpq

from ...arithmetic.ball import Ball
from ...arithmetic.workspace import working_precision
from ...guards.errors import InputError, NotRationalError, TooLargeError, UndecidedError
from ..quantities.columns import Point, as_doubles, blaming_doubles
from ..quantities.quantity import Quantity
from ..quantities.truths import Truth, bits_for, true_values, widened
from .claims import Claim
from .tolerances import SPARE_DIGITS, Tolerance, spacing

_LEAST_NORMAL = sys.float_info.min
_CERTIFIED = (arb, Ball, mpq, float)
_FINER_THAN_DOUBLES = 1e-15


class Law(NamedTuple):
    """The claims at one point as written: each with its ordinal, its line and its ``k``."""

    point: Point
    rows: list[tuple[int, int, int, Claim]]


@dataclass(slots=True)
class Comparison:
    """One claim beside the truth. Both are midpoints, or floats where they are not finite.

    ``written`` is the point as given, and ``point`` the one that the truth is for. ``excess`` is
    the error over the error allowed. A ``remark`` says why a row counts as it does. ``floor`` is
    that of the `Tolerance`. The ``ordinal`` counts the rows, of which a ``line`` may have many.
    """

    ordinal: int
    line: int
    written: Point
    point: Point
    k: int
    claim: Claim
    value: arb | float
    truth: arb | float
    floor: float
    relative_error: float = 0.0
    excess: float = 0.0
    remark: str = ""

    @property
    def passed(self) -> bool:
        """Whether the claim is within the tolerance."""
        return self.excess <= 1

    @property
    def finite(self) -> bool:
        """Whether both numbers are."""
        return not (isinstance(self.value, float) or isinstance(self.truth, float))

    @property
    def error(self) -> float:
        """The relative error; but below the floor, as for a logarithm near 0, relative to that."""
        if not (self.floor and self.finite):
            return self.relative_error
        with working_precision(64):
            return min(self.relative_error, float(abs(self.value - self.truth)) / self.floor)

    @property
    def ulps(self) -> float:
        """The error in units of the spacing of doubles at the true value."""
        if self.relative_error in (0, math.inf):
            return self.relative_error
        with working_precision(64):
            return float(abs(self.value - self.truth) / spacing(abs(self.truth)))

    def __getstate__(self) -> list[object]:
        fields = (getattr(self, name) for name in self.__slots__)
        return [tuple(map(int, x.man_exp())) if isinstance(x, arb) else x for x in fields]

    def __setstate__(self, state: list[object]) -> None:
        for name, x in zip(self.__slots__, state, strict=True):
            with working_precision(x[0].bit_length() + 2 if type(x) is tuple else 64):
                setattr(self, name, arb(x).mid() if type(x) is tuple else x)


BEYOND = "true values lie outside the doubles' range; 0 or Inf is no fault there"
ESTIMATED = "true values are estimates, since the model's functions return floats"
AS_WRITTEN = "values are held to the parameters as written, not as doubles"


def compare(
    quantity: Quantity,
    tolerance: Tolerance,
    laws: Sequence[Law],
    doubles: bool = True,
    place: str = "row",
) -> Iterator[Comparison]:
    """Each claim beside the truth, for the parameters as ``doubles`` or as written.

    An error at a point names its first row, as ``place`` and its number.
    """
    digits = tolerance.digits
    if tolerance.as_written or tolerance.exact:
        shown = (claim.digits for law in laws for *_, claim in law.rows if not claim.fault)
        digits = max(digits, max(shown, default=0) + SPARE_DIGITS)
    law, points = None, []
    try:
        for law in laws:
            points.append(as_doubles(law.point) if doubles else law.point)
        places = [sorted({k for *_, k, _ in law.rows}) for law in laws]
        truths = _truths(quantity, tolerance, list(zip(points, places, strict=True)), digits)
        for law, point, ks in zip(laws, points, places, strict=True):
            found = _judged(tolerance, law, point, dict(zip(ks, next(truths), strict=True)), digits)
            strict = tolerance.as_written or tolerance.exact
            if strict and point != law.point and not all(row.passed for row in found):
                # Digits or fractions in print may well be for the parameters in print.
                other = list(compare(quantity, tolerance, [law], False, place))
                if _passes(other) > _passes(found):
                    found = other
                    for row in found:
                        row.remark = AS_WRITTEN
            yield from found
    except (InputError, TooLargeError, UndecidedError) as error:
        where = f"{place} {law.rows[0][1]}: " if law and not str(error).startswith(place) else ""
        raise type(error)(f"{where}{blaming_doubles(error, doubles)}") from None


def _passes(rows: Sequence[Comparison]) -> int:
    return len([row for row in rows if row.passed])


def _truths(
    quantity: Quantity, tolerance: Tolerance, laws: list[tuple[Point, list[int]]], digits: int
) -> Iterator[Sequence[Truth]]:
    if not tolerance.exact:
        yield from true_values(quantity, laws, digits)
        return
    for point, ks in laws:
        try:
            yield quantity.values(point, ks, "exact")
        except NotRationalError:
            yield [_exact_or_enclosed(quantity, point, k, digits) for k in ks]


def _exact_or_enclosed(quantity: Quantity, point: Point, k: int, digits: int) -> Truth:
    try:
        return quantity.values(point, [k], "exact")[0]
    except NotRationalError:
        return quantity.values(point, [k], digits)[0]


def _judged(
    tolerance: Tolerance, law: Law, point: Point, truths: dict[int, Truth], digits: int
) -> list[Comparison]:
    found, exact = [], tolerance.exact
    literal, written = tolerance.as_written or exact, law.point
    with working_precision(bits_for(digits)):
        allowed, floor = tolerance.allowance(), tolerance.floor
        for ordinal, line, k, claim in law.rows:
            truth, double = truths[k], None if literal else claim.double()
            value = arb(double) if double and math.isfinite(double) else _middle(claim.wide())
            row = Comparison(ordinal, line, written, point, k, claim, value, widened(truth), floor)
            _measure(row, allowed)
            if exact:
                _hold_to_equality(row, truth, digits)
            elif row.excess > 1 and double and row.relative_error < _FINER_THAN_DOUBLES:
                row.value = _middle(claim.wide())  # the text may be nearer than its double
                _measure(row, allowed)
            if not isinstance(truth, _CERTIFIED):
                row.remark = ESTIMATED
            found.append(row)
    return found


def _middle(value: arb | float) -> arb | float:
    return value if isinstance(value, float) else value.mid()


def _measure(row: Comparison, allowed: Callable[[Claim, arb], arb]) -> None:
    value, truth = row.value, row.truth
    if isinstance(value, float) or isinstance(truth, float):
        right = value == float(truth) if isinstance(value, float) else False
        row.relative_error = row.excess = 0.0 if right else math.inf
        row.remark = BEYOND if right and not isinstance(truth, float) else ""
        return
    gap, size = abs(value - truth), abs(truth)
    if gap.is_zero():
        row.relative_error = row.excess = 0.0
        return
    if float(size) < _LEAST_NORMAL and not size.is_zero():
        if value.is_zero():
            row.remark = BEYOND
            return
        # Subnormal doubles are evenly spaced, so their errors count against the least normal one.
        if abs(float(value)) < 2 * _LEAST_NORMAL and abs(value - float(value)) < abs(value) * 1e-17:
            size = arb(_LEAST_NORMAL)
    room = allowed(row.claim, size)
    row.relative_error = math.inf if size.is_zero() else float(gap / size)
    row.excess = math.inf if room.is_zero() else float(gap / room)
    if row.excess == math.inf and row.relative_error < 1e-28 and isinstance(row.claim.value, mpq):
        row.excess = 0.0  # a fraction has no last digit, and is held to the truth's


def _hold_to_equality(row: Comparison, truth: Truth, digits: int) -> None:
    if isinstance(truth, Ball) and row.finite and truth._to_arb().is_exact():
        truth = truth.lower
    if isinstance(truth, mpq):
        equal = row.claim.equals(truth)
    else:
        equal = isinstance(truth, float) and truth == row.claim.value
        if row.finite and abs(row.value - row.truth) <= abs(row.truth) * arb(10) ** (1 - digits):
            raise UndecidedError("the true value is not known exactly; give a tolerance above 0")
    if row.remark == BEYOND:
        row.relative_error, row.remark = math.inf, ""
    row.relative_error, row.excess = (0.0, 0.0) if equal else (row.relative_error, math.inf)
