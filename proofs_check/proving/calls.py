"""Calling a formula, so that it cannot hide an obstacle from the prover.

A symbol answers a question that it cannot settle by raising. A formula that catches this goes on
along a path that numbers would not take, and whatever it returns then proves nothing. So the
exceptions that pass through the formula are watched, as a debugger would watch them.
"""

import sys
from collections.abc import Callable
from types import FrameType
from typing import Any, TypeVar

import hssm_exact as hx

from .cases import Signal, Stuck

_Result = TypeVar("_Result")

#: What Python and its libraries raise when they are given a symbol for a number.
_MISUSE = (TypeError, AttributeError)
#: These catch exceptions of their own in the course of their work.
_UNWATCHED = sys.stdlib_module_names | {"sympy", "mpmath", "hssm_exact"}


def watched(formula: Callable[[], _Result]) -> _Result:
    """The formula's value; or the first obstacle that it met, even if it caught that."""
    obstacles: list[BaseException] = []

    def on_event(frame: FrameType, event: str, details: Any) -> Any:
        if event == "exception" and isinstance(details[1], (Signal, *_MISUSE)):
            obstacles.append(details[1])
        return on_event

    def on_call(frame: FrameType, event: str, details: Any) -> Any:
        if frame.f_globals.get("__name__", "").partition(".")[0] in _UNWATCHED:
            return None
        frame.f_trace_lines = False
        return on_event

    earlier = sys.gettrace()
    sys.settrace(on_call)
    try:
        value = formula()
    except (Signal, Exception) as error:
        if not obstacles or isinstance(error, hx.InputError):
            raise
    finally:
        sys.settrace(earlier)
    if not obstacles:
        return value
    if isinstance(obstacles[0], Signal):
        raise obstacles[0]
    raise Stuck(
        f"a symbol cannot do what the formula asks of it ({obstacles[0]}): "
        "write it with + - * / ** and the functions of proofs_check.terms"
    )
