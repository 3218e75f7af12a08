"""Whether a predicate that came out false may owe that to rounding.

In Python ``1 / 3`` is a float, so a predicate that looks exact need not be. It is run again with
gmpy2's integers, whose quotients are made exact, while a watch looks for any float that is left.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from types import FrameType
from typing import Any

import gmpy2
import numpy as np

from ..guards.arguments import read_number
from .purity import is_users, outer_values
from .watching import profiling


def without_rounding(
    predicate: Callable[..., object], case: Mapping[str, object]
) -> tuple[object, str]:
    """The predicate's answer in exact arithmetic; and a float that it still used, as text."""
    exact = {name: gmpy2.mpz(x) if type(x) is int else x for name, x in case.items()}
    try:
        return _watched(predicate, exact)
    except (TypeError, ValueError, AttributeError, SystemError):  # it needs Python's own integers
        return _watched(predicate, case)


def _watched(predicate: Callable[..., object], case: Mapping[str, object]) -> tuple[object, str]:
    floats: list[float] = []
    read: list[float] = []  # by the library, which takes 0.3 for 3/10
    sources: list[str] = []

    def on_event(frame: FrameType, event: str, detail: Any) -> None:
        if event == "call" and frame.f_code is read_number.__code__:
            read.extend(x for x in _floats(frame.f_locals["value"]) if float(_short(x)) == x)
        elif event == "call" and is_users(frame):
            values = outer_values(frame)
            floats.extend(_floats([*frame.f_code.co_consts, *values]))
            sources.extend("float()" for value in values if value is float)
        elif event == "return" and is_users(frame):
            floats.extend(_floats([detail, *frame.f_locals.values()]))
        elif event == "return" and is_users(frame.f_back):
            floats.extend(_floats(detail))
        elif event == "c_call" and is_users(frame) and _gives_floats(detail):
            sources.append(f"math.{detail.__name__}")

    with gmpy2.context(rational_division=True) as context, profiling(on_event):
        answer = predicate(**case)
    # A float such as 2.5 is just the number that it shows.
    sources += [f"the float {x!r}" for x in floats if x not in read and x != _short(x)]
    sources += ["a float beside an exact number"] * context.inexact
    return answer, next(iter(sources), "")


def _gives_floats(function: Any) -> bool:
    exact = ("comb", "perm", "factorial", "prod", "gcd", "lcm", "isqrt", "floor", "ceil", "trunc")
    return getattr(function, "__self__", None) is math and function.__name__ not in exact


def _short(number: float) -> Fraction:
    """To twelve digits, which is more than anyone types."""
    return Fraction(f"{number:.12g}")


def _floats(value: Any, depth: int = 3) -> Iterator[float]:
    """The finite ones in a value, of Python, NumPy, gmpy2, mpmath or sympy."""
    if isinstance(value, np.ndarray):
        value = value.ravel().tolist()
    if isinstance(value, list | tuple) and depth:
        for item in value:
            yield from _floats(item, depth - 1)
    elif type(value).__name__ in ("mpfr", "mpf", "Float") or isinstance(value, float | np.floating):
        yield from filter(math.isfinite, [float(value)])
