"""What a user's function does with sympy's symbols, and which its result no longer shows.

sympy answers ``x == 0`` with False, turns ``x / x`` into 1, and rounds ``x + 1e-20 * x``. So the
function's calls to sympy are watched, as a debugger would watch them.
"""

import contextlib
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from types import FrameType

from ..guards.arguments import Number, is_symbolic

_COMPARISONS = ("__eq__", "__ne__")
_CONVERSIONS = ("__bool__", "__float__", "__int__", "__complex__")
_CALCULUS = ("subs", "xreplace", "replace", "diff", "limit", "series", "integrate", "coeff")


@dataclass
class Uses:
    """``as_variable`` is true where a number could not stand in for a symbol, as in ``diff``."""

    branches: bool = False
    floats: bool = False
    as_variable: bool = False
    divisors: list[Number] = field(default_factory=list)

    def _record(self, method: str, operands: list[Number]) -> None:
        varies = any(getattr(x, "free_symbols", None) for x in operands)
        if method in _CONVERSIONS and varies:
            self.branches = True
        elif method in _COMPARISONS:
            self.branches |= varies and operands[0] != operands[1]
        elif method in _CALCULUS:
            self.as_variable = True
        elif method == "__truediv__":
            self.divisors.append(operands[1])
        elif method == "__rtruediv__" or (method == "__pow__" and _is_negative(operands[1])):
            self.divisors.append(operands[0])
        self.floats |= any(map(has_float, operands))


def _is_negative(exponent: Number) -> bool:
    return bool(exponent.is_negative if is_symbolic(exponent) else exponent < 0)


def has_float(value: Number) -> bool:
    """Whether ``value`` is a float, or an expression with one."""
    import sympy

    return isinstance(value, float) or (is_symbolic(value) and value.has(sympy.Float))


@contextlib.contextmanager
def watching() -> Iterator[Uses]:
    """Record the calls that code outside this package makes to sympy."""
    uses = Uses()

    def on_call(frame: FrameType, event: str, details: object) -> None:
        if _module(frame).startswith("sympy.") and _is_called_by_user(frame):
            names = frame.f_code.co_varnames[: frame.f_code.co_argcount]
            uses._record(frame.f_code.co_name, [frame.f_locals.get(name) for name in names[:2]])

    earlier = sys.gettrace()
    sys.settrace(on_call)
    try:
        yield uses
    finally:
        sys.settrace(earlier)


def _module(frame: FrameType) -> str:
    return frame.f_globals.get("__name__", "")


def _is_called_by_user(frame: FrameType) -> bool:
    caller = frame.f_back
    while caller and _module(caller) == "sympy.core.decorators":
        caller = caller.f_back
    ours = ("sympy", "mpmath", "hssm_exact", "importlib")
    return caller is not None and _module(caller).partition(".")[0] not in ours
