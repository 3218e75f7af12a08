"""What a user's function does with sympy's symbols, and which its result no longer shows.

sympy answers ``x == 0`` with False, turns ``x / x`` into 1, and rounds ``x + 1e-20 * x``. So the
function's calls to sympy are watched, as a debugger would watch them.
"""

import contextlib
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from types import FrameType
from typing import Any

from ..guards.arguments import is_symbolic

#: The last is what sympy calls the getter of ``is_positive`` and its like.
_QUESTIONS = ("__bool__", "__float__", "__int__", "__complex__", "getit")
_CALCULUS = ("subs", "xreplace", "replace", "diff", "limit", "series", "integrate", "summation")


@dataclass
class Uses:
    """``expressions`` has all that the function computed with, and 1 over each divisor.

    ``as_key`` says that an expression went into a dictionary, a set or a cache. ``as_variable``
    says that a number could not stand in for a symbol, as in ``diff``.
    """

    branches: bool = False
    floats: bool = False
    as_key: bool = False
    as_variable: bool = False
    expressions: list[Any] = field(default_factory=list)

    def _record(self, method: str, operands: list[Any]) -> None:
        varying = [x for x in operands if is_symbolic(x) and x.free_symbols]
        self.expressions += varying
        if method in _QUESTIONS:
            self.branches |= any(getattr(x, "free_symbols", None) for x in operands)
        elif method in ("__eq__", "__ne__"):  # a cache compares keys that have the same hash
            self.branches |= bool(varying) and not _hash_alike(*operands)
        elif method == "__hash__":
            self.as_key |= bool(varying)
        elif method in _CALCULUS:
            self.as_variable = True
        elif method == "__truediv__" and is_symbolic(operands[1]):
            self.expressions.append(1 / operands[1])
        elif method == "__rtruediv__" or (method == "__pow__" and _is_negative(operands[1])):
            self.expressions.append(1 / operands[0])
        if method.startswith("__"):
            self.floats |= any(map(has_float, operands))


def _hash_alike(a: object, b: object) -> bool:
    return is_symbolic(a) and is_symbolic(b) and hash(a) == hash(b)


def _is_negative(exponent: Any) -> bool:
    return bool(exponent.is_negative if is_symbolic(exponent) else exponent < 0)


def has_float(value: Any) -> bool:
    """Whether ``value`` is a float, or an expression with one."""
    import sympy

    return isinstance(value, float) or (is_symbolic(value) and value.has(sympy.Float))


@contextlib.contextmanager
def watching() -> Iterator[Uses]:
    """Record the calls that code outside this package makes to sympy."""
    import sympy

    uses = Uses()

    def on_call(frame: FrameType, event: str, details: object) -> None:
        is_sympy = _module(frame).startswith("sympy.") or frame.f_code is __bool__.__code__
        if is_sympy and _is_called_by_user(frame):
            names = frame.f_code.co_varnames[: frame.f_code.co_argcount]
            uses._record(frame.f_code.co_name, [frame.f_locals.get(name) for name in names[:2]])

    def __bool__(expression: object) -> bool:
        """What Python assumes anyway; but now ``if x:`` is a call, which can be seen."""
        return True

    earlier, had_no_test = sys.gettrace(), "__bool__" not in vars(sympy.Expr)
    if had_no_test:
        sympy.Expr.__bool__ = __bool__
    sys.settrace(on_call)
    try:
        yield uses
    finally:
        sys.settrace(earlier)
        if had_no_test:
            del sympy.Expr.__bool__


def _module(frame: FrameType) -> str:
    return frame.f_globals.get("__name__", "")


def _is_called_by_user(frame: FrameType) -> bool:
    caller = frame.f_back
    while caller and _module(caller) == "sympy.core.decorators":
        caller = caller.f_back
    ours = ("sympy", "mpmath", "hssm_exact", "importlib")
    return caller is not None and _module(caller).partition(".")[0] not in ours
