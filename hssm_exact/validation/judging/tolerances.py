"""How far a value may be from the truth."""

from __future__ import annotations

import functools
import math
import sys
from collections.abc import Callable
from dataclasses import dataclass

from flint import arb
from gmpy2 import mpq

from ...arithmetic.text import decimal_text
from ...arithmetic.workspace import to_arb
from ...guards.arguments import read_rational, require
from ...guards.errors import InputError
from ...guards.number_types import Number
from .claims import Claim

_DEFAULT_RTOL = mpq(1, 10**12)
_LEAST_DIGITS = 30
SPARE_DIGITS = 12  # of the true values, beyond the tolerance


@dataclass(frozen=True)
class Tolerance:
    """The error allowed is the greater of ``atol`` and ``limit`` in its ``measure``.

    With ``as_written``, half a unit of the last digit shown is added to it.
    """

    measure: str
    limit: mpq
    atol: mpq
    as_written: bool

    @classmethod
    def read(
        cls,
        log: bool,
        rtol: Number | None = None,
        ulps: Number | None = None,
        atol: Number | None = None,
        as_written: bool = False,
    ) -> Tolerance:
        """From the arguments of `validate`, for a quantity that is a logarithm or is not."""
        if rtol is not None and ulps is not None:
            raise InputError("give rtol or ulps, not both")
        measure, given = ("rtol", rtol) if ulps is None else ("ulps", ulps)
        default = mpq(0) if as_written else _DEFAULT_RTOL
        limit = default if given is None else _read(given, measure)
        # An absolute error in a logarithm is the relative error of the number itself.
        implied = limit / (1 if measure == "rtol" else 2**52) if log else mpq(0)
        return cls(measure, limit, implied if atol is None else _read(atol, "atol"), as_written)

    @property
    def exact(self) -> bool:
        """Whether only equality will do."""
        return not (self.limit or self.atol or self.as_written)

    @functools.cached_property
    def digits(self) -> int:
        """How many digits of the truth settle a comparison."""
        asked = [x.denominator // x.numerator for x in (self.limit, self.atol) if x]
        return max(_LEAST_DIGITS, len(str(max(asked, default=0))) + SPARE_DIGITS)

    @property
    def floor(self) -> float:
        """The size of a true value below which ``atol`` is the wider tolerance; else 0."""
        unit = 1 if self.measure == "rtol" else mpq(1, 2**52)
        return float(min(self.atol / (self.limit * unit), 10**300)) if self.limit else 0.0

    def verdict(self, quantity: object, rows: int, failures: int) -> str:
        """The first line of a report."""
        good, bad = ("exact", "not exact") if self.exact else (f"within {self}", f"past {self}")
        values = f"{rows} values of {quantity} are"
        return f"FAIL: {failures} of {values} {bad}" if failures else f"PASS: all {values} {good}"

    def __str__(self) -> str:
        numbers = [f"{name} {_short(x)}" for name, x in self._numbers().items() if x or self.exact]
        parts = [("the digits written" if self.as_written else ""), " or ".join(numbers)]
        return " plus ".join(filter(None, parts))

    def _numbers(self) -> dict[str, mpq]:
        return {self.measure: self.limit} | ({"atol": self.atol} if self.atol else {})

    def to_dict(self) -> dict[str, float]:
        """As plain data."""
        numbers = {name: float(x) for name, x in self._numbers().items()}
        return numbers | ({"as_written": True} if self.as_written else {})

    def allowance(self) -> Callable[[Claim, arb], arb]:
        """The error allowed to a claim about a value of some size, at the working precision."""
        limit = to_arb(self.limit)
        atol = to_arb(self.atol)
        by_ulps = self.measure == "ulps"

        def allowed(claim: Claim, size: arb) -> arb:
            relative = limit * (spacing(size) if by_ulps else size)
            room = atol if relative < atol else relative
            if self.as_written and (place := claim.last_place) is not None:
                return room + arb(10) ** place / 2
            return room

        return allowed


def spacing(size: arb) -> arb:
    """The distance between doubles of this size, as if they had no greatest."""
    if float(size) < sys.float_info.max:
        return arb(math.ulp(float(size)))
    mantissa, exponent = size.mid().man_exp()
    return arb((1, int(exponent) + mantissa.bit_length() - sys.float_info.mant_dig))


def _read(value: Number, name: str) -> mpq:
    number = read_rational(value, name)
    require(number == 0 or number > mpq(1, 10**1000), name, value, "0, or above 1e-1000")
    require(number < 10**300, name, value, "below 1e300")
    return number


def _short(value: mpq) -> str:
    return f"{float(value):g}" if float(value) or not value else decimal_text(value, 2)
