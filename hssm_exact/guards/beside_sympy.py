"""Exact results stay exact beside a sympy symbol, whichever package is imported first.

sympy would round an ``mpq`` to a float, unless it has a converter for it. Importing sympy only to
give it one would slow every start, so the converter waits for that import.
"""

import importlib.util
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from gmpy2 import mpq


def _add_converter(sympy: Any) -> None:
    from sympy.core.sympify import converter

    converter.setdefault(mpq, lambda x: sympy.Rational(int(x.numerator), int(x.denominator)))


class _AfterSympy:
    """A finder on ``sys.meta_path``. It lets the other finders find sympy, and then follows up."""

    def __init__(self) -> None:
        self._is_searching = False

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if name != "sympy" or self._is_searching:
            return None
        self._is_searching = True
        try:
            spec = importlib.util.find_spec(name)
        finally:
            self._is_searching = False
        if spec and spec.loader:
            execute = spec.loader.exec_module

            def execute_and_add(module: ModuleType) -> None:
                execute(module)
                _add_converter(module)

            spec.loader.exec_module = execute_and_add  # type: ignore[method-assign]
        return spec


def keep_rationals_exact() -> None:
    """Give sympy the converter now, or as soon as it is imported."""
    if "sympy" in sys.modules:
        _add_converter(sys.modules["sympy"])
    else:
        sys.meta_path.insert(0, _AfterSympy())
