"""What someone's program says a value is, in whatever type or spelling it says it."""

from __future__ import annotations

import math
import numbers
import re
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from flint import acb, arb, arf, fmpq, fmpz
from gmpy2 import mpfr, mpq

from ...arithmetic.ball import Ball
from ...arithmetic.workspace import to_arb
from ...files.cells import Numbers
from ...guards.arguments import is_symbolic, read_rational, show
from ...guards.errors import InputError, TooLargeError

_DOUBLE_DIGITS = 17
_LONGEST_EXPONENT = 20
_LONGEST_SHIFT = 1 << 26
_PARTS = re.compile(r"[+-]?(\d*)\.?(\d*)(?:e([+-]?\d+))?")
_NUMBERS = Numbers()


class Claim(NamedTuple):
    """A value, and the ``text`` that shows it.

    The value is a double, a rational, a decimal's text, or ``(m, e)`` for ``m * 2**e``. Where there
    is no value it is NaN, and ``fault`` says what happened, as in ``"raise NameError"``.
    """

    value: float | mpq | str | tuple[int, int]
    text: str
    fault: str = ""

    @classmethod
    def written(cls, text: str, numbers: Numbers = _NUMBERS) -> Claim:
        """From a cell of a file, or a line that a program printed."""
        plain = numbers.plain(text, "value")
        if "/" in plain:
            return cls(read_rational(plain, "value"), text)
        if "e" in plain and len(plain.partition("e")[2]) > _LONGEST_EXPONENT:
            raise InputError(f"the exponent of value is too long in {show(text)}")
        return cls(float(plain) if plain[-1] in "nf" else plain, text)

    @classmethod
    def raised(cls, error: BaseException) -> Claim:
        """From an exception."""
        name = type(error).__name__
        return cls(math.nan, f"{name}: {error}", f"raise {name}")

    @classmethod
    def returned(cls, result: object) -> Claim:
        """From a number of Python, NumPy, gmpy2, flint, mpmath or sympy, or from its text."""
        if isinstance(result, float | np.float32 | np.float16):
            return cls(float(result), repr(float(result)))
        try:
            if isinstance(result, str | Decimal):
                return cls.written(str(result).strip())
            if (value := _number(result)) is not None:
                return cls(value, repr(value) if isinstance(value, float) else show(result))
        except (ValueError, TypeError):
            pass
        kind = type(result).__name__
        return cls(
            math.nan, f"{kind}: {show(result)}", f"return a value of type {kind}, not a real number"
        )

    @property
    def last_place(self) -> int | None:
        """The power of ten of the last digit shown; ``None`` for a value that is not a decimal."""
        parts = _PARTS.fullmatch(self.value if isinstance(self.value, str) else self.text)
        return None if parts is None else int(parts[3] or 0) - len(parts[2])

    @property
    def digits(self) -> int:
        """How many significant digits are shown."""
        shown = self.value if isinstance(self.value, str) else self.text
        return len(shown.partition("e")[0].replace(".", "").lstrip("+-0"))

    def double(self) -> float | None:
        """The double that it is, or that it is likely to be a print of."""
        value = self.value
        if not isinstance(value, str):
            return value if isinstance(value, float) else None
        if len(value) > _DOUBLE_DIGITS and self.digits > _DOUBLE_DIGITS:
            return None
        double = float(value)
        whole = abs(double) >= 2**53 and value.lstrip("+-").isdecimal()
        return double if 0 < abs(double) < math.inf and not whole else None

    def wide(self) -> arb | float:
        """The value as it stands, at the working precision; a float if it is not finite."""
        value = self.value
        if isinstance(value, float) and not math.isfinite(value):
            return value
        return to_arb(value) if isinstance(value, mpq) else arb(value)

    def equals(self, truth: mpq) -> bool:
        """Whether it is exactly that, as it stands or as the double that it prints."""
        value = self.value
        if isinstance(value, tuple):
            return abs(value[1]) < _LONGEST_SHIFT and value[0] * mpq(2) ** value[1] == truth
        try:
            exact = read_rational(value, "value") if isinstance(value, str) else value
        except TooLargeError:
            return False
        return bool(truth in (exact, self.double()))


def _number(result: object) -> float | mpq | tuple[int, int] | None:
    if isinstance(result, bool | np.bool_):
        return None
    if isinstance(result, fmpz | fmpq):
        return mpq(int(result.numerator), int(result.denominator))
    if isinstance(result, Ball):
        return _number(result.to_mpmath())
    if isinstance(result, arb | arf):
        middle = arb(result).mid()
        return _dyadic(*middle.man_exp()) if middle.is_finite() else float(middle)
    if isinstance(result, mpfr):
        return _dyadic(*result.as_mantissa_exp()) if result.is_finite() else float(result)
    if is_symbolic(result):
        return _from_sympy(result)
    if hasattr(result, "_mpf_"):
        negative, mantissa, exponent, _ = result._mpf_
        return _dyadic((-1) ** negative * mantissa, exponent) if mantissa else float(str(result))
    return _builtin_number(result)


def _builtin_number(result: object) -> float | mpq | tuple[int, int] | None:
    """`_number`, for the types of Python and of the array libraries."""
    if isinstance(result, numbers.Rational):
        return read_rational(result, "the value")
    if isinstance(result, np.floating | float):
        wider = np.isfinite(result) and result != float(result)
        return mpq(*result.as_integer_ratio()) if wider else float(result)
    if isinstance(result, numbers.Real):
        return float(result)
    if isinstance(result, numbers.Complex | acb):
        return _number(result.real) if result.imag == 0 else None
    if hasattr(result, "item") and math.prod(getattr(result, "shape", (0,))) == 1:
        return _number(result.item())  # an array or a tensor of one number
    return None


def _dyadic(mantissa: int, exponent: int) -> tuple[int, int]:
    return int(mantissa), int(exponent)


def _from_sympy(result: object) -> float | mpq | tuple[int, int] | None:
    import sympy

    number = sympy.sympify(result)
    if number.is_Rational:
        return mpq(int(number.p), int(number.q))
    number = number if number.is_Number else number.evalf(60)
    if number.is_Float:
        negative, mantissa, exponent, _ = number._mpf_
        return _dyadic((-1) ** negative * mantissa, exponent)
    return float(number) if number.is_Number else None
