"""The ``precision`` keyword: choose an arithmetic for a formula, and adapt it until it suffices.

`_certify` is the one precision loop. A ball is wide through rounding, or through mass that a sum
left out. Both shrink as the working precision grows, so the loop doubles that until every value
has its digits.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import replace
from functools import partial
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from flint import arb
from gmpy2 import mpq

from ..guards.arguments import show
from ..guards.budget import first_feasible, planned_seconds, steps_under
from ..guards.clock import request, timed
from ..guards.errors import InputError, NotRationalError, TooLargeError, UndecidedError
from ..guards.number_types import Value
from .ball import Ball, digits_to_bits
from .certified import GUARD_BITS, Balls, accuracy
from .in_notebooks import show_decimals
from .interface import Arithmetic, Escalation, Kind
from .rationals import RATIONALS, Rationals
from .values import Polynomial
from .workspace import nearest_double, working_precision

Precision: TypeAlias = Literal["exact", "float64"] | int | None
#: A formula gives values of its arithmetic; an infinity, which none has, is a Python float.
Formula: TypeAlias = Callable[[Any], Iterable[Value]]

DEFAULT_DIGITS = 30
ESTIMATE_DIGITS = 15
MOST_DIGITS = 100_000
_DOUBLE_DIGITS = 17
_SPARE_BITS = 8  # beyond the digits, so that their rounding is nearly always settled
_EXACT_AFTER = 8  # times the first precision; a ball that is still wide may hide a zero or a tie
_FLOAT64_AIM = 40  # bits; so the variance of a long law comes at the first try
_ONE_DIGIT = 6  # bits
_DOUBLES_REACH = 52  # bits; a goal beyond it is not worth a try in doubles
_LEAST_DOUBLE = arb(2) ** -1080
#: At this precision, what a sum leaves out is below the least positive double.
UNDERFLOW_BITS = 1144
_SHORT_FRACTION, _LONGEST_FRACTION, _MOST_IN_ALL = 4000, 1e6, 1.5e7  # bits
_TINY_STEP, _QUICK_STEP = 0.002, 0.4  # predicted seconds
_IS_ALWAYS_EXACT = ContextVar("always exact", default=False)

show_decimals()  # every exact result comes through this module


class ExactSize(NamedTuple):
    """Exact work would take so many ``fractions``, of about so many ``bits`` each."""

    fractions: int
    bits: float

    @property
    def is_tiny(self) -> bool:
        """Whether the quickest way to a double is to compute it exactly, and round it once."""
        return self.fractions * self.bits <= _SHORT_FRACTION

    @property
    def longest_default_step(self) -> float:
        """The predicted seconds that a step of exact work may take, if the precision is omitted."""
        if self.bits <= _SHORT_FRACTION:  # balls would be no quicker
            return planned_seconds()
        is_short = self.bits <= _LONGEST_FRACTION and self.fractions * self.bits <= _MOST_IN_ALL
        return _QUICK_STEP if is_short else 0


#: It leaves the choice for an omitted precision to the predictions of the steps.
UNKNOWN_SIZE = ExactSize(1, _LONGEST_FRACTION)


class _ShortRationals(Rationals):
    """For an omitted precision. What a law remembers of other exact work thus changes no type."""

    def polynomial_product(self, coefficients: Polynomial, count: int) -> mpq:
        if count * math.log2(count + 1) * (len(coefficients) - 1) > _LONGEST_FRACTION:
            raise TooLargeError("the fraction is too long to be the default")
        return super().polynomial_product(coefficients, count)


_BY_DEFAULT = _ShortRationals()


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


@contextmanager
def always_exact() -> Iterator[None]:
    """In this block an omitted precision gives every rational value exactly, however long it is."""
    token = _IS_ALWAYS_EXACT.set(True)
    try:
        yield
    finally:
        _IS_ALWAYS_EXACT.reset(token)


def evaluate(
    formula: Callable[[Any], Value],
    precision: Precision,
    kind: Kind,
    float_bits: int | None = None,
    *,
    size: ExactSize = UNKNOWN_SIZE,
) -> Any:
    """The value of ``formula(ar)`` in the type that ``precision`` asks for.

    A float64 is correctly rounded but for a near tie, or else certified to ``float_bits``.
    """
    return evaluate_all(lambda ar: [formula(ar)], precision, kind, float_bits, size=size)[0]


def evaluate_all(
    formula: Formula,
    precision: Precision,
    kind: Kind,
    float_bits: int | None = None,
    *,
    size: ExactSize = UNKNOWN_SIZE,
) -> list[Any]:
    """Like `evaluate`, for a formula that gives several values."""
    precision = read_precision(precision)
    with request():
        while True:
            try:
                if kind is Kind.RATIONAL:
                    with suppress(NotRationalError):
                        if (values := _if_exact_is_quick(formula, precision, size)) is not None:
                            return values
                return _evaluate_as(formula, precision, kind, float_bits)
            except Escalation as found:
                if precision == "exact" and found.kind != Kind.SYMBOLIC:
                    raise RATIONALS.lacks(
                        "a float or ball that a user's function returns"
                    ) from None
                kind |= found.kind
                if Kind.SYMBOLIC in kind and found.kind != Kind.SYMBOLIC:
                    raise InputError("symbols cannot be mixed with floats or balls") from None


def _if_exact_is_quick(formula: Formula, precision: Precision, size: ExactSize) -> list[Any] | None:
    """The values for an omitted precision or for float64, from exact work; else ``None``."""
    if precision is None and _IS_ALWAYS_EXACT.get():
        return _values(formula, RATIONALS)
    with suppress(TooLargeError):
        if precision is None and size.longest_default_step:
            with steps_under(size.longest_default_step):
                return _values(formula, _BY_DEFAULT)
        if precision == "float64" and size.is_tiny:
            with steps_under(_TINY_STEP):
                return list(map(_double, formula(RATIONALS)))
    return None


def _values(formula: Formula, ar: Arithmetic) -> list[Any]:
    return [_lift(ar, value) for value in formula(ar)]


def midpoints(formula: Formula, kind: Kind) -> list[arb]:
    """Values to a double's accuracy but of any magnitude, for the compiled kernels."""
    while Kind.SYMBOLIC not in kind:
        try:
            with request():
                values, reached = _certify(formula, 64, kind, underflow=False)
        except Escalation as found:
            kind |= found.kind
            continue
        if reached < 56:
            raise UndecidedError("the weights could not be certified to a double's accuracy")
        return values
    raise InputError("float64 and sampling need rational values, not symbolic ones")


def _evaluate_as(
    formula: Formula, precision: Precision, kind: Kind, float_bits: int | None
) -> list[Any]:
    if Kind.SYMBOLIC in kind:
        if precision not in (None, "exact"):
            raise InputError(
                f"precision={precision!r} needs rational parameters, not symbolic ones"
            )
        return _symbolic(formula)
    if precision == "exact":
        return _values(formula, RATIONALS)
    is_estimate = Kind.ESTIMATE in kind
    asked = _digits_for(precision, is_estimate)
    digits = min(asked, ESTIMATE_DIGITS) if Kind.DOUBLES in kind else asked
    goal = needed = digits_to_bits(digits)
    if precision == "float64" and float_bits:
        goal = needed = float_bits
    elif not is_estimate:
        goal, needed = goal + _SPARE_BITS, needed + 2
    # If no precision was asked for, fewer digits are better than a step that may not end in time.
    certify = partial(_certify, formula, goal, kind, underflow=precision == "float64")
    values, reached = first_feasible([certify]) if precision is None else certify()
    if reached < needed:
        digits = _fewer_digits(reached, precision)
    if precision == "float64":
        return [_double(x) for x in values]
    results = [x if isinstance(x, float) else Ball._from_arb(x, digits) for x in timed(values)]
    if is_estimate:
        return [_estimate(x, is_short=digits < asked) for x in results]
    return results


def _digits_for(precision: Precision, is_estimate: bool) -> int:
    if isinstance(precision, int):
        return precision
    if is_estimate:
        return ESTIMATE_DIGITS
    return DEFAULT_DIGITS if precision is None else _DOUBLE_DIGITS


def _fewer_digits(reached: float, precision: Precision) -> int:
    """The digits in so many bits. They will do only where no precision was asked for."""
    digits = int(max(0, reached - 2) / math.log2(10))
    if digits == 0:
        raise UndecidedError(
            "no digit could be certified: the value may be exactly zero or on a tie, "
            "or rest on a series that converges too slowly"
        )
    if precision is not None:
        raise UndecidedError(f"only {digits} digits could be certified; ask for precision={digits}")
    return digits


def _estimate(value: Ball | float, is_short: bool) -> Any:
    """An mpf shows all that it holds, so one that is short of digits holds only the sure ones."""
    if isinstance(value, float):
        return value
    return (Ball(str(value), str(value)) if is_short else value).to_mpmath()


def _lift(ar: Arithmetic, value: Value) -> Value:
    return value if isinstance(value, float) else ar.number(value)


def _double(value: Any) -> float:
    """The nearest one to a rational, or to the middle of a ball."""
    if isinstance(value, float):
        return value
    double = float(value) if isinstance(value, arb) else nearest_double(value)
    if math.isinf(double):
        shown = Ball._from_arb(value, _DOUBLE_DIGITS) if isinstance(value, arb) else show(value)
        raise InputError(
            f"{shown} is past the range of float64; ask for digits, as in precision=17"
        )
    return double + 0.0  # no negative zero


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
    """Raise the working precision until the values have ``goal`` bits, or stop gaining any.

    The result is the values and their accuracy. With ``underflow``, a value below the least double
    needs none. Long sums may run in doubles at first if the goal is modest, and as a last resort.
    """

    def attempt(ar: Balls) -> tuple[list[Any], list[arb]]:
        """The values, and those of them that are too wide."""
        values = _values(formula, ar)
        balls = (arb(x) for x in values if not isinstance(x, float))
        if underflow:
            balls = (x for x in balls if not abs(x) < _LEAST_DOUBLE)
        return values, [x for x in balls if accuracy([x]) < goal]

    first_bits = GUARD_BITS + (max(goal, _FLOAT64_AIM) if underflow else goal)
    ar = Balls(first_bits, goal, kind | Kind.IRRATIONAL, allows_doubles=goal <= _DOUBLES_REACH)
    values: list[Any] = []
    reached, radius, may_be_exact = -math.inf, arb("inf"), Kind.ESTIMATE not in kind
    while True:
        with working_precision(ar.bits):
            try:
                values, wide = attempt(ar)
            except TooLargeError:
                if not values and not ar.allows_doubles:
                    with suppress(TooLargeError):
                        values, wide = attempt(replace(ar, allows_doubles=True))
                        reached = accuracy(wide)
                if reached < _ONE_DIGIT:
                    raise
                return values, reached
            before, earlier_radius = reached, radius
            reached = accuracy(wide)
            radius = sum((x.rad() for x in wide), arb(0)).mid()
            if wide and may_be_exact and ar.bits >= _EXACT_AFTER * first_bits:
                may_be_exact = False
                quick = steps_under(planned_seconds() / 2)
                with suppress(NotRationalError, TooLargeError, Escalation), quick:
                    return [_lift(ar, value) for value in timed(formula(RATIONALS))], math.inf
            # A try has stalled if it gained under four bits, absolutely and relatively.
            is_stalled = earlier_radius < 16 * radius < math.inf and reached < before + 4
            is_last = (is_stalled and not ar.allows_doubles) or ar.bits > max(1 << 17, 8 * goal)
            if not wide or is_last:
                return values, reached
            ar = _next_try(ar, is_stalled, in_far_tail=underflow and reached < 1)


def _next_try(ar: Balls, is_stalled: bool, in_far_tail: bool) -> Balls:
    """Doubles stay for as long as the balls shrink, and their range lasts."""
    if not ar.allows_doubles or ar.bits >= UNDERFLOW_BITS:
        return replace(ar, bits=2 * ar.bits, allows_doubles=False)
    if is_stalled:
        return replace(ar, allows_doubles=False)
    return replace(ar, bits=min((4 if in_far_tail else 2) * ar.bits, UNDERFLOW_BITS))
