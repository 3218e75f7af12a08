"""`Ball`: the certified value that users hold."""

from __future__ import annotations

import math
import numbers
import operator
import re
from collections.abc import Callable
from decimal import ROUND_HALF_EVEN, Decimal, localcontext
from typing import TYPE_CHECKING, Any, overload

import gmpy2
from flint import arb
from gmpy2 import mpq, mpz

from ..guards.arguments import LARGEST_EXPONENT, is_symbolic, read_rational, show
from ..guards.errors import InputError, TooLargeError, UndecidedError
from ..guards.number_types import Number
from .text import nearest_integer, place_point, round_significant
from .workspace import endpoints, nearest_double, to_arb, working_precision

if TYPE_CHECKING:
    import mpmath

_PLAIN_EXPONENT = 1 << 16  # up to here the power of two is folded into the endpoints
_WRITTEN_EXPONENT = 1 << 30  # past this an endpoint would take more than 128 MB


def digits_to_bits(digits: int) -> int:
    """Bits that hold ``digits`` decimal digits."""
    return math.ceil(digits * math.log2(10))


def _sign_of_difference(a: mpq, a_shift: int, b: mpq, b_shift: int) -> int:
    """The sign of ``a * 2**a_shift - b * 2**b_shift``, however far apart the shifts are."""
    reach = 2 + sum(x.numerator.bit_length() + x.denominator.bit_length() for x in (a, b))
    difference = a * mpq(2) ** max(-reach, min(reach, a_shift - b_shift)) - b
    return gmpy2.sign(difference)


def _infinity(value: object) -> float | None:
    """``value`` as a float, if it is an infinity of any number type."""
    if isinstance(value, numbers.Real | Decimal) or is_symbolic(value):
        return next((end for end in (math.inf, -math.inf) if value == end), None)
    return None


def _with_infinity(apply: Callable[[Any, Any], Any], ball: Ball, infinity: float) -> Ball | float:
    """The result depends only on where the ball lies among -1, 0 and 1: try each place it meets."""
    places = [float(mark) for mark in (-1, 0, 1) if mark in ball]
    for low, inside, high in ((None, -2.0, -1), (-1, -0.5, 0), (0, 0.5, 1), (1, 2.0, None)):
        above = low is None or _sign_of_difference(ball._high, ball._shift, mpq(low), 0) > 0
        below = high is None or _sign_of_difference(ball._low, ball._shift, mpq(high), 0) < 0
        if above and below:
            places.append(inside)
    try:
        results = {apply(place, infinity) for place in places}
    except ZeroDivisionError:
        results = {math.nan}
    result = results.pop()
    if results or math.isnan(result):
        raise UndecidedError(f"the result for {ball} and {infinity} is undefined, or not sure")
    return result if math.isinf(result) else ball._point(result)


def _operation(apply: Callable[[arb, arb], arb]) -> Callable[[Ball, Number], Ball]:
    def method(self: Ball, other: Number) -> Ball:
        if infinity := _infinity(other):
            return _with_infinity(apply, self, infinity)  # type: ignore[return-value]
        operand = self._coerce(other)
        if operand is None:
            return NotImplemented
        digits = max(self._digits, operand._digits)
        with working_precision(digits_to_bits(digits) + 64):
            result = apply(self._to_arb(), operand._to_arb())
        if not result.is_finite():
            raise UndecidedError(
                f"the result for {self} and {operand} is unbounded or undefined: "
                "a divisor may be zero, or a base negative"
            )
        return Ball._from_arb(result, digits)

    return method


def _comparison(test: Callable[[int, int], bool]) -> Callable[[Ball, object], bool]:
    def method(self: Ball, other: object) -> bool:
        if infinity := _infinity(other):
            return test(-1 if infinity > 0 else 1, 0)
        operand = self._coerce(other)
        if operand is None:
            return NotImplemented
        least = _sign_of_difference(self._low, self._shift, operand._high, operand._shift)
        most = _sign_of_difference(self._high, self._shift, operand._low, operand._shift)
        answers = {test(sign, 0) for sign in range(least, most + 1)}
        if len(answers) > 1:
            raise UndecidedError(f"cannot tell how {self} compares with {operand}: they overlap")
        return answers.pop()

    return method


def _power(base: arb, exponent: arb) -> arb:
    if isinstance(base, float):  # one of the two is infinite
        return base**exponent if base >= 0 else math.nan
    if exponent.is_integer() and exponent > 0 and base.contains(0):  # where Arb gives NaN
        reach = abs(base).upper() ** exponent
        return reach.union(-reach)
    return base**exponent


class Ball:
    """An interval with exact endpoints that is known to contain a value.

    Every method that is given a number of digits as its ``precision`` returns one. It prints only
    digits that are right (correctly rounded).

    ``+ - * / **`` with other balls and with numbers give a ball that contains the true result.
    With an infinity they give the limit, so that ``ball - inf`` is the float ``-inf``.
    ``float(ball)`` is the double nearest to the midpoint. ``round(ball, 2)`` is the ball that holds
    just the rounded value. A comparison, a rounding or a format such as ``f"{ball:.3f}"`` raises
    `UndecidedError` unless all points of the interval give the same answer.

    Parameters
    ----------
    lower, upper : number
        The endpoints: finite, and in order. A float or a string stands for the decimal it shows.

    Examples
    --------
    >>> import hssm_exact as hx
    >>> p = hx.Dirichlet(theta=2).eppf([3, 2, 1], precision=10)
    >>> p
    Ball(0.003174603175)
    >>> "1/315" in p, p < 1
    (True, True)
    >>> round(p, 4), round(1 / p)
    (Ball(0.0032), 315)
    >>> hx.Ball("3.1412", "3.1418")
    Ball(3.14)
    """

    __slots__ = ("_digits", "_high", "_low", "_shift")

    def __init__(self, lower: Number, upper: Number) -> None:
        self._low = read_rational(lower, "lower")
        self._high = read_rational(upper, "upper")
        if self._low > self._high:
            raise InputError(f"lower must not exceed upper, got {lower} and {upper}")
        self._shift = 0  # the endpoints are _low and _high times 2**_shift
        width = self._high - self._low
        self._digits = max(30, len(str(mpz(abs(self._high) / width)))) if width else 30

    @classmethod
    def _from_arb(cls, value: arb, digits: int) -> Ball:
        low, high, shift = endpoints(value, digits_to_bits(digits) + 64)
        ball = cls.__new__(cls)
        magnitude = shift + max(abs(low), abs(high)).bit_length()
        ball._shift = magnitude if abs(magnitude) > _PLAIN_EXPONENT else 0
        ball._digits = digits
        unit = mpq(2) ** (shift - ball._shift)
        ball._low, ball._high = low * unit, high * unit
        return ball

    def _to_arb(self) -> arb:
        return to_arb(self._low).union(to_arb(self._high)) * arb((1, self._shift))

    def _coerce(self, other: object) -> Ball | None:
        if isinstance(other, Ball):
            return other
        if not isinstance(other, numbers.Real | Decimal) and not is_symbolic(other):
            return None
        return self._point(other)

    def _point(self, value: Number) -> Ball:
        exact = read_rational(value, "a number used with a Ball")
        point = Ball(exact, exact)
        point._digits = self._digits
        return point

    def _written_out(self, end: mpq) -> mpq:
        if abs(self._shift) > _WRITTEN_EXPONENT:
            raise TooLargeError(f"{self} is too long to write as a fraction; use .to_mpmath()")
        return end * mpq(2) ** self._shift

    @property
    def lower(self) -> mpq:
        """The lower endpoint, as an exact fraction: the value is at least this.

        Examples
        --------
        >>> Ball("0.25", "0.5").lower
        mpq(1,4)
        """
        return self._written_out(self._low)

    @property
    def upper(self) -> mpq:
        """The upper endpoint, as an exact fraction: the value is at most this.

        Examples
        --------
        >>> Ball("0.25", "0.5").upper
        mpq(1,2)
        """
        return self._written_out(self._high)

    def to_mpmath(self) -> mpmath.mpf:
        """The midpoint as an ``mpmath.mpf`` with all the digits, whatever ``mp.dps`` is.

        Unlike a float, it does not underflow. It carries no bound on its error.

        Examples
        --------
        >>> Ball("1e-400", "3e-400").to_mpmath()
        mpf('2.0e-400')
        """
        from mpmath import libmp, mp

        middle = (self._low + self._high) / 2
        bits = digits_to_bits(self._digits) + 64
        value = libmp.from_rational(int(middle.numerator), int(middle.denominator), bits, "n")
        return mp.make_mpf(libmp.mpf_shift(value, self._shift))

    def __contains__(self, value: Number) -> bool:
        if _infinity(value):
            return False
        inner = value if isinstance(value, Ball) else self._point(value)
        above = _sign_of_difference(inner._low, inner._shift, self._low, self._shift) >= 0
        return (
            above and _sign_of_difference(self._high, self._shift, inner._high, inner._shift) >= 0
        )

    def __float__(self) -> float:
        shift = max(-_PLAIN_EXPONENT, min(_PLAIN_EXPONENT, self._shift))
        return nearest_double((self._low + self._high) / 2 * mpq(2) ** shift)

    @overload
    def __round__(self, ndigits: None = None) -> int: ...

    @overload
    def __round__(self, ndigits: int) -> Ball: ...

    def __round__(self, ndigits: int | None = None) -> Ball | int:
        if ndigits is None:
            return self._whole(nearest_integer, 0)
        places = operator.index(ndigits)
        if abs(places) > LARGEST_EXPONENT:
            raise TooLargeError(f"ndigits must lie within ±{LARGEST_EXPONENT}, got {show(places)}")
        units = self._whole(nearest_integer, places)
        rounded = self._point(units / mpq(10) ** places)
        rounded._digits = len(str(mpz(abs(units)))) + max(0, -places)
        return rounded

    def __floor__(self) -> int:
        return self._whole(math.floor, 0)

    def __ceil__(self) -> int:
        return self._whole(math.ceil, 0)

    def _whole(self, rounding: Callable[[mpq], int], places: int) -> int:
        """The value times ``10**places`` as a whole number, if both endpoints give the same."""
        # A value that is far below the last place rounds as any other such value does.
        shift = max(self._shift, -_PLAIN_EXPONENT - 4 * abs(places))
        ends = (self._low, self._high) if shift < 0 else (self.lower, self.upper)
        low, high = (rounding(end * mpq(2) ** min(shift, 0) * mpq(10) ** places) for end in ends)
        if low != high:
            raise UndecidedError(f"{self} is too wide to be rounded to {places} decimal places")
        return int(low)

    def _nearest_double(self) -> float | None:
        """The value correctly rounded to a double, if the whole ball agrees on it."""
        if self._shift:
            return float(self) if self._shift < 0 or 0 not in self else None
        low, high = nearest_double(self._low), nearest_double(self._high)
        return high if low == high else None

    def _rounded(self, digits: int) -> str | None:
        """The value correctly rounded to ``digits`` digits, if the whole ball agrees on them."""
        low, high, power = self._decimal_endpoints()
        mantissa, exponent = round_significant(low, digits)
        agreed = (mantissa, exponent) == round_significant(high, digits)
        return place_point(mantissa, exponent + power) if agreed else None

    def _decimal_endpoints(self) -> tuple[mpq, mpq, int]:
        """``(low, high, power)``: an enclosure is ``[low, high] * 10**power``."""
        if self._shift == 0:
            return self._low, self._high, 0
        bits = digits_to_bits(self._digits) + 64
        with working_precision(bits + 2 * self._shift.bit_length()):
            power = int((arb(2).log() * self._shift / arb(10).log()).mid().floor().unique_fmpz())
            low, high, shift = endpoints(self._to_arb() / arb(10) ** power, bits)
        return low * mpq(2) ** shift, high * mpq(2) ** shift, power

    def __str__(self) -> str:
        # One digit more settles a value on a tie, such as 0.125 at two digits.
        for digits in (self._digits, self._digits + 1, *range(self._digits - 1, 0, -1)):
            if text := self._rounded(digits):
                return text
        low, high, power = self._decimal_endpoints()
        ends = []
        for end, outward in ((low, math.floor), (high, math.ceil)):
            exponent = round_significant(end, 2)[1]
            ends.append(place_point(mpz(outward(end / mpq(10) ** exponent)), exponent + power))
        return f"[{ends[0]}, {ends[1]}]"

    def __repr__(self) -> str:
        return f"Ball({self})"

    def __format__(self, spec: str) -> str:
        if not spec or spec[-1] not in "eEfFgG%":
            if not re.search(r"\.\d", spec):
                return format(str(self), spec)
            spec += "g"
        *ends, power = self._decimal_endpoints()
        if abs(power) > 10**15:
            raise TooLargeError(f"{self} has too long an exponent for a format; use str()")
        texts = set()
        for end, outward in zip(ends, (math.floor, math.ceil), strict=True):
            exponent = round_significant(end, self._digits + 30)[1]
            mantissa = mpz(outward(end / mpq(10) ** exponent))
            with localcontext(rounding=ROUND_HALF_EVEN):
                texts.add(format(Decimal(f"{mantissa}e{exponent + power}"), spec))
        if len(texts) > 1:
            raise UndecidedError(f"{self} is too wide to be sure of the digits of {spec!r}")
        return texts.pop()

    def __reduce__(self) -> tuple[object, ...]:
        return Ball, (0, 0), (None, {name: getattr(self, name) for name in self.__slots__})

    def __hash__(self) -> int:
        return hash(self._low if self._low == self._high else (self._low, self._high))

    def __bool__(self) -> bool:
        return self != 0

    def __neg__(self) -> Ball:
        return self * -1

    def __pos__(self) -> Ball:
        return self

    def __abs__(self) -> Ball:
        return _operation(lambda x, _: abs(x))(self, 0)

    __add__ = __radd__ = _operation(operator.add)
    __mul__ = __rmul__ = _operation(operator.mul)
    __sub__ = _operation(operator.sub)
    __rsub__ = _operation(lambda x, y: y - x)
    __truediv__ = _operation(operator.truediv)
    __rtruediv__ = _operation(lambda x, y: y / x)
    __pow__ = _operation(_power)
    __rpow__ = _operation(lambda x, y: _power(y, x))
    __lt__ = _comparison(operator.lt)
    __le__ = _comparison(operator.le)
    __gt__ = _comparison(operator.gt)
    __ge__ = _comparison(operator.ge)
    __eq__ = _comparison(operator.eq)
    __ne__ = _comparison(operator.ne)
