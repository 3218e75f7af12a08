"""The functions that a kernel calls. Its Python form and its compiled one each have their own."""

import dis
from collections.abc import Callable
from types import FunctionType
from typing import Any


def globals_of(function: Callable[..., Any]) -> dict[str, Any]:
    """The global names that ``function`` uses, with their values."""
    names = (x.argval for x in dis.get_instructions(function) if x.opname == "LOAD_GLOBAL")
    return {name: function.__globals__.get(name) for name in names}


def callees(function: Callable[..., Any]) -> dict[str, Callable[..., Any]]:
    """The functions that ``function`` names."""
    named = globals_of(function).items()
    return {name: getattr(x, "twin", x) for name, x in named if isinstance(x, FunctionType)}


def with_globals(function: Callable[..., Any], replaced: dict[str, Any]) -> Callable[..., Any]:
    """A copy of ``function`` for which some global names mean something else."""
    return FunctionType(function.__code__, function.__globals__ | replaced, function.__name__)
