"""Kernels: loops that run as Python until their work would repay compiling them.

Loading numba takes a third of a second, and compiling a kernel a second or so. A small request
should wait for neither. Both ways give the same result, bit for bit, if a kernel keeps to these
rules: it takes its special functions from `math`, one number at a time, and it adds doubles in a
loop of its own, since NumPy's sums go in another order. Such code also compiles far sooner than
operations on whole arrays do.

A kernel may call plain functions, which are then compiled along with it.
"""

from __future__ import annotations

import functools
import math
import sys
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, TypeVar

import numpy as np

from ..guards import costs
from ..guards.budget import foresee
from .kernel_parts import callees, with_globals

_Function = TypeVar("_Function", bound=Callable[..., Any])

#: Updates that take Python about as long as it takes to load numba; and to load a cached kernel.
_WORTH_COMPILING, _WORTH_LOADING = 1_000_000, 20_000


class Kernel:
    """``updates`` takes the arguments of ``function``, and counts the updates in its loops.

    An update takes Python about 0.3 µs, and compiled code at least a thousandth of that.
    """

    def __init__(self, function: Callable[..., Any], updates: Callable[..., float]) -> None:
        functools.update_wrapper(self, function)
        self.function, self._updates, self._so_far = function, updates, 0.0

    def __reduce__(self) -> str:
        return self.function.__name__

    def __call__(self, *arguments: Any) -> Any:
        updates = float(self._updates(*arguments))
        foresee("a compiled loop", costs.doubles(updates / 2), unbroken=True)
        self._so_far += updates
        if self._so_far > _WORTH_COMPILING or (self._so_far > _WORTH_LOADING and self._is_cached):
            return self.compiled(*arguments)
        with np.errstate(all="ignore"):
            numbers = (np.float64(x) if type(x) is float else x for x in arguments)
            return _as_python(self.function)(*numbers)

    @functools.cached_property
    def compiled(self) -> Any:
        """Numba's form of the kernel."""
        from .with_numba import compile_kernel

        return compile_kernel(self.function)

    @property
    def _is_cached(self) -> bool:
        """As far as can be seen without loading numba."""
        return "numba" in sys.modules and self.compiled.was_cached


def compiled(updates: Callable[..., float]) -> Callable[[Callable[..., Any]], Any]:
    """Make a `Kernel` of a function."""
    return lambda function: Kernel(function, updates)


def inlined(function: _Function) -> _Function:
    """Mark a part of a kernel that makes no array and returns none, so it counts no references."""
    vars(function)["is_inlined"] = True
    return function


def in_kernels(twin: Callable[..., Any]) -> Callable[[_Function], _Function]:
    """Mark a function that cannot be compiled: a kernel calls ``twin`` in its place."""

    def mark(function: _Function) -> _Function:
        vars(function)["twin"] = twin
        return function

    return mark


@functools.cache
def _as_python(function: Callable[..., Any]) -> Callable[..., Any]:
    inner = {name: _as_python(callee) for name, callee in callees(function).items()}
    return with_globals(function, inner | {"math": _MATH_AS_IN_C})


def _as_in_c(name: str) -> Callable[[float], float]:
    """Where Python's function raises, C's gives an infinity or a NaN, as NumPy's does."""
    in_python, at_the_edge = getattr(math, name), getattr(np, name)

    def function(x: float) -> float:
        try:
            return np.float64(in_python(x))
        except (ValueError, OverflowError):
            return at_the_edge(x)

    return function


_MATH_AS_IN_C = SimpleNamespace(
    inf=math.inf, **{name: _as_in_c(name) for name in ("exp", "expm1", "log", "log1p", "sqrt")}
)
