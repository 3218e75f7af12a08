"""Decimal text for rationals of any length."""

import re

import gmpy2
from gmpy2 import mpq, mpz

from ..guards.arguments import is_symbolic, show


def nearest_integer(value: mpq) -> mpz:
    """``value`` rounded, ties to even. ``round`` would obey the caller's gmpy2 context."""
    whole, rest = divmod(2 * value.numerator + value.denominator, 2 * value.denominator)
    return whole - 1 if rest == 0 and whole % 2 else whole


def round_significant(value: mpq, digits: int) -> tuple[mpz, int]:
    """``(m, e)`` with ``m * 10**e`` equal to ``value`` at ``digits`` digits, ties to even."""
    if value == 0:
        return mpz(0), 0
    size = abs(value)
    leading = size.numerator.num_digits(10) - size.denominator.num_digits(10) + 1
    while size < mpq(10) ** leading:
        leading -= 1
    exponent = leading - digits + 1
    mantissa = nearest_integer(value / mpq(10) ** exponent)
    if abs(mantissa) == mpz(10) ** digits:
        return mantissa // 10, exponent + 1
    return mantissa, exponent


def place_point(mantissa: mpz, exponent: int) -> str:
    """The text of ``mantissa * 10**exponent``, showing the mantissa's digits and no others."""
    sign, digits = ("-" if mantissa < 0 else ""), str(abs(mantissa))
    whole = len(digits) + exponent
    if exponent == 0:
        return sign + digits
    if exponent < 0 < whole:
        return f"{sign}{digits[:whole]}.{digits[whole:]}"
    if -4 < whole <= 0:
        return f"{sign}0.{'0' * -whole}{digits}"
    fraction = f".{digits[1:]}" if len(digits) > 1 else ""
    return f"{sign}{digits[0]}{fraction}e{whole - 1:+d}"


def decimal_text(value: mpq, digits: int) -> str:
    """``value`` correctly rounded to ``digits`` significant digits.

    >>> decimal_text(mpq(2, 3), 4), decimal_text(mpq(1, 70000), 3)
    ('0.6667', '1.43e-5')
    """
    return place_point(*round_significant(value, digits))


def plain_text(value: mpq) -> str:
    """The decimal, if it ends; else the fraction.

    >>> plain_text(mpq(1, 4)), plain_text(mpq(1, 3))
    ('0.25', '1/3')
    """
    odd, twos = gmpy2.remove(value.denominator, 2)
    rest, fives = gmpy2.remove(odd, 5)
    if rest != 1 or value.denominator == 1:
        return str(value)
    places = max(twos, fives)
    return place_point(mpz(value * mpz(10) ** places), -places)


def exact_text(value: mpq) -> str:
    """The shorter of the fraction and the decimal.

    >>> exact_text(mpq(299, 10)), exact_text(mpq(1, 4)), exact_text(mpq(1, 10**15))
    ('29.9', '1/4', '1e-15')
    """
    return min(str(value), plain_text(value), key=len)


def short_text(value: object, digits: int = 12) -> str:
    """Any result on one line: a short fraction in full, a long one correctly rounded."""
    if isinstance(value, mpq):
        bits = max(value.numerator.bit_length(), value.denominator.bit_length())
        if bits < 200 and len(str(value)) <= 2 * digits:
            return str(value)
        return f"≈ {decimal_text(value, digits)}"
    return show(value)


def short_latex(value: object) -> str:
    """`short_text`, typeset."""
    if is_symbolic(value):
        import sympy

        typeset = str(sympy.latex(value))
        return typeset if len(typeset) <= 600 else r"\text{(a long expression)}"
    text = re.sub(r"^(-?)(\d+)/(\d+)$", r"\1\\frac{\2}{\3}", short_text(value))
    text = re.sub(r"(?<=\d)e\+?(-?\d+)", r" \\times 10^{\1}", text)
    return text.replace("≈", r"\approx").replace("inf", r"\infty")


def infinity_text(value: float) -> str:
    """In the spelling that R and pandas read."""
    return "Inf" if value > 0 else "-Inf"
