"""How kernels are compiled. Importing this loads numba, so only kernels' modules do."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.extending import register_jitable


class _ForgivingCache(FunctionCache):
    """A cache whose failures cost a compilation and nothing more."""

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


def compiled(function: Callable[..., Any]) -> Any:
    """Compile on first use, free of the interpreter's lock, and cached if there is any place to."""
    kernel = numba.njit(function, nogil=True, error_model="numpy")
    with suppress(RuntimeError):  # neither the package's folder nor the user's cache can be written
        kernel._cache = _ForgivingCache(function)
    return kernel


def inlined(function: Callable[..., Any]) -> Any:
    """A part of an innermost loop, which is compiled into each kernel that calls it."""
    return numba.njit(function, inline="always", error_model="numpy")


#: For a function that runs compiled inside a kernel, and as it is outside one.
jitable = register_jitable(error_model="numpy")
