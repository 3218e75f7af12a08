"""The ``precision`` keyword: choose an arithmetic for a formula, and adapt it until it suffices."""

import math
from collections.abc import Callable, Iterable
from typing import Any, Literal, TypeAlias

import numpy as np
from flint import arb

from ..guards.arguments import show
from ..guards.budget import affordable
from ..guards.costs import Cost
from ..guards.errors import InputError, NotRationalError, TooLargeError, UndecidedError
from ..guards.progress import request
from .ball import Ball, digits_to_bits
from .certified import Balls, accuracy
from .interface import Arithmetic, Escalation, Kind, Value
from .rationals import RATIONALS
from .workspace import working_precision

Precision: TypeAlias = Literal["exact", "float64"] | int | None
#: A formula gives values of its arithmetic; an infinity, which none has, is a Python float.
Formula: TypeAlias = Callable[[Any], Iterable[Value]]

DEFAULT_DIGITS = 30
ESTIMATE_DIGITS = 15
MOST_DIGITS = 100_000
_DOUBLE_DIGITS = 17
_SPARE_BITS = 8  # beyond the digits, so that their rounding is nearly always settled
GUARD_BITS = 64
OVERCOUNT = 1 / 4  # a ledger counts a step again in each price that rests on it
_EXACT_AFTER = 3  # doublings; a ball that is still wide may hide an exact zero or tie


def read_precision(precision: object) -> Precision:
    """Check the keyword."""
    if precision is None or (isinstance(precision, str) and precision in ("exact", "float64")):
        return precision  # type: ignore[return-value]
    if isinstance(precision, bool) or not isinstance(precision, int | np.integer) or precision < 1:
        raise InputError(
            f"precision must be 'exact', 'float64' or a number of digits >= 1, got "
            f"{show(precision)}"
        )
    if precision > MOST_DIGITS:
        raise TooLargeError(
            f"precision must be at most {MOST_DIGITS} digits, got {show(precision)}"
        )
    return int(precision)


def evaluate(formula: Callable[[Any], Value], precision: Precision, kind: Kind) -> Any:
    """The value of ``formula(ar)`` in the type that ``precision`` asks for."""
    return evaluate_all(lambda ar: [formula(ar)], precision, kind)[0]


def evaluate_all(formula: Formula, precision: Precision, kind: Kind) -> list[Any]:
    """Like `evaluate`, for a formula that gives several values."""
    precision = read_precision(precision)
    while True:
        try:
            with request():
                return _evaluate_as(formula, precision, kind)
        except Escalation as found:
            if precision == "exact" and found.kind != Kind.SYMBOLIC:
                raise RATIONALS.lacks("a float or ball that a user's function returns") from None
            kind |= found.kind
            if Kind.SYMBOLIC in kind and found.kind != Kind.SYMBOLIC:
                raise InputError("symbols cannot be mixed with floats or balls") from None
        except (NotRationalError, TooLargeError):  # by default, digits stand in for exact values
            if precision is not None or kind != Kind.RATIONAL:
                raise
            kind = Kind.IRRATIONAL


def midpoints(formula: Formula, kind: Kind) -> list[arb]:
    """Values to a double's accuracy but of any magnitude, for the compiled kernels."""
    while Kind.SYMBOLIC not in kind:
        try:
            values, reached = _certify(formula, 64, kind, underflow=False)
        except Escalation as found:
            kind |= found.kind
            continue
        if reached < 56:
            raise UndecidedError("the weights could not be certified to a double's accuracy")
        return values
    raise InputError("float64 and sampling need rational values, not symbolic ones")


def _evaluate_as(formula: Formula, precision: Precision, kind: Kind) -> list[Any]:
    if Kind.SYMBOLIC in kind:
        if precision not in (None, "exact"):
            raise InputError(
                f"precision={precision!r} needs rational parameters, not symbolic ones"
            )
        return _symbolic(formula)
    if precision == "exact" or (precision is None and kind == Kind.RATIONAL):
        return [_lift(RATIONALS, value) for value in formula(RATIONALS)]
    estimate = Kind.ESTIMATE in kind
    if isinstance(precision, int):
        digits = precision
    else:
        digits = ESTIMATE_DIGITS if estimate else _DOUBLE_DIGITS if precision else DEFAULT_DIGITS
    capped = Kind.DOUBLES in kind and digits > ESTIMATE_DIGITS
    digits = ESTIMATE_DIGITS if capped else digits
    goal = digits_to_bits(digits) + (0 if estimate else _SPARE_BITS)
    values, reached = _certify(formula, goal, kind, underflow=precision == "float64")
    short = reached < digits_to_bits(digits) + (0 if estimate else 2)
    if short:
        digits = int(max(0, reached - 2) / math.log2(10))
        if digits == 0:
            raise UndecidedError(
                "no digit could be certified: the value may be exactly zero or on a tie, "
                "or rest on a series that converges too slowly"
            )
        if precision is not None:
            raise UndecidedError(
                f"only {digits} digits could be certified; ask for precision={digits}"
            )
    results = [x if isinstance(x, float) else Ball._from_arb(x, digits) for x in values]
    if precision == "float64":
        return [_double(x) for x in results]
    if estimate and (
        short or capped
    ):  # an mpf shows all that it holds, so it holds only the sure digits
        results = [Ball(str(x), str(x)) if isinstance(x, Ball) else x for x in results]
    return [x.to_mpmath() if estimate and isinstance(x, Ball) else x for x in results]


def _lift(ar: Arithmetic, value: Value) -> Value:
    return value if isinstance(value, float) else ar.number(value)


def _double(value: Ball | float) -> float:
    if isinstance(value, Ball) and math.isinf(float(value)):
        raise InputError(
            f"{value} is past the range of float64; ask for digits, as in precision=17"
        )
    return float(value) + 0.0  # no negative zero


def _symbolic(formula: Formula) -> list[Any]:
    from .symbols import OutOfVariables, Symbols

    room = 8
    while True:
        ar = Symbols(room)
        try:
            return [x if isinstance(x, float) else ar.expression(x) for x in formula(ar)]
        except OutOfVariables:
            room *= 4


def _certify(formula: Formula, goal: int, kind: Kind, underflow: bool) -> tuple[list[Any], float]:
    """Double the working precision until the values have ``goal`` bits, or stop gaining any."""
    bits, best, doublings = goal + GUARD_BITS, 0.0, 0
    radius = arb("inf")
    while True:
        with request() as ledger, working_precision(bits):
            before = ledger.seconds
            ar = Balls(bits, goal, kind | Kind.IRRATIONAL)
            values = [_lift(ar, value) for value in formula(ar)]
            balls: list[arb] = [value for value in values if not isinstance(value, float)]
            if underflow:
                balls = [ball for ball in balls if not abs(ball) < arb(2) ** -1080]
            reached = accuracy(balls)
            wide = (ball for ball in balls if accuracy([ball]) < goal)
            earlier, radius = radius, sum((ball.rad() for ball in wide), arb(0)).mid()
            if reached < goal and doublings == _EXACT_AFTER and Kind.ESTIMATE not in kind:
                try:
                    return [_lift(ar, value) for value in formula(RATIONALS)], math.inf
                except (NotRationalError, TooLargeError, Escalation):
                    pass
            stalled = bool(earlier < 16 * radius) and radius.is_finite() and reached < best + 4
        spent = bits > max(1 << 17, 8 * goal) or not affordable(
            Cost(ledger.seconds - before) * OVERCOUNT
        )
        if reached >= goal or stalled or spent:
            return values, reached
        bits, best, doublings = 2 * bits, reached, doublings + 1
