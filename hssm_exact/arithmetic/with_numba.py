"""How numba compiles a `Kernel`, and keeps it for the next process."""

import functools
import hashlib
import inspect
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache

from ..guards.clock import check_time
from .kernel_parts import callees, globals_of, with_globals

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
#: Numba's own would be compiled apart for each pair of types. These also treat NaN as Python's do.
_MIN_AND_MAX = {
    "min": numba.njit(lambda a, b: b if b < a else a, inline="always"),
    "max": numba.njit(lambda a, b: b if b > a else a, inline="always"),
}


class _Cache(FunctionCache):
    """A cache that knows all that its kernel is made of. Its failures cost a compilation."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # Numba looks only at the kernel's own file, and would miss an edit to what that calls.
        self._cache_file._source_stamp = _fingerprint(function)

    def is_filled(self) -> bool:
        with suppress(Exception):
            return bool(self._cache_file._load_index())
        return False

    def load_overload(self, signature: object, context: object) -> object:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: object, result: object) -> None:
        with suppress(Exception):  # a full disk, or a damaged index that could not be replaced
            super().save_overload(signature, result)


@functools.cache
def _fingerprint(function: Callable[..., Any]) -> str:
    """Of a function's file, of the constants that it names, and so on for those that it calls."""
    named = globals_of(function).values()
    constants = [np.asarray(x).tolist() for x in named if isinstance(x, int | float | np.ndarray)]
    source = inspect.getsource(inspect.getmodule(function) or function)
    parts = source, constants, [*map(_fingerprint, callees(function).values())]
    return hashlib.sha256(repr(parts).encode()).hexdigest()


class _OnTheClock(event.Listener):
    """Between numba's passes, a request can end as it can between any steps."""

    def on_start(self, _: object) -> None:
        check_time()

    def on_end(self, _: object) -> None:
        pass


event.register("numba:run_pass", _OnTheClock())


def compile_kernel(function: Callable[..., Any]) -> Any:
    """Compiled on its first call, and free of the interpreter's lock."""
    kernel = numba.njit(_linked(function), nogil=True, **_OPTIONS)
    kernel.was_cached = False
    with suppress(RuntimeError, OSError):  # there is nowhere to write, or no source to read
        kernel._cache = _Cache(function)
        kernel.was_cached = kernel._cache.is_filled()
    return kernel


def _linked(function: Callable[..., Any]) -> Callable[..., Any]:
    parts = {name: _part(x) for name, x in callees(function).items()}
    return with_globals(function, parts | _MIN_AND_MAX)


@functools.cache
def _part(function: Callable[..., Any]) -> Any:
    """A function that only compiled code calls."""
    is_inlined = getattr(function, "is_inlined", False)
    options = {"forceinline": is_inlined, "_nrt": not is_inlined, "no_cpython_wrapper": True}
    return numba.njit(_linked(function), **options, **_OPTIONS)
